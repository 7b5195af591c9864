"""The list of findings: the detector's episodes, and whatever else differs from the reference."""

from bisect import bisect_left, insort
from collections.abc import Hashable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from refminute.core.common.disk_arrays import releasing_pages
from refminute.core.common.parallel import single_threaded_blas
from refminute.core.common.times import SAME_TIME_S, Span
from refminute.core.detectors.artefacts.causes import Cause
from refminute.core.detectors.patterns.results import Patterns
from refminute.core.detectors.quality.signal_quality import SignalQuality
from refminute.core.detectors.seizures.episodes import Episode, find_episodes
from refminute.core.detectors.seizures.logits import DISCHARGE, SEIZURE
from refminute.core.detectors.seizures.screening import Screening
from refminute.core.findings.composing import FindingComposer
from refminute.core.findings.detection import find_events
from refminute.core.findings.event import (
    EDGE_TOLERANCE_S,
    Event,
    with_measured_strengths,
)
from refminute.core.findings.evidence import Evidence
from refminute.core.findings.explained import ExplainedWave, merge_explained
from refminute.core.findings.finding import Finding, rank_findings
from refminute.core.findings.from_patterns import PatternMerger
from refminute.core.findings.groups import assign_groups
from refminute.core.tracks.settings import SCORE_THRESHOLDS

# The logit that each sensitivity asks for was read off the results in docs/evaluation.md.
NEEDED_LOGITS = {
    SEIZURE: {1: 1.0, 2: -0.3, 3: -1.0, 4: -1.5, 5: -1.9},
    DISCHARGE: {1: 2.5, 2: 1.0, 3: 0.0, 4: -0.8, 5: -1.6},
}

# The thresholds of these rules were chosen on plots of the corpus and of synthetic events.
# Beyond the strictest sensitivity, a score grows by this much for each logit.
_SCORE_PER_LOGIT = 0.7
# What is left of a change beside a seizure or a discharge is listed if it lasts this long.
_MIN_REMAINDER_S = 10
# A change that begins within this time of a seizure comes after it.
_AFTER_SEIZURE_S = 2 * EDGE_TOLERANCE_S
# A change is not listed again if this share of it lies in a finding with a known cause.
_MIN_EXPLAINED_SHARE = 0.6


