"""The compiled loops that both screens use, and those of a candidate's mean wave.

Signals are laid out as sample by derivation, with at least LANES derivations. Where their number is
no multiple of that, the last vector overlaps the one before.
"""

import numpy as np

from refminute.core.common.arrays import Bools, Floats, Floats32, Ints
from refminute.core.common.compiling import fast_kernel
from refminute.core.common.float_vectors import LANES, broadcast, load
from refminute.core.common.vectors import store


@fast_kernel
def powers_by_second(samples: Floats32, rate: int) -> Floats32:
    """Return the mean square of each second, as second by derivation."""
    width = samples.shape[1]
    powers = np.empty((len(samples) // rate, width), np.float32)
    for second in range(len(powers)):
        for column in range(0, width, LANES):
            column = min(column, width - LANES)
            total = broadcast(0)
            for index in range(second * rate, (second + 1) * rate):
                value = load(samples, index * width + column)
                total += value * value
            store(powers, second * width + column, total * broadcast(1 / rate))
    return powers


@fast_kernel
def running_mean(values: Floats32, reach: int) -> Floats32:
    """Return the mean of each row and the `reach` rows to either side, mirrored at the ends."""
    count, width = values.shape
    means = np.empty_like(values)
    for row in range(count):
        for column in range(0, width, LANES):
            column = min(column, width - LANES)
            total = broadcast(0)
            for other in range(row - reach, row + reach + 1):
                while not 0 <= other < count:
                    other = -1 - other if other < 0 else 2 * count - 1 - other
                total += load(values, other * width + column)
            store(means, row * width + column, total * broadcast(1 / (2 * reach + 1)))
    return means


@fast_kernel
def scaled(samples: Floats32, gains: Floats32, step: int) -> Floats32:
    """Return every `step`th sample times the gain of its second."""
    width = samples.shape[1]
    out = np.empty((len(samples) // step, width), np.float32)
    rate = len(out) // len(gains)
    for second in range(len(gains)):
        for column in range(0, width, LANES):
            column = min(column, width - LANES)
            gain = load(gains, second * width + column)
            for index in range(second * rate, (second + 1) * rate):
                value = load(samples, index * step * width + column)
                store(out, index * width + column, gain * value)
    return out


@fast_kernel
def mean_cycle(
    waves: Floats32, firsts: Ints, length: int, counts: Bools, is_used: Bools, max_size: float
) -> tuple[Floats, Floats, Floats]:
    """Average the cycles that begin at `firsts`, with 0 where `counts` says that one does not.

    In each derivation, no cycle counts for more than `max_size` times the median one. Return the
    mean as sample by derivation, without its level and with 0 unless a derivation `is_used`. Also
    return its height in each derivation, and its product with each cycle.
    """
    width = waves.shape[1]
    cycles = len(firsts)
    weights = np.empty((cycles, width), np.float32)
    for cycle in range(cycles):
        weights[cycle] = powers_by_second(waves[firsts[cycle] : firsts[cycle] + length], length)[0]
    ordered = np.empty(cycles, np.float32)
    for column in range(width):
        # This is an insertion sort.
        for cycle in range(cycles):
            place = cycle
            while place and ordered[place - 1] > weights[cycle, column]:
                ordered[place] = ordered[place - 1]
                place -= 1
            ordered[place] = weights[cycle, column]
        limit = max_size**2 * (ordered[(cycles - 1) // 2] + ordered[cycles // 2]) / 2
        for cycle in range(cycles):
            power = weights[cycle, column]
            weight = np.sqrt(limit / power) if power > limit else 1.0
            is_counted = column < len(is_used) and is_used[column] and counts[cycle, column]
            weights[cycle, column] = weight / cycles if is_counted else 0.0
    padded = np.empty((length, width), np.float32)
    for column in range(0, width, LANES):
        column = min(column, width - LANES)
        level = broadcast(0)
        for index in range(length):
            total = broadcast(0)
            for cycle in range(cycles):
                value = load(waves, (firsts[cycle] + index) * width + column)
                total += load(weights, cycle * width + column) * value
            store(padded, index * width + column, total)
            level += total * broadcast(1 / length)
        for index in range(length):
            store(padded, index * width + column, load(padded, index * width + column) - level)
    mean = np.empty((length, len(is_used)))
    heights = np.empty(len(is_used))
    for column in range(len(is_used)):
        lowest = highest = padded[0, column]
        for index in range(length):
            mean[index, column] = padded[index, column]
            lowest = min(lowest, padded[index, column])
            highest = max(highest, padded[index, column])
        heights[column] = highest - lowest
    products = np.zeros(cycles)
    flat_mean = padded.ravel()
    for cycle in range(cycles):
        own = waves.ravel()[firsts[cycle] * width :]
        product = np.float32(0)
        for index in range(len(flat_mean)):
            product += own[index] * flat_mean[index]
        products[cycle] = product
    return mean, heights, products
