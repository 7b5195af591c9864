"""These kernels compute the Jensen-Shannon divergence of two Gaussian kernel densities.

Samples are spread over an even grid with cubic B-spline weights. That adds the same variance,
a third of a squared step, wherever a sample falls, so a kernel narrowed by as much undoes it even
for coarsely quantised signals. The same weights turn a sum over samples into a sum over nodes.

Only the stretch where both densities matter gets a grid. No sample lies more than sqrt(n) standard
deviations from the mean, so the grid's size is bounded whatever the outliers.

Densities here are not normalised: they count samples per grid step.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from refminute.core.common.arrays import Floats, Ints
from refminute.core.common.compiling import kernel
from refminute.core.common.vectors import load, store
from refminute.core.measures._arguments import read_only
from refminute.core.measures._simd import (
    add_in_any_order,
    fast_max,
    fast_min,
    from_bits,
    to_bits,
)

# The settings of the grids are our own choice. They keep the divergence within 1e-4 of
# equation 15, which tests/core/test_jsd.py checks.
# The reference's coarsest grid has this many nodes per bandwidth.
_BASE_NODES = 5.0
# The prepared grids serve segments up to e ** 12 times as wide as the reference.
_MAX_PREPARED_LOG_RATIO = 12.0
# Beyond the first three levels, a prepared grid has fewer nodes than this.
_MAX_PREPARED_NODES = 8192
# A kernel is cut off where it has fallen to e ** -13 of the wider kernel's peak.
_NEGLIGIBLE_LOG_HEIGHT = 13.0
# A grid has at least this many nodes per bandwidth.
_MIN_NODES_PER_BANDWIDTH = 4.0
# This scales how the nodes per bandwidth grow as the two bandwidths move apart.
_RESOLUTION_GAIN = 2.8
# A kernel is applied directly on a grid up to this many times finer than it needs.
_MAX_DIRECT_OVERSAMPLING = 6.0

# Our own choice: outside this range, the arithmetic could underflow or overflow float64.
_MIN_VARIANCE = 1e-290
_MAX_VARIANCE = 1e290
# This many samples are handled at a time, to stay in the first-level cache.
_BLOCK_SAMPLES = 256
# Each sample of a block goes to this spare cell if it lies off the grid. See `_bin_samples`.
_SPARE_CELLS = np.arange(_BLOCK_SAMPLES) % 4 + 0.5
# From this number up to twice it, floats are whole numbers, which their low bits spell out.
_WHOLE_FLOATS = 2.0**52
# The columns are the four cubic B-spline weights, as polynomials in a sample's fraction of a step.
# The highest power comes first.
_SPLINE = np.array([(-1, 3, -3, 1), (3, -6, 3, 0), (-3, 0, 3, 0), (1, 4, 1, 0)]) / 6
# The convolution sums this many nodes at a time, which keeps several registers busy.
_LANES = 32

# Kernels allow only "contract": more would reorder the subtractions that take off a large offset.


class ReferenceGrids(NamedTuple):
    """This holds a reference on grids whose step halves at each level, with node 0 at ``low``."""

    samples: Floats  # These are sorted.
    low: float
    high: float
    bandwidth: float
    # The weights and the density hold all levels, end to end.
    weights: Floats
    density: Floats
    # Each level has its node 0 at this index.
    level_origins: Ints
    # This is the density as a B-spline with the step of level 2, for grids finer than any level.
    spline: Floats
    spline_origin: int


def prepare_reference(samples: Floats) -> ReferenceGrids | None:
    """Return the reference on its grids, or None if it is flat or not finite."""
    samples = read_only(samples)
    low, high, bandwidth = _extent(samples, False)
    if math.isnan(bandwidth):
        return None
    step = bandwidth / _BASE_NODES
    reach = _kernel_radius(_MAX_PREPARED_LOG_RATIO)
    margin = math.ceil(reach * _BASE_NODES) + 4
    count = math.ceil((high - low) / step) + 2 * margin
    finest_level = max(2, math.ceil(math.log2(_MAX_PREPARED_NODES / count)) - 1)
    weights = [
        _bin_samples(
            samples,
            False,
            low,
            step / 2**finest_level,
            -margin << finest_level,
            count << finest_level,
        )
    ]
    for _ in range(finest_level):
        # A B-spline is exactly this sum of B-splines of half its width.
        weights.insert(0, np.convolve(weights[0], [0.125, 0.5, 0.75, 0.5, 0.125], "same")[::2])
    nodes = 4 * _BASE_NODES
    radius = 2 * int(reach * nodes / 2)
    padding = np.zeros(radius + 4)
    spline = _convolve_gaussian(np.concatenate([padding, weights[2], padding]), nodes, 2.0, radius)
    finest_density = _interpolate(spline, 4.0, 4 / 2**finest_level, count << finest_level)
    density = [
        finest_density[:: 1 << (finest_level - level)] * 2 ** (finest_level - level)
        for level in range(finest_level + 1)
    ]
    level_origins = np.array(
        [((count + margin) << level) - count for level in range(finest_level + 1)], np.int64
    )
    sorted_samples = read_only(np.sort(samples))
    tables = np.concatenate(weights), np.concatenate(density)
    return ReferenceGrids(
        sorted_samples, low, high, bandwidth, *tables, level_origins, spline, 4 * margin + 4
    )


@kernel("contract")
def _kernel_radius(log_ratio: float) -> float:
    """Return the radius, in bandwidths, beyond which a Gaussian kernel is negligible.

    It is judged beside a kernel that is e ** log_ratio times as wide.
    """
    return math.sqrt(2.0 * (log_ratio + _NEGLIGIBLE_LOG_HEIGHT))


@kernel("contract")
def _nodes_per_bandwidth(log_ratio: float) -> float:
    """Return how many nodes per bandwidth a grid needs.

    It grows with the ratio of the bandwidths, since a much taller density meets the other far out,
    where it is steep.
    """
    nodes = _RESOLUTION_GAIN * math.sqrt(1.0 + 2.0 * log_ratio)
    return fast_max(_MIN_NODES_PER_BANDWIDTH, nodes)  # type: ignore[no-any-return]


@kernel("contract")
def _extent(row: Floats, differences: bool) -> tuple[float, float, float]:
    """Return (low, high, bandwidth) of the row or of its differences.

    All three are NaN if the samples are flat or not finite.
    """
    n = row.size - differences
    # Moments about a sample keep their digits under a large offset, and are 0 for a flat row.
    first = low = high = row[1] - row[0] if differences else row[0]
    total = squares = 0.0
    for i in range(n):
        value = row[i + 1] - row[i] if differences else row[i]
        low = fast_min(low, value)
        high = fast_max(high, value)
        total = add_in_any_order(total, value - first)
        squares = add_in_any_order(squares, (value - first) * (value - first))
    variance = (squares - total / n * total) / (n - 1)
    if not _MIN_VARIANCE < variance < _MAX_VARIANCE:
        return math.nan, math.nan, math.nan
    # This is the paper's bandwidth, 1.06 s n^(-1/5).
    return low, high, 1.06 * math.sqrt(variance) * math.exp(-0.2 * math.log(n))


@kernel()
def _add_spline(cells: Floats, offset: Any, fraction: float, spline: tuple[Any, ...]) -> None:
    """Add a sample's four B-spline weights to the cell that begins at ``offset``.

    Only the low 32 bits of ``offset`` count. ``spline`` holds the rows of _SPLINE as vectors.
    """
    cubic, square, linear, constant = spline
    weights = ((cubic * fraction + square) * fraction + linear) * fraction + constant
    index = np.uint32(offset)
    store(cells, index, load(cells, index, 4) + weights)


@kernel("contract")
def _bin_samples(
    row: Floats, differences: bool, origin: float, step: float, first: int, count: int
) -> Floats:
    """Return the samples' weights at ``origin + k * step``, for ``count`` k from ``first`` on.

    The samples are the row's values or, with ``differences``, the steps between them.
    """
    # Cell c holds four weights, for nodes c - 7 to c - 4. Adding to overlapping places, or to one
    # place twice running, stalls the processor. So cell c lies in row c % 4, and samples take turns
    # between two copies of the rows. Those off the grid go to four spare cells at each end.
    row_length = (count // 4 + 4) * 4
    copy = 4 * row_length
    cells = np.empty(2 * copy)
    for i in range(cells.size):
        cells[i] = 0.0
    cell_offsets = np.empty(_BLOCK_SAMPLES, np.int64)
    fractions = np.empty(_BLOCK_SAMPLES)
    scale = 1.0 / step
    shift = 6.0 - first
    last = count + 7.0
    # Known constants would be loaded again for every sample, on a processor with few registers.
    one = step / step
    spline = (
        load(_SPLINE, (0, 0), 4) * one,
        load(_SPLINE, (1, 0), 4) * one,
        load(_SPLINE, (2, 0), 4) * one,
        load(_SPLINE, (3, 0), 4) * one,
    )
    # A branch in the loop would be compiled to masked loads, which are slow without AVX-512.
    previous_weight = 1.0 if differences else 0.0
    for start in range(0, row.size - differences, _BLOCK_SAMPLES):
        size = min(_BLOCK_SAMPLES, row.size - differences - start)
        for i in range(size):
            previous = row[np.uint64(start + i)]
            sample = row[np.uint64(start + i + differences)] - previous_weight * previous
            position = (sample - origin) * scale + shift
            position = fast_min(fast_max(position, _SPARE_CELLS[i]), last + _SPARE_CELLS[i])
            # This rounds down more quickly than a conversion to an integer and back.
            rounded = position + (_WHOLE_FLOATS - 0.5)
            cell = to_bits(rounded)
            cell_offsets[i] = (cell & 3) * np.uint32(row_length - 1) + cell
            fractions[i] = position - (rounded - _WHOLE_FLOATS)
        half = size >> 1
        for i in range(half):
            early, late = cell_offsets[i], cell_offsets[half + i]
            _add_spline(cells, early, fractions[i], spline)
            _add_spline(cells, late + copy, fractions[half + i], spline)
        if size & 1:
            _add_spline(cells, cell_offsets[size - 1], fractions[size - 1], spline)
    weights = np.empty(count)
    for k in range(count):
        weights[k] = 0.0
    for remainder in range(4):
        cell_row = cells[remainder * (row_length - 1) + 7 :]
        its_copy = cell_row[copy:]
        for k in range(count):
            weights[k] += cell_row[k] + its_copy[k]
    return weights


@kernel("contract")
def _convolve_gaussian(
    weights: Floats, bandwidth: float, spline_passes: float, radius: int
) -> Floats:
    """Convolve the weights with a Gaussian kernel whose bandwidth is given in grid steps.

    The result lacks ``radius`` nodes, an even number, at each end. The kernel is narrowed to make
    up for ``spline_passes`` passes through a B-spline.
    """
    variance = bandwidth * bandwidth - spline_passes / 3.0
    taps = np.empty(radius + 1)
    tap = 1.0 / math.sqrt(2.0 * math.pi * variance)
    tap_ratio = math.exp(-0.5 / variance)
    ratio_factor = tap_ratio * tap_ratio
    # The ratio of neighbouring taps falls by a constant factor, so one exponential gives them all.
    for j in range(radius + 1):
        taps[radius - j] = tap
        tap *= tap_ratio
        tap_ratio *= ratio_factor
    count = weights.size - 2 * radius
    density = np.empty(count)
    if count < _LANES:
        for k in range(count):
            total = taps[radius] * weights[k + radius]
            for j in range(radius):
                total += taps[j] * (weights[k + j] + weights[k + 2 * radius - j])
            density[k] = total
        return density
    for start in range(0, count, _LANES):
        # The last nodes overlap the ones before, so as not to run past the end.
        k = min(start, count - _LANES)
        totals = load(weights, k + radius, _LANES) * taps[radius]
        for j in range(radius):
            pairs = load(weights, k + j, _LANES) + load(weights, k + 2 * radius - j, _LANES)
            totals = totals + pairs * taps[j]
        store(density, k, totals)
    return density


@kernel("contract")
def _interpolate(spline: Floats, start: float, stride: float, count: int) -> Floats:
    """Evaluate a density's cubic B-spline on another grid. It is zero beyond the spline's ends."""
    values = np.empty(count)
    for k in range(count):
        position = start + k * stride
        value = 0.0
        if 1.0 <= position < spline.size - 2.0:
            node = int(position)
            f = position - node
            a, b, c, d = spline[node - 1], spline[node], spline[node + 1], spline[node + 2]
            cubic = d - a + 3.0 * (b - c)
            value = a + 4.0 * b + c + f * (3.0 * (c - a) + f * (3.0 * (a + c - b - b) + f * cubic))
        values[k] = value * (stride / 6.0)
    return values


@kernel("contract")
def _density_on_grid(
    row: Floats,
    differences: bool,
    extent: tuple[float, float, float],
    log_ratio: float,
    grid: tuple[float, float, int, int],
) -> tuple[Floats, Floats]:
    """Return the weights and the density of the segment, or of the reference, on the grid.

    With ``differences``, the steps between the row's values are the samples.
    ``extent`` is (low, high, bandwidth) and ``grid`` is (origin, step, first, count). ``log_ratio``
    is 0 for the wider of the two.
    """
    low, high, bandwidth = extent
    origin, step, first, count = grid
    nodes = bandwidth / step
    is_direct = nodes <= _MAX_DIRECT_OVERSAMPLING * _nodes_per_bandwidth(log_ratio)
    radius = 2 * int(_kernel_radius(log_ratio) * (nodes if is_direct else _BASE_NODES) / 2) + 2
    if is_direct:
        weights = _bin_samples(row, differences, origin, step, first - radius, count + 2 * radius)
        return weights[radius:-radius], _convolve_gaussian(weights, nodes, 1.0, radius)
    # A kernel that spans many nodes is cheaper on a coarse grid of its own.
    coarse_step = bandwidth / _BASE_NODES
    margin = radius + 3
    coarse_count = int((high - low) / coarse_step) + 2 * (margin + radius)
    coarse = _bin_samples(row, differences, low, coarse_step, -margin - radius, coarse_count)
    spline = _convolve_gaussian(coarse, _BASE_NODES, 2.0, radius)
    stride = step / coarse_step
    start = (origin - low) / coarse_step + first * stride + margin
    density = _interpolate(spline, start, stride, count)
    return _bin_samples(row, differences, origin, step, first, count), density


@kernel("contract")
def _count_below(ordered: Floats, origin: float, distance: float) -> int:
    """Return how many of the sorted samples lie less than ``distance`` above ``origin``."""
    below, above = 0, ordered.size
    while below < above:
        middle = (below + above) >> 1
        if ordered[middle] - origin < distance:
            below = middle + 1
        else:
            above = middle
    return below


@kernel("contract")
def _log_ratio(larger: float, smaller: float) -> float:
    """Return ln(larger / smaller) to within 1e-9, with one division, in a form that vectorises."""
    # A float's bits grow nearly as its logarithm, so this power of 2 is near the ratio.
    exponent_bits = (to_bits(larger) - to_bits(smaller) + 2**51) & -(2**52)
    scaled: float = from_bits(to_bits(smaller) + exponent_bits)
    t = (larger - scaled) / (larger + scaled)
    u = t * t
    series = 2.0 + u * (2 / 3 + u * (2 / 5 + u * (2 / 7 + u * (2 / 9 + u * (2 / 11)))))
    return t * series + math.log(2.0) * float(np.int32(exponent_bits >> 52))


@kernel("contract")
def _overlap(weights: Floats, own: Floats, other: Floats) -> float:
    """Return the sum of ln(1 + other / own) over the samples behind ``weights``."""
    total = 0.0
    for k in range(weights.size - 4):
        # Sharpened, the weights interpolate between nodes instead of blurring them.
        near, far = weights[k + 1] + weights[k + 3], weights[k] + weights[k + 4]
        weight = 1.5 * weights[k + 2] - (10 / 36) * near + (1 / 36) * far
        density = fast_max(own[k + 2], 1e-300)
        both = density + fast_max(other[k + 2], 0.0)
        total = add_in_any_order(total, weight * _log_ratio(both, density))
    return total


@kernel("contract")
def divergences(reference: ReferenceGrids, rows: Floats, differences: bool, result: Floats) -> None:
    """Write each row's divergence from the reference into ``result``.

    This is equation 15 of Ré, Díaz and Aguirre Varela, computed as the entropy of the two sides'
    weights less their overlap.
    """
    segment_size = rows.shape[1] - differences
    n = segment_size + reference.samples.size
    share = segment_size / n
    # A plain False would make numba compile the kernels that take it a second time.
    no_differences = bool(0)
    ceiling = -share * math.log(share) - (1.0 - share) * math.log(1.0 - share)
    for row in range(rows.shape[0]):
        low, high, bandwidth = _extent(rows[row], differences)
        if math.isnan(bandwidth):
            result[row] = math.nan
            continue
        log_ratio = math.log(bandwidth / reference.bandwidth)
        segment_log_ratio = fast_max(-log_ratio, 0.0)
        reference_log_ratio = fast_max(log_ratio, 0.0)
        max_step = fast_min(bandwidth, reference.bandwidth) / _nodes_per_bandwidth(abs(log_ratio))
        step = reference.bandwidth / _BASE_NODES
        level = 0
        while step > max_step:
            step = 0.5 * step
            level += 1
        is_prepared = level < reference.level_origins.size and log_ratio <= _MAX_PREPARED_LOG_RATIO
        # Measured from the narrower side, positions keep their digits on the finest of grids.
        origin = reference.low if is_prepared or log_ratio > 0.0 else low
        segment_reach = _kernel_radius(segment_log_ratio) * bandwidth
        reference_reach = _kernel_radius(reference_log_ratio) * reference.bandwidth
        start = fast_max((low - origin) - segment_reach, (reference.low - origin) - reference_reach)
        stop = fast_min(
            (high - origin) + segment_reach, (reference.high - origin) + reference_reach
        )
        if stop <= start:
            result[row] = ceiling
            continue
        first = int(start / step) - 2
        count = int(stop / step) + 3 - first
        grid = (origin, step, first, count)
        weights, density = _density_on_grid(
            rows[row], differences, (low, high, bandwidth), segment_log_ratio, grid
        )
        if is_prepared:
            offset = reference.level_origins[level] + first
            reference_weights = reference.weights[offset : offset + count]
            reference_density = reference.density[offset : offset + count]
        elif log_ratio < 0.0:
            # The grid is a sliver of the reference, so few of its samples need a visit.
            begin = _count_below(reference.samples, origin, (first - 2) * step)
            end = _count_below(reference.samples, origin, (first + count + 1) * step)
            reference_weights = _bin_samples(
                reference.samples[begin:end], no_differences, origin, step, first, count
            )
            scale = 4.0 * _BASE_NODES / reference.bandwidth
            position = ((origin - reference.low) + first * step) * scale + reference.spline_origin
            reference_density = _interpolate(reference.spline, position, step * scale, count)
        else:
            extent = (reference.low, reference.high, reference.bandwidth)
            reference_weights, reference_density = _density_on_grid(
                reference.samples, no_differences, extent, reference_log_ratio, grid
            )
        overlap = _overlap(weights, density, reference_density) + _overlap(
            reference_weights, reference_density, density
        )
        result[row] = ceiling - overlap / n
