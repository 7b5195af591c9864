"""These kernels compute approximate and sample entropy from exact counts of matching templates.

`_ranks.py` replaces a window's samples by their ranks. `_short_windows.py` or `_long_windows.py`
then counts the matches. Both give the same counts, and each is the quicker at its own lengths.
"""

import math
from typing import NamedTuple

import numpy as np

from refminute.core.common.arrays import Bools, Floats
from refminute.core.common.compiling import kernel
from refminute.core.measures._long_windows import BitSets, allocate_bit_sets, count_with_bit_sets
from refminute.core.measures._ranks import (
    RANGE_LANES,
    Counts,
    Ranks,
    find_ranges,
    finish_sort,
    rank_templates,
)
from refminute.core.measures._short_windows import (
    MAX_SHORT_SAMPLES,
    Comparisons,
    allocate_comparisons,
    count_by_comparing,
    prepare_comparisons,
)

# Arrays that are written a vector at a time have this many spare elements.
_SPARE_ELEMENTS = 32
# A product below 2 to this power fits into float64.
_MAX_PRODUCT_BITS = 1023


class Workspace(NamedTuple):
    """These are the working arrays for windows of any length. Rank n is a sample past the end."""

    # These are the sorted samples, and the index of each in the window.
    values: Floats
    times: Ranks
    # The samples within r of each rank have the ranks from `low` up to `high`.
    low: Ranks
    high: Ranks
    # This is the rank of each sample of the window.
    ranks_in_time: Ranks
    # Template p is the one whose first sample has rank p. Its sample k has the rank in row k.
    template_ranks: Ranks
    # This is how many other templates match each one, at the order and at one sample more.
    counts: Counts


Workspaces = tuple[Workspace, Comparisons | None, BitSets | None]


def allocate_workspace(size: int, order: int) -> Workspaces:
    """Return the three sets of working arrays that `entropies` takes, for this length of window."""
    work = Workspace(
        values=np.full(size + RANGE_LANES, np.inf),
        times=np.zeros(size, np.uint32),
        low=np.zeros(size + RANGE_LANES, np.uint32),
        high=np.zeros(size + RANGE_LANES, np.uint32),
        ranks_in_time=np.full(size + order, size, np.uint32),
        template_ranks=np.tile(np.arange(size, dtype=np.uint32), (order + 1, 1)),
        counts=np.zeros((2, size + _SPARE_ELEMENTS), np.int32),
    )
    if size <= MAX_SHORT_SAMPLES:
        return work, allocate_comparisons(size, order), None
    return work, None, allocate_bit_sets(size, order)


@kernel("reassoc")
def _sum_counts(counts: Counts) -> tuple[int, float]:
    """Return the sum of the counts, and the sum of their logarithms with each count 1 higher."""
    n = len(counts)
    total = 0
    for p in range(n):
        total += counts[p]
    # One logarithm serves the product of many counts. Multiples of 16 suit the vector registers.
    step = int(_MAX_PRODUCT_BITS / math.log2(n)) // 16 * 16
    logs = 0.0
    for start in range(0, n, step):
        product = 1.0
        for p in range(np.uint64(start), np.uint64(min(start + step, n))):
            product *= counts[p] + 1.0
        logs += math.log(product)
    return total, logs


@kernel()
def entropies(
    windows: Floats,
    sorted_keys: Ranks,
    deviations: Floats,
    radii: Floats,
    tie_share: float,
    work: Workspace,
    comparisons: Comparisons | None,
    bit_sets: BitSets | None,
    result: Floats,
    tied: Bools,
) -> None:
    """Write each window's approximate and sample entropy into its row of `result`, if they exist.

    `radii` holds each window's r. `tied` is set where a distance equals r, or lies below it by no
    more than the share `tie_share`.
    """
    values, times, low, high, ranks_in_time, template_ranks, counts = work
    n = windows.shape[1]
    template_count = n - (len(template_ranks) - 1)
    for row in range(len(windows)):
        if not 0 < deviations[row] < np.inf:
            continue
        finish_sort(windows[row], sorted_keys[row], values, times)
        if values[0] == values[n - 1]:
            continue
        tied[row] = find_ranges(values, radii[row], radii[row] * (1 - tie_share), low, high)
        rank_templates(times, ranks_in_time, template_ranks)
        # numba compiles only the branch whose argument is not None.
        if comparisons is not None:
            prepare_comparisons(template_ranks, low, high, comparisons)
            count_by_comparing(comparisons, n, counts)
        if bit_sets is not None:
            count_with_bit_sets(template_ranks, low, high, bit_sets, counts)

        short_pairs, short_logs = _sum_counts(counts[0, :n])
        long_pairs, long_logs = _sum_counts(counts[1, :n])
        # This is phi(m) - phi(m + 1). There is one more short template than there are long ones.
        result[row, 0] = (
            short_logs / (template_count + 1)
            - long_logs / template_count
            - math.log1p(1 / template_count)
        )
        # Sample entropy leaves out that last short template.
        short_pairs -= 2 * counts[0, ranks_in_time[template_count]]
        if long_pairs > 0:
            result[row, 1] = math.log(short_pairs / long_pairs)
