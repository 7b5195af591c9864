"""From evidence to events: agreement between channels, then from coarse to fine in time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from refminute.core.analysis.changes import held, runs_of
from refminute.core.analysis.evidence import FLAT_S, LASTING_S, UNCHANGED, Evidence
from refminute.core.arrays import Floats, Ints
from refminute.core.timecode import SAME_TIME_S, Span

# An event may begin this long before the segment that shows it, and pause for as long.
_REACH_S = 4.0
# Only one of the two methods sees a baseline shift, so it needs twice the evidence.
_SHIFT_WEIGHT = 0.5
_FLAT_SCORE = 3.0


@dataclass(frozen=True)
class Event:
    # `waves` in several channels, waves in `one`, a `shift`, or a `flat` line.
    kind: str
    span: Span
    score: float
    # Each channel's strength where the event is strongest.
    strengths: Floats

    @property
    def rows(self) -> Ints:
        """The channels that take part, strongest first."""
        order = np.argsort(-self.strengths, kind="stable")
        if self.kind == "one":
            return order[:1]
        # Against the runner-up, so that one wild electrode does not shut the others out.
        least = min(0.6, 0.3 * self.strengths[order[:2][-1]])
        return order[: max(1, int(np.count_nonzero(self.strengths > least)))]


def find_events(evidence: Evidence, threshold: float) -> list[Event]:
    if not evidence.channels or not len(evidence.segments.starts_s):
        return []
    waves = np.where(evidence.shifted, 0, np.maximum(evidence.direct, evidence.differenced))
    shifts = np.where(evidence.shifted, _SHIFT_WEIGHT * evidence.direct, 0)
    several, one = _agreement(waves, waves, threshold)
    coarse = [
        *_sustained(evidence, "waves", waves, several, threshold),
        *_sustained(evidence, "one", waves, one, threshold),
        *_sustained(
            evidence, "shift", shifts, np.maximum(*_agreement(shifts, shifts, np.inf)), threshold
        ),
    ]
    flats = list(_flat_lines(evidence))
    coarse = [e for e in coarse if not any(_explains(flat, e) for flat in flats)]
    return [*flats, *_combined(coarse, list(_brief(evidence, threshold)))]


def _agreement(strengths: Floats, alone: Floats, threshold: float) -> tuple[Floats, Floats]:
    """Scores over time for several channels together, and for one by itself.

    Half the channels need only reach their threshold; the fewer agree, the more each needs,
    up to four times as much.
    """
    count = len(strengths)
    needed = np.clip((max(count, 8) / 2 / np.arange(1, count + 1)) ** 0.6, 1, 4)[:, None]
    ordered = -np.sort(-strengths, axis=0)
    one = np.maximum(ordered[0], alone.max(axis=0)) / needed[0]
    if count == 1:
        return np.zeros_like(one), one
    several = (ordered[1:] / needed[1:]).max(axis=0)
    part_of_several = (several >= threshold) & (ordered[0] < 4 * ordered[1])
    return several, np.where(part_of_several, 0, one)


def _sustained(
    evidence: Evidence, kind: str, strengths: Floats, scores: Floats, threshold: float
) -> list[Event]:
    """Segments over the threshold, trimmed to the second and merged with their neighbours."""
    events: list[Event] = []
    previous: Span | None = None
    for index in np.flatnonzero(scores >= threshold).tolist():
        segment = evidence.segments.segment(index)
        event = Event(kind, segment, float(scores[index]), strengths[:, index])
        event = replace(event, span=_located(evidence, event))
        adjacent = previous and segment.start_s <= previous.end_s + SAME_TIME_S
        if events and _continues(evidence, events[-1], event, adjacent=bool(adjacent)):
            event = _joined(events.pop(), event)
        events.append(event)
        previous = segment
    return events


def _brief(evidence: Evidence, threshold: float) -> Iterator[Event]:
    seconds = evidence.changes.seconds
    alone = np.maximum(evidence.bursts, evidence.lasting)
    several, one = _agreement(evidence.bursts, evidence.lasting, threshold)
    for kind, strengths, scores in (("waves", evidence.bursts, several), ("one", alone, one)):
        events: list[Event] = []
        for run in runs_of(scores >= threshold):
            peak = run.start + int(np.argmax(scores[run]))
            span = Span(float(seconds.starts_s[run.start]), float(seconds.ends_s[run.stop - 1]))
            event = Event(kind, span, float(scores[peak]), strengths[:, peak])
            event = replace(event, span=_located(evidence, event))
            if events and _continues(evidence, events[-1], event, adjacent=False):
                event = _joined(events.pop(), event)
            events.append(event)
        yield from events


def _flat_lines(evidence: Evidence) -> Iterator[Event]:
    """One event for as long as the same channels are flat."""
    if not evidence.changes.flat.any():
        return
    flat = held(evidence.changes.flat.astype(np.float64), FLAT_S)
    spans: dict[Span, Floats] = {}
    for row, line in enumerate(flat):
        for run in runs_of(line > 0):
            for span in _unbroken(evidence, run):
                spans.setdefault(span, np.zeros(len(flat)))[row] = 1
    events: list[Event] = []
    for span in sorted(spans):
        event = Event("flat", span, _FLAT_SCORE, spans[span])
        if events and np.abs(np.subtract(span, events[-1].span)).max() <= _REACH_S:
            last = events.pop()
            event = replace(_joined(last, event), strengths=np.maximum(last.strengths, spans[span]))
        events.append(event)
    yield from events


def _unbroken(evidence: Evidence, run: slice) -> list[Span]:
    """The time of these seconds, split at gaps."""
    starts_s, ends_s = evidence.changes.seconds.starts_s[run], evidence.changes.seconds.ends_s[run]
    breaks = np.flatnonzero(starts_s[1:] > ends_s[:-1] + SAME_TIME_S)
    firsts, lasts = np.append(0, breaks + 1), np.append(breaks, -1)
    return [Span(float(a), float(b)) for a, b in zip(starts_s[firsts], ends_s[lasts], strict=True)]


def _located(evidence: Evidence, event: Event) -> Span:
    """The run of seconds, in and around the event's span, that changed most."""
    changes, span = evidence.changes, event.span
    near = changes.seconds.touching(Span(span.start_s - _REACH_S, span.end_s + _REACH_S))
    stretch = max(_unbroken(evidence, near), key=span.overlap_s, default=span)
    near = changes.seconds.inside(stretch)
    rows = event.rows
    if event.kind == "shift":
        change, usual = changes.offset[rows, near].mean(axis=0), 0.0
    else:
        change = np.maximum(
            np.abs(changes.amplitude[rows, near]), np.abs(changes.slope[rows, near])
        )
        change, usual = np.minimum(change, 2).mean(axis=0), UNCHANGED
    own = (changes.seconds.ends_s[near] > span.start_s) & (
        changes.seconds.starts_s[near] < span.end_s
    )
    if not own.any() or (peak := change[own].max()) < usual + UNCHANGED:
        return span
    # The greatest sum of what exceeds the way from usual to peak, among runs that touch the span.
    total = np.append(0, np.cumsum(change - usual - 0.35 * (peak - usual)))
    first_own, last_own = np.flatnonzero(own)[[0, -1]]
    lowest = np.minimum.accumulate(total[: last_own + 1])
    gains = total[1:] - np.append(lowest, np.full(len(change) - len(lowest), lowest[-1]))
    last = first_own + int(np.argmax(gains[first_own:]))
    first = int(np.argmin(total[: min(last, last_own) + 1]))
    return Span(
        float(changes.seconds.starts_s[near.start + first]),
        float(changes.seconds.ends_s[near.start + last]),
    )


