"""The compiled loops of network.py.

Seconds are the first axis of the arrays, so that one second's derivations lie together in memory.
The width of a layer must be a multiple of LANES.
"""

import numpy as np

from refminute.core.common.arrays import Floats32, Ints
from refminute.core.common.compiling import fast_kernel, kernel
from refminute.core.common.float_vectors import LANES, broadcast, load, maximum, sum_of_lanes
from refminute.core.common.vectors import store

_ZERO = np.float32(0)
# An unsigned index spares numba the test for a negative one.
_index = np.uintp


@kernel()
def embed(
    level: Floats32,
    quantised: Floats32,
    baseline_level: Floats32,
    max_level_change: float,
    weights: Floats32,
    biases: Floats32,
) -> Floats32:
    """Return the first layer's output, with a row for each derivation in each second.

    Its inputs are the features and then the change in level. Each derivation has its own biases.
    """
    derivations, seconds, features = quantised.shape
    width = weights.shape[1]
    limit = np.float32(max_level_change)
    embedded = np.empty((seconds * derivations, width), np.float32)
    inputs = np.empty(features + 1, np.float32)
    zero = broadcast(0)
    for second in range(seconds):
        for derivation in range(derivations):
            change = level[derivation, second] - baseline_level[derivation]
            change = min(max(change, -limit), limit)
            # The features of a flat signal are only rounding noise, so they are set to zero.
            gain = np.float32(change > -limit)
            for k in range(features):
                inputs[k] = gain * np.float32(quantised[derivation, second, k])
            inputs[features] = change
            for column in range(0, width, LANES):
                total = load(biases, derivation * width + column)
                for k in range(features + 1):
                    total += broadcast(inputs[k]) * load(weights, k * width + column)
                row = second * derivations + derivation
                store(embedded, row * width + column, maximum(total, zero))
    return embedded


@fast_kernel
def pool_derivations(
    projections: Floats32,
    bias: Floats32,
    mixing: Floats32,
    output_weights: Floats32,
    bounds: Ints,
    window: tuple[int, int],
    max_logit: float,
) -> tuple[Floats32, Floats32]:
    """Finish the context layer, give each derivation its logit, and pool over the derivations.

    `projections` holds, side by side, what a derivation gives to itself, to the seconds around and
    to its neighbours. The last of `output_weights` is the bias. Return the pooled values by second
    (the attention-weighted mean, the plain mean and the log of the mean attention), and the logits
    as derivation by second.
    """
    seconds = len(projections)
    derivations = len(mixing)
    width = len(bias)
    pooled = np.zeros((seconds, 2 * width + 1), np.float32)
    logits = np.empty((derivations, seconds), np.float32)
    context = np.empty(width, np.float32)
    neighbours = np.empty(mixing.shape, np.int64)
    neighbour_counts = np.zeros(derivations, np.int64)
    for row in range(derivations):
        for other in range(derivations):
            neighbours[row, neighbour_counts[row]] = other
            neighbour_counts[row] += mixing[row, other] != 0
    zero = broadcast(0)
    # These are the distances in `projections` from one derivation and one second to the next.
    row_step = 3 * width
    second_step = derivations * row_step
    for second in range(seconds):
        first = max(bounds[second, 0], second - window[0])
        stop = min(bounds[second, 1], second + window[1] + 1)
        share = broadcast(1 / (stop - first))
        sums = pooled[second]
        total_attention = _ZERO
        for row in range(derivations):
            products = zero
            for column in range(0, width, LANES):
                around = zero
                for other in range(first, stop):
                    around += load(
                        projections, other * second_step + row * row_step + width + column
                    )
                place = second * second_step + column
                total = load(projections, place + row * row_step) + load(bias, column)
                total += share * around
                for number in range(neighbour_counts[row]):
                    other = neighbours[row, number]
                    theirs = load(projections, place + other * row_step + 2 * width)
                    total += broadcast(mixing[row, _index(other)]) * theirs
                total = maximum(total, zero)
                store(context, column, total)
                products += total * load(output_weights, column)
            logit = sum_of_lanes(products) + output_weights[width]
            logits[row, second] = min(max(logit, -max_logit), max_logit)
            # The likelier a derivation is to show a seizure, the more it counts.
            attention = np.exp(logits[row, second])
            total_attention += attention
            for column in range(0, width, LANES):
                total = load(context, column)
                store(sums, column, load(sums, column) + broadcast(attention) * total)
                store(sums, width + column, load(sums, width + column) + total)
        for k in range(width):
            sums[k] /= total_attention
            sums[_index(width + k)] /= np.float32(derivations)
        sums[2 * width] = np.log(total_attention / np.float32(derivations))
    return pooled, logits


@fast_kernel
def running_means(values: Floats32, bounds: Ints, windows: Ints) -> Floats32:
    """Return the running means over each window, side by side.

    A mean takes only the seconds that exist, so that the edge of a stretch looks like its middle.
    """
    seconds, width = values.shape
    means = np.empty((seconds, len(windows) * width), np.float32)
    for second in range(seconds):
        for number in range(len(windows)):
            first = max(bounds[second, 0], second - windows[number, 0])
            stop = min(bounds[second, 1], second + windows[number, 1] + 1)
            for column in range(0, width, LANES):
                total = broadcast(0)
                for other in range(first, stop):
                    total += load(values, other * width + column)
                place = (second * len(windows) + number) * width + column
                store(means, place, total * broadcast(1 / (stop - first)))
    return means
