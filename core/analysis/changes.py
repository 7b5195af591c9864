"""How each second of each channel differs from the reference: the fine scale of findings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from refminute.core.analysis.background import FLAT_RATIO, Background
from refminute.core.analysis.tracks import Track
from refminute.core.arrays import Bools, Floats

# Ratios beyond e ** 4 say nothing more, and a flat line must not give an infinite one.
_MOST_LOG_RATIO = 4.0


@dataclass(frozen=True)
class Changes:
    """Arrays are channel by second, over the channels whose reference is alive."""

    seconds: Track
    # Log ratios to the reference's usual second: of the samples' spread, and of their slopes.
    amplitude: Floats
    slope: Floats
    # How far the level has stayed to one side for three seconds, in standard deviations.
    offset: Floats
    flat: Bools


def changes_from(tracks: Mapping[str, Track], background: Background) -> Changes:
    alive = background.alive

    def log_ratio(key: str) -> Floats:
        ratio = np.nan_to_num(tracks[key].values[alive] / background.usual(key)[alive], copy=False)
        limit = np.exp(_MOST_LOG_RATIO)
        return np.log(np.clip(ratio, 1 / limit, limit, out=ratio), out=ratio)

    level = tracks["level"].values[alive] - background.usual("level")[alive]
    level = np.nan_to_num(level / background.deviation_uv[alive], copy=False)
    offset = held(np.maximum(level, 0), 3) + held(np.maximum(-level, 0), 3)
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
