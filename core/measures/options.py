"""What a measure is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass

from refminute.core.arrays import Floats


@dataclass(frozen=True)
class MeasureOptions:
    entropy_order: int = 2
    entropy_tolerance: float = 0.2
    # None lets Akaike's criterion choose on the reference.
    ar_order: int | None = 6


# Segments in rows give one value per row, or one such line per output. Must be thread-safe.
Evaluate = Callable[[Floats], Floats]

# (reference_uv, rate_hz, options), called once per channel. A measure that does not use the
# reference is given an empty one.
Prepare = Callable[[Floats, float, MeasureOptions], Evaluate]
