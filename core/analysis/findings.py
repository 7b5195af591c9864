"""Findings: events ranked, given a pattern, and explained in one sentence."""

import math
from dataclasses import dataclass

import numpy as np

from refminute.core.analysis.detection import find_events
from refminute.core.analysis.event import Event
from refminute.core.analysis.evidence import UNCHANGED, Evidence
from refminute.core.language import later, tr
from refminute.core.recording.model import name_some
from refminute.core.signals.derivations import Derivation
from refminute.core.timecode import Span, format_duration

PATTERNS = {
    "widespread": later("Widespread"),
    "regional": later("Regional"),
    "single-channel": later("Single channel"),
    "baseline-shift": later("Baseline shift"),
}
# The least score that is listed, at each sensitivity.
THRESHOLDS = {1: 2.5, 2: 1.5, 3: 1.0, 4: 0.7, 5: 0.5}
DEFAULT_SENSITIVITY = 3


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


def list_findings(evidence: Evidence, sensitivity: int) -> tuple[Finding, ...]:
    events = find_events(evidence, THRESHOLDS[sensitivity])
    events.sort(key=lambda event: (-event.score, event.span))
    return tuple(_finding(evidence, event, rank) for rank, event in enumerate(events, 1))


def _finding(evidence: Evidence, event: Event, rank: int) -> Finding:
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
    return Finding(rank, event.span, event.score, pattern, channels, why, segment)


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