class FindingLists:
    """The findings at each sensitivity. Each list is worked out once, when it is first needed."""

    def __init__(self, evidence: Evidence, screening: Screening, quality: SignalQuality) -> None:
        self.logits = screening.logits
        self.quality = quality
        # This is None until what was found without a reference has been merged in.
        self.patterns: Patterns | None = None
        self._merged_by_sensitivity: dict[int, tuple[Finding, ...]] = {}
        self._screening = screening
        self._composer = FindingComposer(evidence, screening, quality)
        self._evidence = evidence
        self._by_sensitivity: dict[int, tuple[Finding, ...]] = {}
        self._by_episode: dict[Episode, Finding | None] = {}
        self._by_event: dict[Hashable, Finding] = {}

    def with_patterns(self, patterns: Patterns) -> "FindingLists":
        """Return lists that hold the seizure-like runs too, and use the patterns' sentences."""
        lists = copy(self)
        lists.patterns = patterns
        lists._merged_by_sensitivity = {}
        return lists

    @property
    def finished_lists(self) -> dict[int, tuple[Finding, ...]]:
        """The lists that have been worked out with the patterns, by their sensitivity."""
        return dict(self._merged_by_sensitivity)

    def at_sensitivity(self, sensitivity: int) -> tuple[Finding, ...]:
        """Return the ranked and grouped findings at a sensitivity from 1 to 5."""
        # The detector runs again on each episode, in products too small to share between cores.
        with single_threaded_blas():
            findings = self._against_reference(sensitivity)
        if not self.patterns:
            return findings
        if sensitivity not in self._merged_by_sensitivity:
            threshold = SCORE_THRESHOLDS[sensitivity]
            fainter = [f for f in self._seizures_in_runs(self.patterns) if f.score < threshold]
            merged = rank_findings(self._merger(self.patterns).merged([*findings, *fainter]))
            if merged != findings:
                findings = assign_groups(merged, self._evidence.changes)
            self._merged_by_sensitivity[sensitivity] = findings
        return self._merged_by_sensitivity[sensitivity]

    def _seizures_in_runs(self, patterns: Patterns) -> list[Finding]:
        """Return the detector's seizures of any score that overlap a seizure-like run.

        Such a run is listed at every sensitivity, and must have the same edges at each.
        """
        if not patterns.seizures:
            return []
        return [
            finding
            for finding in self._detected_findings(min(SCORE_THRESHOLDS.values()))
            if finding.kind == "seizure-like"
            and any(run.span.overlap_s(finding.span) > SAME_TIME_S for run in patterns.seizures)
        ]

    def _merger(self, patterns: Patterns) -> PatternMerger:
        segments = self._evidence.segments
        seizures = [
            (run, segments.segment(segments.segments_overlapping(run.span).start))
            for run in patterns.seizures
            if self._is_analysed(run.span)
        ]
        return PatternMerger(patterns, self.quality, segments.channels, seizures)

    def _against_reference(self, sensitivity: int) -> tuple[Finding, ...]:
        if sensitivity not in self._by_sensitivity:
            threshold = SCORE_THRESHOLDS[sensitivity]
            detected = self._detected_findings(threshold)
            waves = self._explained_waves(threshold, detected)
            changed = []
            for event in releasing_pages(find_events(self._evidence, threshold)):
                for rest in self._remainders(event, detected):
                    if not _absorb(waves, rest):
                        after_seizure = _follows_seizure(rest.span, detected)
                        changed.append(self._finding_of(rest, after_seizure))
            explained = map(self._composer.from_wave, merge_explained(waves))
            ranked = rank_findings([*detected, *explained, *changed])
            self._by_sensitivity[sensitivity] = assign_groups(ranked, self._evidence.changes)
        return self._by_sensitivity[sensitivity]

    def _finding_of(self, event: Event, after_seizure: bool) -> Finding:
        """Return an event's finding. Many events are the same at several sensitivities."""
        key = (event.form, event.span, event.score, event.strengths.tobytes(), after_seizure)
        if key not in self._by_event:
            self._by_event[key] = self._composer.from_event(event, after_seizure=after_seizure)
        return self._by_event[key]

    @cached_property
    def _scored_episodes(self) -> list[tuple[float, Episode]]:
        if not self._evidence.channels:
            return []
        return [
            (_score_of(episode.column, episode.peak_logit), episode)
            for episode in find_episodes(self.logits)
        ]

    def _detected_findings(self, threshold: float) -> list[Finding]:
        """Return the detector's findings in order of time.

        Seizures are placed first, because a discharge within a seizure is part of it.
        """
        listed = [pair for pair in self._scored_episodes if pair[0] >= threshold]
        listed.sort(key=lambda pair: (pair[1].column, -pair[0]))
        findings: list[Finding] = []
        for score, episode in releasing_pages(listed):
            if self._is_analysed(episode.span) and not _overlapping(findings, episode.span):
                if episode not in self._by_episode:
                    self._by_episode[episode] = self._composer.from_episode(episode, score)
                if finding := self._by_episode[episode]:
                    insort(findings, finding, key=lambda finding: finding.span)
        return findings

    def _explained_waves(
        self, threshold: float, detected: Sequence[Finding]
    ) -> list[ExplainedWave]:
        """Return, in order of time, the alarms that turned out to have another cause."""
        waves = (
            ExplainedWave(
                alarm.artefact,
                alarm.derivations,
                max(map(_score_of, (SEIZURE, DISCHARGE), alarm.peak_logits)),
            )
            for alarm in (self._screening.alarms if self._evidence.channels else ())
        )
        listed = []
        for wave in merge_explained(waves):
            span = wave.artefact.span
            covered_s = sum(each.span.overlap_s(span) for each in _overlapping(detected, span))
            stands_alone = not covered_s or span.duration_s - covered_s >= _MIN_REMAINDER_S
            if wave.score >= threshold and stands_alone and self._is_analysed(span):
                listed.append(wave)
        return listed

    def _is_analysed(self, span: Span) -> bool:
        """Return whether a span touches the analysed region. The detector reads beyond that."""
        segments = self._evidence.segments.segments_overlapping(span)
        return bool(segments.stop > segments.start)

    def _remainders(self, event: Event, detected: Sequence[Finding]) -> Iterator[Event]:
        """Yield what remains of an event once the detector's findings have taken their time."""
        span = event.span
        overlapping = _overlapping(detected, span)
        if not overlapping or event.form == "flat":
            yield event
            return
        seizures = [finding.span for finding in overlapping if finding.kind == "seizure-like"]
        if not seizures or event.form != "waves":
            # Drowsiness goes on around a discharge, and a loose electrode through a seizure.
            covered_s = sum(finding.span.overlap_s(span) for finding in overlapping)
            if span.duration_s - covered_s >= _MIN_REMAINDER_S:
                yield event
            return
        starts_s = [span.start_s, *(seizure.end_s for seizure in seizures)]
        ends_s = [*(seizure.start_s for seizure in seizures), span.end_s]
        for rest in map(Span, starts_s, ends_s):
            if rest.duration_s >= _MIN_REMAINDER_S:
                yield with_measured_strengths(self._evidence.changes, replace(event, span=rest))


def _absorb(waves: list[ExplainedWave], event: Event) -> bool:
    """Make an event a part of the waves with a known cause, if it lies mostly in those."""
    shared_s = [wave.artefact.span.overlap_s(event.span) for wave in waves]
    if event.form == "flat" or sum(shared_s) < _MIN_EXPLAINED_SHARE * event.span.duration_s:
        return False
    wave = waves[at := shared_s.index(max(shared_s))]
    # The flashes say exactly how long driving lasts. Other artefacts may outlast their alarm.
    if wave.artefact.cause is not Cause.PHOTIC_DRIVING:
        start_s, end_s = wave.artefact.span
        span = Span(min(start_s, event.span.start_s), max(end_s, event.span.end_s))
        waves[at] = replace(wave, artefact=replace(wave.artefact, span=span))
    return True


def _follows_seizure(span: Span, detected: Sequence[Finding]) -> bool:
    preceding = _overlapping(detected, Span(span.start_s - _AFTER_SEIZURE_S, span.start_s))
    return any(finding.kind == "seizure-like" for finding in preceding)


def _score_of(column: int, logit: float) -> float:
    """Return a score that meets each sensitivity's threshold just where the logit does."""
    sensitivities = sorted(SCORE_THRESHOLDS, reverse=True)
    logits = [NEEDED_LOGITS[column][sensitivity] for sensitivity in sensitivities]
    scores = [SCORE_THRESHOLDS[sensitivity] for sensitivity in sensitivities]
    score = float(np.interp(logit, logits, scores, left=0))
    return score + _SCORE_PER_LOGIT * max(0, logit - logits[-1])


def _overlapping(in_time_order: Sequence[Finding], span: Span) -> Sequence[Finding]:
    """Return the findings that overlap a span. They must not overlap each other."""
    first = bisect_left(in_time_order, span.start_s + SAME_TIME_S, key=lambda f: f.span.end_s)
    stop = bisect_left(in_time_order, span.end_s, key=lambda f: f.span.start_s)
    return in_time_order[first:stop]
