"""Findings: events ranked, given a pattern, and explained in one sentence."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from refminute.core.findings.detection import find_events
from refminute.core.findings.event import Event
from refminute.core.findings.evidence import UNCHANGED, Evidence
from refminute.core.language import later, tr
from refminute.core.recording.model import name_some
from refminute.core.signals.derivations import Derivation
from refminute.core.timecode import Span, format_duration
from refminute.core.tracks.settings import THRESHOLDS

PATTERNS = {
    "widespread": later("Widespread"),
    "regional": later("Regional"),
    "single-channel": later("Single channel"),
    "baseline-shift": later("Baseline shift"),
    # Only in the window and the report; findings.tsv never has it.
    "classifier": later("Classifier"),
}


@dataclass(frozen=True)
class Finding:
    rank: int
    span: Span
    # 1 is the threshold at the default sensitivity.
    score: float
    pattern: str
    # The leading channel comes first.
    channels: tuple[Derivation, ...]
    why: str
    # Of the segments that it touches, the one that diverges most in its channels.
    segment: Span


class FindingLists:
    """The findings at each sensitivity, each list worked out once."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._lists: dict[int, tuple[Finding, ...]] = {}

    def at(self, sensitivity: int) -> tuple[Finding, ...]:
        if sensitivity not in self._lists:
            events = find_events(self._evidence, THRESHOLDS[sensitivity])
            self._lists[sensitivity] = _ranked(_finding(self._evidence, event) for event in events)
        return self._lists[sensitivity]


def with_more(findings: Sequence[Finding], more: Sequence[Finding]) -> tuple[Finding, ...]:
    """Ranked anew with those of `more` that lie at other times."""
    new = (m for m in more if not any(m.span.overlap_s(finding.span) for finding in findings))
    return _ranked((*findings, *new))


def _ranked(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    ordered = sorted(findings, key=lambda finding: (-finding.score, finding.span))
    return tuple(replace(finding, rank=rank) for rank, finding in enumerate(ordered, 1))


def _finding(evidence: Evidence, event: Event) -> Finding:
    rows = event.rows
    channels = tuple(evidence.channels[row] for row in rows)
    touched = evidence.segments.touching(event.span)
    direct, differenced = (
        strengths[rows, touched].mean(axis=0)
        for strengths in (evidence.direct, evidence.differenced)
    )
    peak = int(np.argmax(direct + differenced))
    pattern = _pattern(event, channels, len(evidence.channels))
    why = _why(evidence, event, channels, direct[peak], differenced[peak])
    segment = evidence.segments.segment(touched.start + peak)
    return Finding(0, event.span, event.score, pattern, channels, why, segment)


def _pattern(event: Event, channels: tuple[Derivation, ...], total: int) -> str:
    if event.kind == "shift":
        return "baseline-shift"
    # In a bipolar chain one electrode shows in two neighbouring channels.
    one_electrode = len(channels) == 2 and set(channels[0].sites) & set(channels[1].sites)
    if len(channels) == 1 or (one_electrode and total > 4):
        return "single-channel"
    return "widespread" if 2 * len(channels) >= total else "regional"


def _why(
    evidence: Evidence,
    event: Event,
    channels: tuple[Derivation, ...],
    direct: float,
    differenced: float,
) -> str:
    names = [channel.name for channel in channels]
    where = name_some(names)
    if len(names) > 3:
        where = tr(
            "{n} of {total} channels, led by {names}",
            n=len(names),
            total=len(evidence.channels),
            names=", ".join(names[:3]),
        )
    values = {"where": where, "length": format_duration(event.span.duration_s)}
    if event.kind == "flat":
        return tr("For {length} the signal is flat or missing in {where}.", **values)
    if event.kind == "shift":
        return tr(
            "For {length} the baseline is displaced under unchanged waves, which a low filter "
            "hides, in {where}.",
            **values,
        )

    amplitude, slope = event.log_ratios(evidence.changes)
    values |= {"amplitude": f"{math.exp(amplitude):.2g}", "slope": f"{math.exp(slope):.2g}"}
    if abs(amplitude) > UNCHANGED and abs(slope) > UNCHANGED:
        return tr(
            "For {length} both methods differ, with amplitudes {amplitude} times and slopes "
            "{slope} times the reference's, in {where}.",
            **values,
        )
    if abs(amplitude) > UNCHANGED:
        return tr(
            "For {length} amplitudes are {amplitude} times the reference's while slopes change "
            "little, in {where}.",
            **values,
        )
    if abs(slope) > UNCHANGED:
        return tr(
            "For {length} slopes are {slope} times the reference's while amplitudes change "
            "little, in {where}.",
            **values,
        )
    if direct >= differenced:
        return tr(
            "For {length} amplitudes are distributed unlike the reference's in {where}.", **values
        )
    return tr("For {length} slopes are distributed unlike the reference's in {where}.", **values)
