"""Tick marks of time axes."""

import math

from refminute.core.timecode import Span

_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)


def time_ticks(span: Span, most: float) -> list[float]:
    """At most about `most` round times inside `span`."""
    least_s = span.duration_s / max(most, 1)
    step_s = next((s for s in _STEPS_S if s >= least_s), math.ceil(least_s / 86400) * 86400)
    first, last = math.ceil(span.start_s / step_s), math.floor(span.end_s / step_s)
    return [float(index * step_s) for index in range(first, last + 1)]
