"""How each second of each channel differs from the reference: the fine scale of findings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from refminute.core.arrays import Bools, Floats, Singles
from refminute.core.reference.background import FLAT_RATIO, Background
from refminute.core.tracks.track import Track

# Ratios beyond e ** 4 say nothing more, and a flat line must not give an infinite one.
_MOST_LOG_RATIO = 4.0


@dataclass(frozen=True)
class Changes:
    """Arrays are channel by second, over the channels whose reference is alive."""

    seconds: Track
    # Log ratios to the reference's usual second: of the samples' spread, and of their slopes.
    amplitude: Singles
    slope: Singles
    # How far the level has stayed to one side for three seconds, in standard deviations.
    offset: Singles
    flat: Bools


def changes_from(tracks: Mapping[str, Track], background: Background) -> Changes:
    alive = background.alive

    def relative(key: str, less: Floats | float, unit: Floats) -> Singles:
        """Row by row, since a day's temporaries would double the program's memory."""
        values, less = tracks[key].values, np.broadcast_to(less, unit.shape)
        result = np.empty((int(alive.sum()), values.shape[1]), np.float32)
        for line, row in zip(result, np.flatnonzero(alive), strict=True):
            line[:] = np.clip(np.nan_to_num((values[row] - less[row]) / unit[row]), -1e6, 1e6)
        return result

    def log_ratio(key: str) -> Singles:
        ratio, limit = relative(key, 0, background.usual(key)), np.exp(_MOST_LOG_RATIO)
        return np.log(np.clip(ratio, 1 / limit, limit, out=ratio), out=ratio)

    offset = relative("level", background.usual("level"), background.deviation_uv)
    for level in offset:
        level[:] = held(np.maximum(level, 0), 3) + held(np.maximum(-level, 0), 3)
    amplitude = log_ratio("spread")
    flat = amplitude < np.log(FLAT_RATIO)
    return Changes(tracks["level"], amplitude, log_ratio("roughness"), offset, flat)


def held(values: Floats, count: int) -> Floats:
    """Only as much of each value as lasts for `count` in a row (a morphological opening)."""
    if values.shape[-1] < count:
        return np.zeros_like(values)
    least = _running(np.minimum, values, count)
    padding = [(0, 0)] * (values.ndim - 1) + [(count - 1, count - 1)]
    return _running(np.maximum, np.pad(least, padding, "edge"), count)


def runs_of(flags: Bools) -> list[slice]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [slice(int(first), int(stop)) for first, stop in edges.reshape(-1, 2)]


def _running(extreme: Callable[..., Floats], values: Floats, count: int) -> Floats:
    length = values.shape[-1] - count + 1
    result = values[..., :length].copy()
    for shift in range(1, count):
        extreme(result, values[..., shift : shift + length], out=result)
    return result