def _continues(evidence: Evidence, before: Event, event: Event, *, adjacent: bool) -> bool:
    """Neighbours are one event unless the signal clearly returned to normal between them."""
    if event.kind == "one" and before.rows[0] != event.rows[0]:
        return False
    pause = Span(before.span.end_s, event.span.start_s)
    if pause.duration_s <= SAME_TIME_S:
        return True
    seconds = evidence.changes.seconds.touching(pause)
    if seconds.stop - seconds.start < pause.duration_s - SAME_TIME_S:
        return False
    if pause.duration_s < _REACH_S - 1:
        return True
    if not adjacent or event.kind == "shift":
        return adjacent
    means = [
        c[event.rows, seconds].mean(axis=1)
        for c in (evidence.changes.amplitude, evidence.changes.slope)
    ]
    return bool(np.abs(means).max(axis=0).mean() > 0.75 * UNCHANGED)


def _joined(first: Event, second: Event) -> Event:
    span = Span(
        min(first.span.start_s, second.span.start_s), max(first.span.end_s, second.span.end_s)
    )
    return replace(max(first, second, key=lambda event: event.score), span=span)


def _explains(flat: Event, event: Event) -> bool:
    same_channels = flat.strengths[event.rows].mean() >= 0.5
    return bool(same_channels) and flat.span.overlap_s(event.span) >= event.span.duration_s / 2


def _combined(sustained: list[Event], brief: list[Event]) -> list[Event]:
    """An event seen at both scales counts once; a burst amid a longer change stands by itself."""
    events = list(sustained)
    starts_s, ends_s = np.array([event.span for event in events]).reshape(-1, 2).T
    for burst in brief:
        near = np.flatnonzero(
            (starts_s <= burst.span.end_s + 1) & (ends_s >= burst.span.start_s - 1)
        )
        for index in near:
            if (merged := _absorbing(events[index], burst)) is not None:
                events[index] = merged
                break
        else:
            events.append(burst)
    return [event for event in events if not _is_part(event, events)]


def _absorbing(event: Event, burst: Event) -> Event | None:
    shared = np.isin(burst.rows, event.rows).mean() >= 0.5
    if event.kind == "shift":
        # The step into or out of a shift is no burst.
        at_edge = min(abs(burst.span.middle_s - edge_s) for edge_s in event.span) <= 2
        return event if shared and at_edge and burst.span.duration_s < 1.5 else None
    if not shared and not (event.kind == burst.kind == "waves"):
        return None
    if event.span.duration_s <= burst.span.duration_s + 2 * LASTING_S:
        # Seen at the fine scale, its channels and its edges are the sharper ones.
        sharper = burst if len(burst.rows) >= len(event.rows) else event
        span = burst.span if burst.span.duration_s > event.span.duration_s / 3 else event.span
        return replace(sharper, span=span, score=max(event.score, burst.score))
    at_onset = burst.span.start_s - event.span.start_s < _REACH_S
    if shared and (at_onset or event.score > burst.score):
        return event
    return None


def _is_part(event: Event, events: list[Event]) -> bool:
    """Whether one channel merely leads a wider event of about the same time."""
    return event.kind == "one" and any(
        other.kind == "waves"
        and other.span.overlap_s(event.span)
        >= 0.5 * max(event.span.duration_s, other.span.duration_s)
        and event.rows[0] in other.rows
        for other in events
    )
