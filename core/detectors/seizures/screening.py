"""Screening the network's alarms for rhythmic artefacts.

Wherever the logits are raised, the waves that have a known cause are taken out of the signal and
the network runs again on what is left. So a run of blinks gives no alarm, and a seizure under
blinks still does.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress, pairwise

import numpy as np

from refminute.core.common.arrays import Floats32
from refminute.core.common.disk_arrays import releasing_pages
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.common.times import SAME_TIME_S, Span
from refminute.core.detectors.artefacts.causes import Artefact, Cause
from refminute.core.detectors.artefacts.excerpt import Excerpt
from refminute.core.detectors.artefacts.explanation import Explanation, explain
from refminute.core.detectors.seizures.derivations import counterparts_in, linking_derivations
from refminute.core.detectors.seizures.episodes import MAX_PAUSE_S, smooth_logits
from refminute.core.detectors.seizures.extraction import feature_neighbours
from refminute.core.detectors.seizures.features import MARGIN_S, compute_features
from refminute.core.detectors.seizures.logits import (
    DISCHARGE,
    LOCAL,
    MIN_LOGIT,
    SEIZURE,
    Logits,
    SeizureModel,
)
from refminute.core.detectors.seizures.network import NETWORK_REACH_S
from refminute.core.recording.recording import Recording
from refminute.core.signals.decimation import RATE_HZ
from refminute.core.signals.derivations import Derivation
from refminute.core.tracks.seconds import Run

# These are our own choices.
# A longer run is examined in equal parts, since a field and a frequency do not hold for ever.
MAX_WINDOW_S = 40
# So much on both sides is examined too, since the onset of an artefact looks like a brief burst.
_CONTEXT_S = 8
# An artefact had raised an alarm if taking it out lowers the peak by this many logits.
_MIN_LOGIT_DROP = 1.0
# An excerpt has this margin for its filter, and no more of the reference than this is used.
_FILTER_MARGIN_S = 2
_MAX_REFERENCE_S = 60
# A sample is cut at this many units, so that its fourth power stays finite.
_MAX_SAMPLE = 1e7
# An electrode that is unreadable for this share of a window is left out of its examination.
_MAX_UNREADABLE_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Examination:
    """The artefacts that some seconds hold."""

    seconds: slice
    derivations: tuple[Derivation, ...]
    explanation: Explanation
    # The artefacts' share of the power that these seconds have gained over the reference.
    explained_share: float = 0.0


@dataclass(frozen=True, eq=False)
class ArtefactExaminer:
    """Examines seconds of a model's recording against the reference."""

    model: SeizureModel
    reference_recording: Recording
    reference: Span

    def examine(self, seconds: slice) -> Examination:
        """Examine seconds that lie in one stretch, together with a few on both sides."""
        model = self.model
        extracted = model.extracted
        examined = [ours for ours, _ in self._pairs]
        readable = model.unreadable.of_each(examined, seconds).mean(axis=1) < _MAX_UNREADABLE_SHARE
        derivations = tuple(compress(examined, readable))
        if not derivations:
            return Examination(seconds, (), Explanation())
        run = extracted.grid.run_of(extracted.with_context(seconds, _CONTEXT_S)[0])
        excerpt = Excerpt.read(extracted.recording, derivations, run, _FILTER_MARGIN_S)
        reference = self._reference_excerpt
        if not all(readable):
            samples_uv = reference.samples_uv[readable]
            reference = replace(reference, derivations=derivations, samples_uv=samples_uv)
        explanation = explain(extracted.recording, excerpt, reference)
        explained = sum(np.sum(each.sizes_uv**2) for each in explanation.artefacts)
        gained = np.maximum(np.diag(excerpt.covariance - reference.usual_covariance), 0).sum()
        share = float(explained / max(explained, gained)) if explained else 0.0
        return Examination(seconds, derivations, explanation, share)

    def logits_without_artefacts(self, examination: Examination) -> Floats32:
        """Return the logits of the examined seconds, as group by second by column."""
        extracted = self.model.extracted
        seconds = examination.seconds
        widened, bounds = extracted.with_context(seconds, NETWORK_REACH_S)
        run = extracted.grid.run_of(widened)
        others = [d for d in extracted.derivations if d not in examination.derivations]
        whole = Excerpt.read(
            extracted.recording, [*examination.derivations, *others], run, MARGIN_S
        )
        examined_uv = whole.samples_uv[: len(examination.derivations)]
        examined = replace(whole, derivations=examination.derivations, samples_uv=examined_uv)
        examined_uv[:] = examination.explanation.cleaned(examined).samples_uv
        samples_uv = whole.samples_uv[[whole.derivations.index(d) for d in extracted.derivations]]
        centred_uv = samples_uv - np.median(samples_uv[:, ::RATE_HZ], axis=1, keepdims=True)
        # Single precision must hold the fourth power of any unit.
        units = np.maximum(np.abs(centred_uv[:, ::RATE_HZ]).mean(axis=1), np.finfo(float).tiny)
        signals = [
            ((row_uv / unit).clip(-_MAX_SAMPLE, _MAX_SAMPLE).astype(np.float32), float(unit))
            for row_uv, unit in zip(centred_uv, units, strict=True)
        ]
        features = compute_features(signals, self._neighbours)
        own = slice(seconds.start - widened.start, seconds.stop - widened.start)
        return self.model.logits_of(features, widened, bounds)[:, own]

    @cached_property
    def _neighbours(self) -> list[Sequence[int]]:
        extracted = self.model.extracted
        return feature_neighbours(extracted.derivations, extracted.referential_count)

    @cached_property
    def _pairs(self) -> list[tuple[Derivation, Derivation]]:
        """Each derivation to examine, with the same one in the reference's recording."""
        recording = self.model.extracted.recording
        rows = [row for group in self.model.groups for row in group.rows.tolist()]
        ours = [self.model.extracted.derivations[row] for row in rows]
        ours += linking_derivations(recording, ours)
        if self.reference_recording is recording:
            return [(derivation, derivation) for derivation in ours]
        pairs = zip(ours, counterparts_in(self.reference_recording, ours), strict=True)
        return [(derivation, theirs) for derivation, theirs in pairs if theirs.terms]

    @cached_property
    def _reference_excerpt(self) -> Excerpt:
        seconds = min(math.floor(self.reference.duration_s + SAME_TIME_S), _MAX_REFERENCE_S)
        run = Run(self.reference.start_s, max(1, seconds))
        derivations = [theirs for _, theirs in self._pairs]
        return Excerpt.read(self.reference_recording, derivations, run, _FILTER_MARGIN_S)


