"""Which entry holds each result of a recording, and what each entry depends on.

What needs no reference has entries of its own, so that a new reference adds only small ones.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

from refminute.core.analysis import Analysis
from refminute.core.cache.encoding import Context
from refminute.core.cache.entries import Entry
from refminute.core.cache.keys import Fingerprints, digest_of
from refminute.core.cache.names import Names
from refminute.core.detectors.patterns.results import Patterns
from refminute.core.detectors.quality.signal_quality import SignalQuality
from refminute.core.detectors.seizures.extraction import RecordingFeatures
from refminute.core.detectors.seizures.network import shipped_weights
from refminute.core.recording.recording import Recording
from refminute.core.tracks.track import Track


@dataclass(frozen=True)
class RecordingPlaces:
    """The entries of the results that depend only on a recording and its bad channels."""

    recording: Recording
    bad: frozenset[int]
    fingerprint: str
    context: Context

    @classmethod
    def of(
        cls, recording: Recording, bad: Collection[int], fingerprints: Fingerprints
    ) -> "RecordingPlaces | None":
        """Return the places, or None if the recording's results must not go through the cache."""
        if not (fingerprint := fingerprints.of(recording)):
            return None
        context = Context(Names([recording]), {"recording": recording}, fingerprints.are_same)
        return cls(recording, frozenset(bad), fingerprint, context)

    def quality(self) -> Entry:
        # Bad channels are assessed like the others.
        return Entry(digest_of("quality", self.fingerprint), self.context)

    def patterns(self, quality: SignalQuality) -> Entry:
        return self._entry("patterns", grid=quality.grid)

    def description(self, quality: SignalQuality, patterns: Patterns) -> Entry:
        return self._entry("description", quality=quality, grid=quality.grid, patterns=patterns)

    def hypnogram(self) -> Entry:
        return self._entry("hypnogram")

    def trends(self) -> Entry:
        return self._entry("trends")

    def features(self) -> Entry:
        return self._entry("features")

    def _entry(self, kind: str, **objects: object) -> Entry:
        context = replace(self.context, objects={**self.context.objects, **objects})
        return Entry(digest_of(kind, self.fingerprint, self.bad), context)


@dataclass(frozen=True)
class AnalysisPlaces:
    """The entries of an analysis's tracks and findings."""

    analysis: Analysis
    fingerprint: str
    reference_fingerprint: str
    context: Context

    @classmethod
    def of(cls, analysis: Analysis, fingerprints: Fingerprints) -> "AnalysisPlaces | None":
        """Return the places, or None if the analysis must not go through the cache."""
        engine = analysis.engine
        recordings = {"recording": engine.recording, "reference": engine.reference_recording}
        fingerprint, reference_fingerprint = map(fingerprints.of, recordings.values())
        if analysis.region or not fingerprint or not reference_fingerprint:
            return None
        names = Names(recordings.values(), (channel.name for channel in engine.channels))
        context = Context(names, recordings, fingerprints.are_same)
        return cls(analysis, fingerprint, reference_fingerprint, context)

    def track(self, track: Track) -> Entry:
        """Return the entry of a track's values."""
        settings = replace(self.analysis.settings, measures=(), segment_s=track.window_s)
        parts = ["track", track.measure.key, self.fingerprint]
        if track.measure.uses_reference:
            parts.append(self.reference_fingerprint)
        else:
            settings = replace(
                settings,
                reference=None,
                reference_file=None,
                reference_identity=None,
                also_normal=(),
            )
        return Entry(digest_of(parts, settings), self.context)

    def comparison(self, quality: SignalQuality, features: RecordingFeatures) -> Entry:
        """Return the entry of the baseline, the screened logits and the references' contents."""
        objects = {
            **self.context.objects,
            "unreadable": quality.unreadable_for_detectors,
            "features": features,
            "weights": shipped_weights(),
        }
        return Entry(self._key("comparison"), replace(self.context, objects=objects))

    def findings(self, sensitivity: int, language: str) -> Entry:
        """Return the entry of one list. A study may be closed before it has all of them."""
        return Entry(self._key("findings", sensitivity, language), self.context)

    def _key(self, *parts: object) -> str:
        settings = replace(self.analysis.settings, measures=tuple(sorted(self.analysis.tracks)))
        return digest_of(parts, self.fingerprint, self.reference_fingerprint, settings)
