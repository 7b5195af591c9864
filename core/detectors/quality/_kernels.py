"""The loops over samples behind statistics.py. Its tests hold them to plain numpy."""

import numpy as np

from refminute.core.common.arrays import Floats, Floats32, Ints
from refminute.core.common.compiling import fast_kernel, kernel
from refminute.core.common.float_vectors import (
    LANES,
    broadcast,
    load,
    max_of_lanes,
    maximum,
    sum_of_lanes,
)

_ZERO = np.float32(0)


@kernel("reassoc", "contract")
def tone_amplitudes(samples: Floats, firsts: Ints, basis: Floats32, out: Floats32) -> None:
    """Write the amplitude of each tone in each second, or NaN where a sample is missing.

    `basis` has a row for the cosine and a row for the sine of each tone, already windowed.
    """
    size = basis.shape[1]
    centred = np.empty(size, np.float32)
    for second in range(len(firsts)):
        own = samples[firsts[second] : firsts[second] + size]
        for i in range(size):
            centred[i] = own[i] - own[0]
        for tone in range(len(out)):
            cosine = sine = _ZERO
            for i in range(size):
                cosine += centred[i] * basis[2 * tone, i]
                sine += centred[i] * basis[2 * tone + 1, i]
            out[tone, second] = np.hypot(cosine, sine)


@fast_kernel
def remove_drift(rows: Floats32, rate_hz: int) -> None:
    """Subtract from each sample its mean over the surrounding second. The rate is a power of 2."""
    half = rate_hz // 2
    count = rows.shape[1]
    sums = np.empty((2, count), np.float32)
    for samples in rows:
        # Adding a signal to itself at shifts that double gives its running sum.
        source = samples
        shift = 1
        turn = 0
        while shift < rate_hz:
            target = sums[turn]
            shifted = source[shift:]
            for i in range(count - 2 * shift + 1):
                target[i] = source[i] + shifted[i]
            source = target
            shift *= 2
            turn = 1 - turn
        inner = samples[half : count - half]
        for i in range(len(inner)):
            inner[i] -= source[i] * np.float32(1 / rate_hz)
        samples[:half] = 0
        samples[count - half :] = 0


@fast_kernel
def sizes_by_second(rows: Floats32, powers: Floats32, means: Floats32, maxima: Floats32) -> None:
    """Write the power of each second, and its mean and its greatest change over two samples.

    The outer two seconds get no changes.
    """
    seconds = powers.shape[1]
    size = rows.shape[1] // seconds
    for row in range(len(rows)):
        for second in range(seconds):
            first = row * rows.shape[1] + second * size
            powers[row, second] = _mean_product(rows, first, first, size)
            if 0 < second < seconds - 1:
                total = greatest = broadcast(0)
                for i in range(first, first + size, LANES):
                    step = load(rows, i + 1) - load(rows, i - 1)
                    step = maximum(step, broadcast(0) - step)
                    total += step
                    greatest = maximum(greatest, step)
                means[row, second] = sum_of_lanes(total) / np.float32(size)
                maxima[row, second] = max_of_lanes(greatest)


@kernel()
def best_correlations(rows: Floats32, sizes: Floats32, pairs: Ints, out: Floats32) -> None:
    """Raise each second of a pair's first row to its absolute correlation with the other row."""
    count = rows.shape[1]
    size = count // sizes.shape[1]
    for pair in range(len(pairs)):
        row, other = pairs[pair, 0], pairs[pair, 1]
        for second in range(sizes.shape[1]):
            first = second * size
            product = _mean_product(rows, row * count + first, other * count + first, size)
            correlation = abs(product) / sizes[row, second] / sizes[other, second]
            # That of a flat second is NaN, and fails this test.
            if correlation > out[row, second]:
                out[row, second] = correlation


@kernel()
def _mean_product(values: Floats32, first: int, other: int, size: int) -> np.float32:
    """Return the mean product of the `size` values from two flat indices on."""
    total = broadcast(0)
    for i in range(0, size, LANES):
        total += load(values, first + i) * load(values, other + i)
    return np.float32(sum_of_lanes(total) / np.float32(size))
