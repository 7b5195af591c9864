"""The compiled loops that both screens use, and those of a candidate's mean wave.

Signals are laid out as sample by derivation, with at least LANES derivations. Where their number is
no multiple of that, the last vector overlaps the one before.
"""

from typing import Any

import numpy as np

from refminute.core.common.arrays import Bools, Floats, Floats32, Ints
from refminute.core.common.compiling import fast_kernel
from refminute.core.common.float_vectors import LANES, broadcast, if_greater, load, maximum
from refminute.core.common.vectors import store


@fast_kernel
def powers_by_second(samples: Floats32, rate: int) -> Floats32:
    """Return the mean square of each second, as second by derivation."""
    width = samples.shape[1]
    powers = np.empty((len(samples) // rate, width), np.float32)
    for second in range(len(powers)):
        for column in range(0, width, LANES):
            column = min(column, width - LANES)
            total = _sum_of_squares(samples, second * rate, rate, column)
            store(powers, second * width + column, total * broadcast(1 / rate))
    return powers


@fast_kernel
def _sum_of_squares(samples: Floats32, first: int, count: int, column: int) -> Any:
    """Return the sum over `count` samples for one vector of derivations."""
    total = broadcast(0)
    for index in range(first, first + count):
        value = load(samples, index * samples.shape[1] + column)
        total += value * value
    return total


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
        for column in range(0, width, LANES):
            column = min(column, width - LANES)
            squares = _sum_of_squares(waves, firsts[cycle], length, column)
            store(weights, cycle * width + column, squares)
    # Exchanging neighbours as often as there are cycles sorts every derivation's powers at once.
    ordered = weights.copy()
    for column in range(0, width, LANES):
        column = min(column, width - LANES)
        for turn in range(cycles):
            for place in range(turn % 2 * width + column, (cycles - 1) * width, 2 * width):
                first, second = load(ordered, place), load(ordered, place + width)
                store(ordered, place, if_greater(first, second, second, first))
                store(ordered, place + width, maximum(first, second))
    for column in range(width):
        limit = (
            max_size**2 * (ordered[(cycles - 1) // 2, column] + ordered[cycles // 2, column]) / 2
        )
        is_column_used = column < len(is_used) and is_used[column]
        for cycle in range(cycles):
            power = weights[cycle, column]
            weight = np.sqrt(limit / power) if power > limit else 1.0
            weights[cycle, column] = (
                weight / cycles if is_column_used and counts[cycle, column] else 0
            )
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
