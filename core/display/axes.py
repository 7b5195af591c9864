"""Tick marks and gaps on time axes."""

import math
from itertools import pairwise

from refminute.core.recording.model import Recording
from refminute.core.timecode import Span

_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)


def time_ticks(span: Span, most: float) -> list[float]:
    """At most about `most` round times inside `span`."""
    least_s = span.duration_s / max(most, 1)
    step_s = next((s for s in _STEPS_S if s >= least_s), math.ceil(least_s / 86400) * 86400)
    first, last = math.ceil(span.start_s / step_s), math.floor(span.end_s / step_s)
    return [float(index * step_s) for index in range(first, last + 1)]


def visible_gaps(recording: Recording, span: Span, columns: float) -> list[Span]:
    """The parts of `span` without signal that are wide enough to see."""
    edges = [
        Span(span.start_s, span.start_s),
        *recording.pieces(span),
        Span(span.end_s, span.end_s),
    ]
    gaps = (Span(before.end_s, after.start_s) for before, after in pairwise(edges))
    return [gap for gap in gaps if gap.duration_s * columns > 0.2 * span.duration_s]
