"""This module computes cheap statistics of short windows."""

import numpy as np

from refminute.core.common.arrays import Floats
from refminute.core.common.compiling import kernel
from refminute.core.measures._arguments import read_only
from refminute.core.measures._simd import fast_max, fast_min
from refminute.core.measures.options import Evaluator, MeasureOptions

# These three limits are our own choice.
# Clipping is looked for only if at least one sample in this many repeats the one before.
_MAX_SAMPLES_PER_REPEAT = 20
# A signal of fewer levels than this repeats its extremes by chance.
_COARSE_SIGNAL_LEVELS = 64
# Such a signal counts as clipped only if at least this share of its samples do so.
_MIN_COARSE_PINNED_SHARE = 0.25


def window_profile(windows_uv: Floats) -> Floats:
    """Return four rows of statistics, with a value for each window.

    They are the mean (`level`), the standard deviation (`spread`), the root mean square of the
    differences (`roughness`), and the share of samples that repeat the window's highest or lowest
    value (`pinned`), as they do when an amplifier clips.
    """
    result = np.empty((4, len(windows_uv)))
    _profile(read_only(windows_uv), result)
    return result


def prepare(reference_uv: Floats, rate_hz: float, options: MeasureOptions) -> Evaluator:
    """Return the evaluator of the profile, which needs no reference."""
    return window_profile


# Sums may be reordered, which lets them run in SIMD; NaN must still come through.
@kernel("reassoc", "contract")
def _profile(windows: Floats, result: Floats) -> None:
    count = windows.shape[1]
    for row in range(windows.shape[0]):
        x = windows[row]
        origin = x[0]
        total = squares = squared_steps = 0.0
        repeats = 0
        for i in range(count - 1):
            value = x[i + 1] - origin
            step = x[i + 1] - x[i]
            total += value
            squares += value * value
            squared_steps += step * step
            repeats += step == 0
        if not np.isfinite(squares):
            result[0, row] = result[1, row] = result[2, row] = result[3, row] = np.nan
            continue
        pinned = 0
        if repeats * _MAX_SAMPLES_PER_REPEAT >= count:
            low = high = origin
            for i in range(count):
                low = fast_min(low, x[i])
                high = fast_max(high, x[i])
            fine_steps = 0
            for i in range(count - 1):
                step = abs(x[i + 1] - x[i])
                fine_steps += (step > 0) & (_COARSE_SIGNAL_LEVELS * step <= high - low)
                pinned += (step == 0) & ((x[i] == low) | (x[i] == high))
            if fine_steps == 0 and pinned < _MIN_COARSE_PINNED_SHARE * count:
                pinned = 0
        result[0, row] = origin + total / count
        result[1, row] = np.sqrt(max(0.0, squares / count - (total / count) ** 2))
        result[2, row] = np.sqrt(squared_steps / max(1, count - 1))
        result[3, row] = pinned / count
