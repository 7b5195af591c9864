"""The compiled loops of the spike detector. Signals are electrode by sample."""

import numpy as np

from refminute.core.common.arrays import Floats32, Ints
from refminute.core.common.compiling import fast_kernel
from refminute.core.common.float_vectors import (
    LANES,
    broadcast,
    load,
    max_of_lanes,
    maximum,
    sum_of_lanes,
)
from refminute.core.common.vectors import store

# An unsigned index spares numba the test for a negative one.
_index = np.uintp
_ZERO = np.float32(0)
# The place of each sample within a block of the drift, which fills one vector.
_RAMP = np.asarray((np.arange(16) + 0.5) / 16, np.float32)


@fast_kernel
def remove_drift(samples: Floats32, taps: Floats32) -> None:
    """Subtract its drift from one channel.

    The drift is the means of blocks of 16 samples, smoothed with `taps` and joined by lines.
    """
    count = len(samples) // 16
    reach = len(taps) // 2
    means = np.empty(count + 2 * reach, np.float32)
    for block in range(count):
        total = sum_of_lanes(load(samples, 16 * block))
        means[_index(block + reach)] = total * np.float32(1 / 16)
    for k in range(reach):
        means[k] = means[reach]
        means[count + reach + k] = means[count + reach - 1]
    # An even number of taps puts each knot on the edge between two blocks.
    knots = np.zeros(count + 1, np.float32)
    for k in range(len(taps)):
        for block in range(count + 1):
            knots[_index(block)] += taps[k] * means[_index(block + k)]
    ramp = load(_RAMP, 0)
    for block in range(count):
        drift = broadcast(knots[block]) + broadcast(knots[block + 1] - knots[block]) * ramp
        store(samples, 16 * block, load(samples, 16 * block) - drift)


@fast_kernel
def sharpen(waves: Floats32, sharp: Floats32, sizes: Floats32) -> None:
    """Write each sample less the mean of those 3, 6 and 9 samples to both sides into `sharp`.

    `sizes` gets the mean magnitude of that in each block of 32 samples.
    """
    for row in range(len(waves)):
        x = waves[row]
        out = sharp[row]
        for i in range(9):
            out[i] = out[len(x) - 1 - i] = 0
        for i in range(len(x) - 18):
            before = x[_index(i)] + x[_index(i + 3)] + x[_index(i + 6)]
            after = x[_index(i + 12)] + x[_index(i + 15)] + x[_index(i + 18)]
            out[_index(i + 9)] = x[_index(i + 9)] - (before + after) * np.float32(1 / 6)
        for block in range(sizes.shape[1]):
            total = _ZERO
            for k in range(32):
                total += abs(out[_index(32 * block + k)])
            sizes[row, block] = total * np.float32(1 / 32)


@fast_kernel
def greatest_negativity(sharp: Floats32, gains: Floats32, out: Floats32) -> None:
    """Raise `out` to the greatest negativity of any electrode, times its gain in that second."""
    size = sharp.shape[1] // gains.shape[1]
    for row in range(len(sharp)):
        x = sharp[row]
        for second in range(gains.shape[1]):
            gain = -gains[row, second]
            for k in range(size):
                sample = _index(second * size + k)
                out[sample] = max(out[sample], gain * x[sample])


@fast_kernel
def project(signal: Floats32, firsts: Ints, weights: Floats32, out: Floats32) -> None:
    """Fill each row of `out` with a weighted sum of the electrodes, from its first sample on."""
    size = out.shape[1]
    for number in range(len(firsts)):
        # For speed, four vectors (a to d) are made at a time. The last four overlap those before.
        for start in range(0, size, 4 * LANES):
            start = min(start, size - 4 * LANES)
            a = b = c = d = broadcast(0)
            for row in range(len(signal)):
                if weights[number, row] != 0:
                    weight = broadcast(weights[number, row])
                    place = row * signal.shape[1] + firsts[number] + start
                    a += weight * load(signal, place)
                    b += weight * load(signal, place + LANES)
                    c += weight * load(signal, place + 2 * LANES)
                    d += weight * load(signal, place + 3 * LANES)
            for k, total in enumerate((a, b, c, d)):
                store(out, number * size + start + k * LANES, total)


@fast_kernel
def sum_powers(signal: Floats32, firsts: Ints, out: Floats32) -> None:
    """Fill each row of `out` with the squares of all electrodes, from its first sample on."""
    size = out.shape[1]
    for number in range(len(firsts)):
        for start in range(0, size, LANES):
            start = min(start, size - LANES)
            total = broadcast(0)
            for row in range(len(signal)):
                value = load(signal, row * signal.shape[1] + firsts[number] + start)
                total += value * value
            store(out, number * size + start, total)


@fast_kernel
def block_extremes(traces: Floats32, size: int, count: int) -> Floats32:
    """Return the maxima and the negated minima of `count` blocks, as sign by trace by block.

    A block has `size` samples, which is at least LANES, and the last one has the rest too.
    """
    extremes = np.empty((2, len(traces), count), np.float32)
    for number in range(len(traces)):
        for block in range(count):
            first = number * traces.shape[1] + block * size
            stop = first + size if block + 1 < count else (number + 1) * traces.shape[1]
            highest = load(traces, stop - LANES)
            deepest = broadcast(0) - highest
            for place in range(first, stop - LANES, LANES):
                highest = maximum(highest, load(traces, place))
                deepest = maximum(deepest, broadcast(0) - load(traces, place))
            extremes[0, number, block] = max_of_lanes(highest)
            extremes[1, number, block] = max_of_lanes(deepest)
    return extremes


@fast_kernel
def regularity(traces: Floats32, shortest: int, longest: int, out: Floats32) -> None:
    """Write how well the middle of each trace recurs at one period, in the given range of samples.

    That is the lowest of the four peaks that lie one and two periods before and after it.
    """
    middle = traces.shape[1] // 2
    for number in range(len(traces)):
        x = traces[number]
        best = _ZERO
        for period in range(shortest, longest, 2):
            lowest = np.float32(1e30)
            for multiple in (-1, 1, -2, 2):
                # The pulse varies by up to a tenth from one beat to the next.
                slack = 1 + abs(multiple) * period // 14
                first = middle + multiple * period - slack
                peak = _ZERO
                for k in range(2 * slack + 1):
                    peak = max(peak, x[_index(first + k)])
                lowest = min(lowest, peak)
                if lowest <= best:
                    break
            best = max(best, lowest)
        out[number] = best
