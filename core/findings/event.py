"""An event, and how it is placed in time: from its segment down to the second."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refminute.core.arrays import Floats, Ints
from refminute.core.findings.evidence import UNCHANGED
from refminute.core.reference.changes import Changes
from refminute.core.signals.robust import median
from refminute.core.timecode import SAME_TIME_S, Span

# An event may begin this long before the segment that shows it.
REACH_S = 4.0
# A shorter pause does not end it.
_PAUSE_S = 3.0
# A greater log ratio does not pull its edges any further in.
_MOST_CHANGE = 1.4


@dataclass(frozen=True, eq=False)
class Event:
    # `waves` in several channels, waves in `one`, a `shift`, or a `flat` line.
    kind: str
    span: Span
    score: float
    # Each channel's strength where the event is strongest.
    strengths: Floats

    @cached_property
    def rows(self) -> Ints:
        """The channels that take part, strongest first."""
        order = np.argsort(-self.strengths, kind="stable")
        if self.kind == "one":
            return order[:1]
        # Against the runner-up, so that one wild electrode does not shut the others out.
        least = min(0.6, 0.3 * self.strengths[order[:2][-1]])
        return order[: max(1, int(np.count_nonzero(self.strengths > least)))]

    def log_ratios(self, changes: Changes) -> tuple[float, float]:
        """Amplitude and slope against the reference, in its typical channel and second."""
        seconds = changes.seconds.touching(self.span)
        amplitude, slope = (
            float(median(c[self.rows, seconds].reshape(-1)))
            for c in (changes.amplitude, changes.slope)
        )
        return amplitude, slope


def located(changes: Changes, event: Event) -> Event:
    """Narrowed to the run of seconds, in and around its span, that changed most."""
    seconds, span = changes.seconds, event.span
    near = seconds.touching(Span(span.start_s - REACH_S, span.end_s + REACH_S))
    near = seconds.inside(max(unbroken(changes, near), key=span.overlap_s))
    if event.kind == "shift":
        change, usual = changes.offset[event.rows, near].mean(axis=0), 0.0
    else:
        amplitude, slope = (np.abs(c[event.rows, near]) for c in (changes.amplitude, changes.slope))
        change, usual = (
            np.minimum(np.maximum(amplitude, slope), _MOST_CHANGE).mean(axis=0),
            UNCHANGED,
        )
    own = seconds.touching(span)
    first_own, stop_own = own.start - near.start, own.stop - near.start
    if (peak := change[first_own:stop_own].max()) < usual + UNCHANGED:
        return event
    # The run with the greatest sum of what exceeds a third of the way from usual to peak.
    total = np.append(0, np.cumsum(change - usual - (peak - usual) / 3))
    lowest = np.minimum.accumulate(total[:stop_own])
    gains = total[1:] - np.append(lowest, np.full(len(change) - stop_own, lowest[-1]))
    last = first_own + int(np.argmax(gains[first_own:]))
    first = int(np.argmin(total[: min(last + 1, stop_own)]))
    start_s, end_s = seconds.starts_s[near.start + first], seconds.ends_s[near.start + last]
    return replace(event, span=Span(float(start_s), float(end_s)))


def continues(changes: Changes, before: Event, event: Event, *, adjacent: bool) -> bool:
    """Events of `adjacent` segments are one unless the signal returned to normal between them."""
    if event.kind == "one" and before.rows[0] != event.rows[0]:
        return False
    pause = Span(before.span.end_s, event.span.start_s)
    if pause.duration_s <= SAME_TIME_S:
        return True
    seconds = changes.seconds.touching(pause)
    if seconds.stop - seconds.start < pause.duration_s - SAME_TIME_S:
        return False
    if pause.duration_s < _PAUSE_S:
        return True
    if not adjacent:
        return False
    if event.kind == "shift":
        return bool(changes.offset[event.rows, seconds].mean() > 0.5)
    means = [c[event.rows, seconds].mean(axis=1) for c in (changes.amplitude, changes.slope)]
    return bool(np.abs(means).max(axis=0).mean() > 0.75 * UNCHANGED)


def joined(first: Event, second: Event) -> Event:
    start_s, end_s = (
        min(first.span.start_s, second.span.start_s),
        max(first.span.end_s, second.span.end_s),
    )
    return replace(max(first, second, key=lambda event: event.score), span=Span(start_s, end_s))


def unbroken(changes: Changes, run: slice) -> list[Span]:
    """The time of these seconds, split at gaps."""
    starts_s, ends_s = changes.seconds.starts_s[run], changes.seconds.ends_s[run]
    breaks = np.flatnonzero(starts_s[1:] > ends_s[:-1] + SAME_TIME_S).tolist()
    edges = zip([0, *(index + 1 for index in breaks)], [*breaks, -1], strict=True)
    return [Span(float(starts_s[first]), float(ends_s[last])) for first, last in edges]
