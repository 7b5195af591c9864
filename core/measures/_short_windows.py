"""These kernels count the matching templates of a short window by comparing their ranks.

Templates are taken in the order of their first samples, so those that can match one lie just after
it. Each step compares a block of templates with those that lie `lag` places further on, and a match
counts for both templates of the pair. The work grows with the square of the window's length.

While they are added up, a template's two counts share one 16-bit tally. The low byte is for the
order, and the high byte for one sample more.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from refminute.core.common.compiling import kernel
from refminute.core.common.vectors import (
    REGISTER_BITS,
    aligned_zeros,
    astype,
    broadcast,
    load,
    max_lane,
    min_lane,
    store,
    view,
)
from refminute.core.measures._ranks import Counts, Ranks

# A block has as many 16-bit ranks as fill one register. A wider one would run out of registers.
_LANES = REGISTER_BITS // 16
# A byte of a tally overflows after this many steps.
_MAX_STEPS = 255
# Each block, of 16 templates or more, may add once to the same tally of a later template.
MAX_SHORT_SAMPLES = 16 * _MAX_STEPS
# Moving both sides by half their range makes a signed comparison serve as an unsigned one.
_HALF_RANGE = 2**15

_Unsigned = np.uint64


class Comparisons(NamedTuple):
    """These are the working arrays of `count_by_comparing`."""

    # Sample k of template q matches that of p if ranks[k, q] - lows[k, p] < widths[k, p]. For the
    # first sample, that is so at lags below widths[0, p].
    ranks: NDArray[np.int16]
    lows: NDArray[np.int16]
    widths: NDArray[np.int16]
    # Each has a low end and a width in its two halves. One row is by rank, and one by template.
    packed_ranges: Ranks
    # These are the tallies of the later template of each pair. Adding to vectors that overlap would
    # stall the processor. So lags with the same remainder by _LANES have a row of their own, in
    # which template q has the place q + _LANES - remainder. The rows lie end to end.
    tallies: NDArray[np.int16]
    # The first block's tallies begin at this index for each lag.
    tally_offsets: Ranks


def allocate_comparisons(size: int, order: int) -> Comparisons:
    """Return the working arrays for windows of `size` samples."""
    # An odd number of blocks keeps the rows from competing for the same places in the cache.
    row_length = (size // _LANES + 3 | 1) * _LANES
    ranks, lows, widths = aligned_zeros((3, order + 1, row_length), np.int16)
    whole_blocks, remainders = np.divmod(np.arange(size, dtype=np.uint32), _LANES)
    return Comparisons(
        ranks,
        lows,
        widths,
        packed_ranges=np.zeros((2, size + 1), np.uint32),
        tallies=aligned_zeros((_LANES * row_length,), np.int16),
        tally_offsets=remainders * row_length + (whole_blocks + 1) * _LANES,
    )


@kernel()
def prepare_comparisons(ranks: Ranks, low: Ranks, high: Ranks, work: Comparisons) -> None:
    """Write each template's ranks and ranges in the form that `count_by_comparing` takes."""
    narrow_ranks, lows, widths, packed_ranges, _, _ = work
    n = ranks.shape[1]
    order = len(ranks) - 1
    for p in range(n + 1):
        packed_ranges[0, p] = (low[p] + _HALF_RANGE) | (high[p] - low[p] + _HALF_RANGE) << 16
    for p in range(n):
        widths[0, p] = high[p] - p
    for k in range(1, order + 1):
        for p in range(n):
            packed_ranges[1, p] = packed_ranges[0, ranks[k, p]]
        for p in range(n):
            narrow_ranks[k, p] = ranks[k, p]
            lows[k, p] = packed_ranges[1, p]
            widths[k, p] = packed_ranges[1, p] >> 16


@kernel()
def count_by_comparing(work: Comparisons, n: int, counts: Counts) -> None:
    """Count the other templates that match each one, at the order and at one sample more.

    The window has `n` samples. The tallies are zero on entry, and are left so.
    """
    ranks, lows, widths, _, tallies, tally_offsets = work
    order = len(ranks) - 1
    row_length = ranks.shape[1]
    zeros = broadcast(np.int16(0), _LANES)
    for block in range(0, n, _LANES):
        lag_limits = load(widths, (0, block), _LANES)
        # These stay in registers, and are all that the usual order needs.
        second_lows = load(lows, (1, block), _LANES)
        second_widths = load(widths, (1, block), _LANES)
        last_lows = load(lows, (order, block), _LANES)
        last_widths = load(widths, (order, block), _LANES)
        # This sum may wrap around. Taking the high bytes off it still leaves the sum of the low.
        tally_sums = long_counts = zeros
        # Below this lag, the first samples match for the whole block.
        edge = min_lane(lag_limits)
        stop = max_lane(lag_limits)
        next_lag = 1
        while next_lag < stop:
            first_lag = next_lag
            is_edge = first_lag >= edge
            next_lag = min(first_lag + _MAX_STEPS, stop if is_edge else edge)
            own_bytes = view(zeros, np.int8)
            for lag in range(first_lag, next_lag):
                later = block + lag
                matches = zeros + lag < lag_limits if is_edge else zeros - 1
                if order > 1:
                    offsets = load(ranks, (1, later), _LANES) - second_lows
                    matches = matches & (offsets < second_widths)
                for k in range(2, order):
                    offsets = load(ranks, (k, later), _LANES) - load(lows, (k, block), _LANES)
                    matches = matches & (offsets < load(widths, (k, block), _LANES))
                last_matches = load(ranks, (order, later), _LANES) - last_lows < last_widths
                # A byte is -1 where its count grows.
                gains = view(matches & (last_matches | 0x00FF), np.int8)
                own_bytes = own_bytes - gains
                index = tally_offsets[_Unsigned(lag)] + block
                store(tallies, index, view(load(tallies, index, _LANES), np.int8) - gains)
            own_tallies = view(own_bytes, np.int16)
            tally_sums = tally_sums + own_tallies
            long_counts = long_counts + (own_tallies >> 8)
        # No later block adds to this one's tallies, so they are collected from all rows.
        for remainder in range(_LANES):
            index = remainder * row_length + block
            later_tallies = load(tallies, index + _LANES - remainder, _LANES)
            store(tallies, index, zeros)
            tally_sums = tally_sums + later_tallies
            long_counts = long_counts + (later_tallies >> 8)
        store(counts, (0, block), astype(tally_sums - (long_counts << 8), np.int32))
        store(counts, (1, block), astype(long_counts, np.int32))
    for remainder in range(_LANES):
        store(tallies, remainder * row_length + block + _LANES, zeros)
