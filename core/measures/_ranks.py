"""These kernels turn a window's samples into ranks, for approximate and sample entropy.

With the samples sorted, those within r of one sample are a range of ranks. Distances are compared
only to find these ranges, and the matches are then counted on small integers.

Indices are unsigned in the hot loops, which spares numba the test for negative ones.
"""

import numpy as np
from numpy.typing import NDArray

from refminute.core.common.arrays import Floats
from refminute.core.common.compiling import kernel
from refminute.core.common.vectors import (
    REGISTER_BITS,
    astype,
    broadcast,
    count_true,
    load,
    store,
)
from refminute.core.measures._simd import add_in_any_order, fast_max, fast_min

Ranks = NDArray[np.uint32]
Counts = NDArray[np.int32]

# This many sorted values are compared at once, in the search for their ranges.
RANGE_LANES = REGISTER_BITS // 32

_Unsigned = np.uint64
_ONE = _Unsigned(1)
# The settings of the sort are our own choice. They affect the speed, and not the result.
# The levels of the sort keys cover this many standard deviations, around the mean.
_KEY_RANGE_SD = 10.0
# The insertion sort turns into a Shell sort after this many moves per sample.
_MAX_INSERTION_MOVES = 16


@kernel()
def _time_bits(size: int) -> int:
    """Return how many bits of a sort key hold the sample's index."""
    bits = 1
    while 1 << bits < size:
        bits += 1
    return bits


@kernel()
def make_sort_keys(windows: Floats, means: Floats, deviations: Floats, keys: Ranks) -> None:
    """Write each window's mean and standard deviation, and a key for each of its samples.

    A key has the sample's value, rounded to a level, in its high bits and its index in the low
    ones. numpy sorts such keys in vector registers, several times as fast as `argsort` works.
    """
    n = windows.shape[1]
    bits = _time_bits(n)
    last_level = float((1 << (32 - bits)) - 1)
    for row in range(len(windows)):
        total = squares = 0.0
        for i in range(n):
            total = add_in_any_order(total, windows[row, i])
        means[row] = mean = total / n
        for i in range(n):
            squares = add_in_any_order(squares, (windows[row, i] - mean) * (windows[row, i] - mean))
        deviations[row] = deviation = np.sqrt(squares / n)
        # Even a window that has no levels gets keys, which must hold each index once.
        has_levels = 0 < deviation < np.inf
        scale = last_level / (_KEY_RANGE_SD * deviation)
        for i in range(n):
            level = (windows[row, i] - mean) * scale + last_level / 2 if has_levels else 0.0
            keys[row, i] = np.int32(fast_min(fast_max(level, 0.0), last_level)) << bits | i


@kernel()
def finish_sort(window: Floats, keys: Ranks, values: Floats, times: Ranks) -> None:
    """Sort a window into `values`, given its sorted keys. `times` receives each value's index."""
    n = len(window)
    mask = _Unsigned((1 << _time_bits(n)) - 1)
    for p in range(n):
        times[p] = keys[p] & mask
    for p in range(n):
        values[p] = window[times[p]]
    descents = 0
    for p in range(n - 1):
        descents += values[p] > values[p + 1]
    if descents == 0:
        return

    # Only values that share a level can be out of order, and an insertion sort mends that.
    gap = _ONE
    moves_left = _MAX_INSERTION_MOVES * n
    while True:
        for i in range(gap, _Unsigned(n)):
            position = _Unsigned(i)
            value, time = values[position], times[position]
            if values[position - gap] > value:
                while position >= gap and values[position - gap] > value:
                    values[position] = values[position - gap]
                    times[position] = times[position - gap]
                    position -= gap
                    moves_left -= 1
                values[position], times[position] = value, time
                if moves_left < 0:
                    break
        if moves_left < 0:
            # An outlier has crowded the rest into a few levels.
            gap = _Unsigned(n)
            moves_left = 2**62
        elif gap == _ONE:
            return
        gap = gap * _Unsigned(3) // _Unsigned(8) | _ONE


@kernel()
def find_ranges(values: Floats, r: float, tie_distance: float, low: Ranks, high: Ranks) -> bool:
    """Find for each sorted value the ranks, from `low` up to `high`, that lie within r of it.

    Return whether one of those distances reaches `tie_distance`. All three arrays have RANGE_LANES
    spare elements, which in `values` are infinite.
    """
    n = len(values) - RANGE_LANES
    top = _Unsigned(0)
    for block in range(0, n, RANGE_LANES):
        block_values = load(values, block, RANGE_LANES)
        # All values below `top` were within reach of the block before, and so are of this one.
        tops = broadcast(np.uint32(top), RANGE_LANES)
        highest = values[block + RANGE_LANES - 1]
        while top < _Unsigned(n) and values[top] - highest <= r:
            is_within = broadcast(values[top], RANGE_LANES) - block_values <= r
            tops = tops - astype(is_within, np.uint32)
            # Matching is mutual, so the lowest value that reaches this one begins its range.
            low[top] = block + RANGE_LANES - count_true(is_within)
            top += _ONE
        store(high, block, tops)
    # Rank n stands for a sample past the end, which matches nothing.
    low[n] = high[n] = n
    tied = False
    for p in range(n):
        tied |= values[high[p] - _ONE] - values[p] >= tie_distance
    return tied


@kernel()
def rank_templates(times: Ranks, ranks_in_time: Ranks, ranks: Ranks) -> None:
    """Write into ``ranks[k, p]`` the rank of the sample that follows rank p by k samples."""
    n = len(times)
    for p in range(n):
        ranks_in_time[times[p]] = p
    for k in range(1, len(ranks)):
        for p in range(n):
            ranks[k, p] = ranks_in_time[times[p] + _Unsigned(k)]