@dataclass(frozen=True, eq=False)
class ExplainedAlarm:
    """An artefact that had raised the logits."""

    artefact: Artefact
    # The derivations that `artefact.sizes_uv` refers to.
    derivations: tuple[Derivation, ...]
    # The highest logits of a seizure and of a discharge, before it was taken out.
    peak_logits: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Screening:
    """The logits without the artefacts, and what was found on the way."""

    examiner: ArtefactExaminer
    logits: Logits
    alarms: list[ExplainedAlarm] = field(default_factory=list)
    # These are the times with a wave that may be an artefact, but may also be a seizure.
    doubts: list[tuple[Span, Cause]] = field(default_factory=list)
    # The work on each window, by its first second and its stop, for when the recording grows.
    results: dict[tuple[int, int], tuple[Examination, Floats32 | None]] = field(
        default_factory=dict
    )


def screen_for_artefacts(
    examiner: ArtefactExaminer,
    logits: Logits,
    progress: Progress = NO_PROGRESS,
    earlier: Screening | None = None,
) -> Screening:
    """Lower the logits wherever a known artefact had raised them."""
    grid = logits.model.extracted.grid
    windows = _raised_windows(logits)
    settled = logits.model.settled_seconds(earlier.logits.model) if earlier else 0
    known = earlier.results if earlier else {}
    results = {key: known[key] for key in windows if key in known and key[1] <= settled}

    def examine(window: tuple[int, int]) -> None:
        examination = examiner.examine(slice(*window))
        has_artefacts = bool(examination.explanation.artefacts)
        cleaned = examiner.logits_without_artefacts(examination) if has_artefacts else None
        # The waves hold their excerpts, which would fill the memory in a day of blinks.
        summary = Explanation(examination.explanation.artefacts, examination.explanation.doubts)
        results[window] = replace(examination, explanation=summary), cleaned

    # An examination is many small steps, between which threads would only wait for the GIL.
    remaining = [key for key in windows if key not in results]
    for count, window in enumerate(releasing_pages(remaining), 1):
        progress.check()
        examine(window)
        progress.report(count / len(remaining))
    screening = Screening(examiner, replace(logits, values=logits.values.copy()), results=results)
    for window in windows:
        examination, cleaned = results[window]
        seconds = examination.seconds
        explanation = examination.explanation
        screening.doubts.extend((grid.span_of(seconds), cause) for cause in explanation.doubts)
        if cleaned is None:
            continue
        before = logits.values[:, seconds]
        screening.logits.values[:, seconds] = np.minimum(before, cleaned)
        peaks = _peak_logits(before)
        if max(np.subtract(peaks, _peak_logits(cleaned))) > _MIN_LOGIT_DROP:
            screening.alarms.extend(
                ExplainedAlarm(artefact, examination.derivations, peaks)
                for artefact in explanation.artefacts
                if artefact.span.overlap_s(grid.span_of(seconds))
            )
    return screening


def _peak_logits(values: Floats32) -> tuple[float, float]:
    """Return the evidence for a seizure and for a discharge, as far as it could matter."""
    best = values.max(axis=0)
    peaks = smooth_logits(best[:, SEIZURE]).max(), best[:, DISCHARGE].max()
    floor = MIN_LOGIT - _MIN_LOGIT_DROP
    return max(float(peaks[0]), floor), max(float(peaks[1]), floor)


def _raised_windows(logits: Logits) -> list[tuple[int, int]]:
    """Return the first second and the stop of each window that could become a finding."""
    is_raised = logits.values[..., :LOCAL].max(axis=(0, 2)) > MIN_LOGIT
    windows: list[tuple[int, int]] = []
    for first, stop in logits.model.extracted.grid.runs_where(is_raised, MAX_PAUSE_S).tolist():
        count = math.ceil((stop - first) / MAX_WINDOW_S)
        edges = np.linspace(first, stop, count + 1).round().astype(int).tolist()
        windows += pairwise(edges)
    return windows
