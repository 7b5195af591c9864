"""Restoring a study's results from the cache, and storing those that are finished."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from refminute.core.analysis import Analysis, analysis_warnings, finish_analysis
from refminute.core.cache.entries import Entry, store_entries
from refminute.core.cache.folder import limit_bytes
from refminute.core.cache.keys import Fingerprints
from refminute.core.cache.places import AnalysisPlaces, RecordingPlaces
from refminute.core.cache.restored_lists import RestoredLists
from refminute.core.common.language import current_language
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.common.times import Span
from refminute.core.description import description_results, hypnogram_results
from refminute.core.detectors.quality.assessment import keep_quality, known_quality
from refminute.core.detectors.seizures.derivations import (
    detector_derivations,
    referential_derivations,
)
from refminute.core.detectors.seizures.extraction import RecordingFeatures
from refminute.core.detectors.shared_results import SharedResults
from refminute.core.detectors.sleep.hypnogram import Unscored
from refminute.core.findings.shared_searches import pattern_results, spike_results
from refminute.core.recording.recording import Recording
from refminute.core.tracks.settings import DEFAULT_SENSITIVITY, SCORE_THRESHOLDS
from refminute.core.tracks.trends import Trend

# This makes threads that restore the same recording wait for the first of them.
_restorations: SharedResults[bool] = SharedResults(max_keys=1)

_Result = tuple[Entry, object]


class ResultCache:
    """The cache as one open study, or one command, uses it. Any thread may call it.

    A result must be asked for here before it is computed, since that notes the state of its files.
    """

    def __init__(self, *, is_used: bool = True) -> None:
        self._is_used = is_used and limit_bytes() > 0
        self._fingerprints = Fingerprints()
        # These entries were restored or stored. Once the reader has cleared the cache, they alone
        # are no reason to fill it again.
        self._handled_keys: set[str] = set()
        # The analyses that were finished here, each with the language in which it began.
        self._languages: WeakKeyDictionary[Analysis, str] = WeakKeyDictionary()

    def restore_description(
        self, recording: Recording, bad: Collection[int], progress: Progress = NO_PROGRESS
    ) -> None:
        """Restore the quality, the patterns, the rest of the description and the stages of sleep.

        The functions that would compute them then return them at once.
        """
        if places := self._places(recording, bad):
            _restorations.get(
                recording, places.bad, progress, lambda: self._restore_description(places, progress)
            )

    def restore_trends(
        self, recording: Recording, bad: Collection[int], progress: Progress = NO_PROGRESS
    ) -> list[Trend] | None:
        places = self._places(recording, bad)
        trends: list[Trend] | None = self._load(places.trends(), progress) if places else None
        return trends

    def finish_analysis(
        self,
        analysis: Analysis,
        progress: Progress = NO_PROGRESS,
        publish: Callable[[Analysis], None] = lambda analysis: None,
        *,
        sensitivity: int = DEFAULT_SENSITIVITY,
        first: Span | None = None,
        with_description: bool = False,
    ) -> Analysis:
        """Do what the function `finish_analysis` does, but compute only what the cache lacks."""
        language = current_language()
        analysis = self._restore_analysis(analysis, progress)
        if analysis.complete:
            # If this list was not stored, whoever gets the analysis should not have to wait for it.
            analysis.findings(sensitivity)
        else:
            publish(analysis)
            analysis = finish_analysis(
                analysis,
                progress,
                publish,
                first=first,
                sensitivity=sensitivity,
                with_description=with_description,
            )
        self._languages[analysis] = language
        return analysis

    def store(
        self,
        recording: Recording,
        bad: Collection[int],
        analysis: Analysis | None = None,
        trends: list[Trend] | None = None,
        progress: Progress = NO_PROGRESS,
    ) -> None:
        """Store these trends, and what is finished of the description and of this analysis."""
        if not (places := self._places(recording, bad)):
            return
        results = list(_description_results(places))
        if trends is not None:
            results.append((places.trends(), trends))
        if analysis and analysis.recording is recording:
            results += self._analysis_results(places, analysis)
        keys = {entry.key for entry, _ in results}
        if not keys <= self._handled_keys:
            store_entries(results, progress)
            self._handled_keys |= keys

    def _places(self, recording: Recording, bad: Collection[int]) -> RecordingPlaces | None:
        return RecordingPlaces.of(recording, bad, self._fingerprints) if self._is_used else None

    def _load(self, entry: Entry, progress: Progress) -> Any:
        value = entry.load(progress)
        if value is None:
            self._handled_keys.discard(entry.key)
        else:
            self._handled_keys.add(entry.key)
        return value

    def _restore_description(self, places: RecordingPlaces, progress: Progress) -> bool:
        """Restore one result after another, as far as those that it refers to are there."""
        recording = places.recording
        bad = places.bad
        if hypnogram := self._load(places.hypnogram(), progress):
            hypnogram_results.keep(recording, bad, hypnogram, progress)
        if not (quality := known_quality(recording) or self._load(places.quality(), progress)):
            return False
        quality = keep_quality(recording, quality, progress)
        if not (patterns := self._load(places.patterns(quality), progress)):
            return False
        patterns = pattern_results.keep(recording, bad, patterns, progress)
        if not (description := self._load(places.description(quality, patterns), progress)):
            return False
        spike_results.keep(recording, bad, description.spikes, progress)
        description_results.keep(recording, bad, description, progress)
        return True

    def _restore_analysis(self, analysis: Analysis, progress: Progress) -> Analysis:
        """Add to an analysis from `begin_analysis` whatever the cache holds of it.

        With another reference than before, that is all that needs no reference.
        """
        recording = analysis.recording
        places = self._places(recording, analysis.settings.bad_channels)
        if not places:
            return analysis
        own_places = AnalysisPlaces.of(analysis, self._fingerprints)
        if own_places:
            analysis = self._with_tracks(own_places, progress)
        features = self._features_in_use(analysis) or self._load(places.features(), progress)
        analysis = replace(analysis, restored_features=features)
        self.restore_description(recording, places.bad, progress)
        quality = known_quality(recording)
        patterns = pattern_results.known(recording, places.bad)
        is_measured = all(track.complete for track in analysis.tracks.values())
        if not (own_places and features and quality and patterns and is_measured):
            return analysis
        if not (stored := self._load(own_places.comparison(quality, features), progress)):
            return analysis
        baseline, screening, contents = stored
        analysis = replace(
            analysis,
            baseline=baseline,
            screening=screening,
            reference_contents=contents,
            earlier_patterns=None,
        )
        findings = {}
        for sensitivity in SCORE_THRESHOLDS:
            entry = own_places.findings(sensitivity, current_language())
            if (listed := self._load(entry, progress)) is not None:
                findings[sensitivity] = listed
        lists = RestoredLists(findings, analysis, quality, patterns)
        analysis = replace(analysis, finding_lists=lists)
        # Warnings quote names and times of day, so they are not stored.
        return replace(analysis, warnings=analysis_warnings(analysis))

    def _with_tracks(self, places: AnalysisPlaces, progress: Progress) -> Analysis:
        tracks = dict(places.analysis.tracks)
        for key, track in tracks.items():
            values = None if track.complete else self._load(places.track(track), progress)
            if values is not None:
                tracks[key] = replace(track, values=values, done=np.ones_like(track.done))
        return replace(places.analysis, tracks=tracks)

    def _features_in_use(self, analysis: Analysis) -> RecordingFeatures | None:
        """Return the features of the earlier analysis, if they are also those of this one."""
        if not analysis.screening:
            return None
        features = analysis.screening.logits.model.extracted
        is_same_recording = self._fingerprints.are_same(features.recording, analysis.recording)
        bad = analysis.settings.bad_channels
        main = detector_derivations(analysis.recording, bad)
        derivations = (*main, *referential_derivations(analysis.recording, main, bad))
        return features if is_same_recording and features.derivations == derivations else None

    def _analysis_results(self, places: RecordingPlaces, analysis: Analysis) -> Iterator[_Result]:
        """Yield the finished parts of an analysis, which may have been stopped on its way."""
        own_places = AnalysisPlaces.of(analysis, self._fingerprints)
        if not own_places or analysis.settings.bad_channels != places.bad:
            return
        for track in analysis.tracks.values():
            if track.complete:
                yield own_places.track(track), track.values
        if not (features := self._features_in_use(analysis)):
            return
        yield places.features(), features
        language = self._languages.get(analysis)
        if language and (lists := analysis.finding_lists):
            stored = analysis.baseline, analysis.screening, analysis.reference_contents
            yield own_places.comparison(lists.quality, features), stored
            finished_lists = lists.finished_lists
            # A list is worded when it is first asked for, in the language of that moment.
            if language == current_language():
                for sensitivity, findings in finished_lists.items():
                    yield own_places.findings(sensitivity, language), findings


# This is for callers that must compute everything themselves.
NO_CACHE = ResultCache(is_used=False)


def _description_results(places: RecordingPlaces) -> Iterator[_Result]:
    """Yield the finished parts of a description, without what would let a wave be drawn."""
    recording = places.recording
    if quality := known_quality(recording):
        yield places.quality(), quality
    if quality and (patterns := pattern_results.known(recording, places.bad)):
        yield places.patterns(quality), replace(patterns, resumption=None)
    if description := description_results.known(recording, places.bad):
        entry = places.description(description.quality, description.patterns)
        yield entry, replace(description, spikes=description.spikes.without_shapes())
    hypnogram = hypnogram_results.known(recording, places.bad)
    # YASA may work the next time.
    if hypnogram and all(run.why is not Unscored.STAGER_MISSING for run in hypnogram.runs):
        yield places.hypnogram(), hypnogram
