"""Counting matching templates, exactly, 64 at a time.

With the samples sorted, those within r of one sample are a range of ranks. So the templates whose
first samples match lie side by side, and only those few words of bits are looked at. For each word,
a table gives the templates whose k-th sample has a rank below any given one; two entries of it give
those inside a range, and a population count gives the matches.

Indices are unsigned throughout, which spares numba the test for negative ones.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from refminute.core.arrays import Floats
from refminute.core.measures._kernels import kernel

Ranks = NDArray[np.uint32]
Bits = NDArray[np.uint64]

U = np.uint64
_ONE, _WORD, _ALL = U(1), U(64), U(2**64 - 1)
_BUCKETS_PER_SAMPLE = 3
# Buckets cover this many standard deviations to each side of the mean.
_REACH = 3.5

_count_bits: Any = intrinsic(
    lambda typing, bits: (
        types.uint64(types.uint64),
        lambda _, builder, __, args: builder.ctpop(args[0]),
    )
)


@kernel("reassoc")
def _moments(x: Floats) -> tuple[float, float]:
    """Mean and standard deviation. Measured from the first sample, a constant gives exactly 0."""
    total = 0.0
    for i in range(len(x)):
        total += _less(x[i], x[0])
    mean = x[0] + total / len(x)
    squares = 0.0
    for i in range(len(x)):
        squares += _less(x[i], mean) ** 2
    return mean, np.sqrt(squares / len(x))


@kernel()
def _less(a: float, b: float) -> float:
    """A difference that the caller's reordering of sums cannot take apart."""
    return a - b


@kernel()
def _sort(
    x: Floats, mean: float, sd: float, values: Floats, origins: Ranks, bucket: Ranks, first: Ranks
) -> None:
    """Into buckets, then by insertion; by a shell sort where an outlier has crowded the buckets."""
    n, last = len(x), len(first) - 2.0
    scale = last / (2 * _REACH * sd)
    for i in range(n):
        bucket[i] = np.int32(min(max((x[i] - mean) * scale + last / 2, 0.0), last))
    first[:] = 0
    for i in range(n):
        first[bucket[i] + _ONE] += 1
    total = np.uint32(0)
    for b in range(len(first)):
        total += first[b]
        first[b] = total
    for i in range(n):
        at = first[bucket[i]]
        first[bucket[i]] = at + 1
        values[at], origins[at] = x[i], i
    if not _insert(values, origins, n, _ONE, 30 * n):
        step = n
        while step > 1:
            step = max(1, step * 5 // 11)
            _insert(values, origins, n, U(step), n * n)


@kernel()
def _insert(values: Floats, origins: Ranks, n: int, step: np.uint64, budget: int) -> bool:
    for i in range(step, U(n)):
        at = U(i)
        value = values[at]
        if values[at - step] > value:
            origin = origins[at]
            while at >= step and values[at - step] > value:
                values[at], origins[at] = values[at - step], origins[at - step]
                at -= step
                budget -= 1
            values[at], origins[at] = value, origin
            if budget < 0:
                return False
    return True


@kernel()
def _ranges(values: Floats, r: float, low: Ranks, high: Ranks) -> None:
    """The ranks `low` up to `high` lie within r. `values` ends in infinities."""
    n = len(low)
    top = U(0)
    for p in range(n):
        value = values[p]
        # Four at a time and without branches, as the usual step is short and unpredictable.
        while True:
            step = U(0)
            for ahead in range(4):
                step += U(values[top + U(ahead)] - value <= r)
            top += step
            if step < 4:
                break
        high[p] = top
    # Matching is mutual, so the lower ends follow from the upper ones.
    low[:] = 0
    for p in range(n):
        if high[p] < n:
            low[high[p]] = p + 1
    least = np.uint32(0)
    for p in range(n):
        least = max(least, low[p])
        low[p] = least


@kernel()
def _count(low: Ranks, high: Ranks, later: Ranks, below: Bits, found: Bits, counts: Ranks) -> None:
    """`later[k]` holds rank, low and high of the sample k + 1 places after each rank's own.
    `counts` gets the matches of each template, at the order and at one more."""
    n, order = len(low), len(later)
    counts[:] = 0
    for word in range(0, n, 64):
        start, stop = U(word), U(min(word + 64, n))
        first, size = U(low[start]), np.int64(high[stop - _ONE]) - np.int64(low[start])
        lows, highs = low[first:], high[first:]
        for p in range(size):
            upto = min(U(highs[p]) - start, _WORD)
            found[p] = (_ALL >> (_WORD - upto)) & (_ALL << (max(U(lows[p]), start) - start))
        for k in range(order):
            ranks, lows, highs = later[k, 0], later[k, 1, first:], later[k, 2, first:]
            below[:] = 0
            for q in range(start, stop):
                below[ranks[q] + _ONE] |= _ONE << (U(q) - start)
            bits = U(0)
            for rank in range(n + 1):
                bits |= below[rank]
                below[rank] = bits
            if k < order - 1:
                for p in range(size):
                    found[p] &= below[highs[p]] ^ below[lows[p]]
                continue
            shorter, longer = counts[0, first:], counts[1, first:]
            for p in range(size):
                shorter[p] += _count_bits(found[p])
                longer[p] += _count_bits(found[p] & (below[highs[p]] ^ below[lows[p]]))


@kernel()
def entropies(windows: Floats, order: int, tolerance: float, result: Floats) -> None:
    """Sets approximate and sample entropy in the two lines of `result`, where they exist."""
    n = windows.shape[1]
    values = np.full(n + 4, np.inf)
    scratch = np.empty((4, n), np.uint32)
    origins, bucket, low, high = scratch[0], scratch[1], scratch[2], scratch[3]
    first = np.empty(_BUCKETS_PER_SAMPLE * n + 2, np.uint32)
    # By time. A sample past the end has a rank that no range holds, and an empty range.
    timed = np.zeros((3, n + order), np.uint32)
    timed[0] = n
    later = np.empty((order, 3, n), np.uint32)
    below, found = np.empty(n + 2, np.uint64), np.empty(n, np.uint64)
    counts = np.empty((2, n), np.uint32)
    logs = np.zeros(n + 1)
    for count in range(1, n + 1):
        logs[count] = np.log(count)

    for row in range(len(windows)):
        mean, sd = _moments(windows[row])
        if not 1e-150 < sd < 1e150:
            continue
        _sort(windows[row], mean, sd, values, origins, bucket, first)
        _ranges(values, tolerance * sd, low, high)
        for p in range(n):
            timed[0, origins[p]], timed[1, origins[p]], timed[2, origins[p]] = p, low[p], high[p]
        for k in range(order):
            for part in range(3):
                source, target = timed[part, k + 1 :], later[k, part]
                for p in range(n):
                    target[p] = source[origins[p]]
        _count(low, high, later, below, found, counts)

        short_logs = long_logs = 0.0
        short_pairs = long_pairs = 0
        for p in range(n):
            short_logs += logs[counts[0, p]]
            long_logs += logs[counts[1, p]]
            short_pairs += counts[0, p]
            long_pairs += counts[1, p]
        templates = n - order
        result[0, row] = (short_logs / (templates + 1) - logs[templates + 1]) - (
            long_logs / templates - logs[templates]
        )
        # Sample entropy leaves out self-matches, and the last short template, which has no sequel.
        short_pairs -= templates + 2 * counts[0, timed[0, templates]] - 1
        long_pairs -= templates
        if long_pairs > 0:
            result[1, row] = np.log(short_pairs / long_pairs)
