"""These kernels count the matching templates of a long window with sets of bits.

Templates are taken in the order of their first samples, in blocks. A set has a bit for each member
of a block. For each sample of a template, there is a table whose row j is the set of the j members
in which that sample is lowest. Those in which it lies within a range of ranks are then the
difference of two rows, and those that match a template are the intersection of such differences.

So a template meets a whole block in a few instructions, and it meets only the blocks that its first
sample can match. At 5,000 Hz those are about four.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from refminute.core.common.compiling import kernel
from refminute.core.common.vectors import (
    aligned_zeros,
    broadcast,
    count_bits,
    load,
    store,
    sum_lanes,
    view,
)
from refminute.core.measures._ranks import Counts, Ranks

# Our own choice: with this many members, a block's tables stay in the second-level cache.
_BLOCK = 1024
_WORDS = _BLOCK // 64
_TABLE_WORDS = (_BLOCK + 1) * _WORDS
_WORD_NUMBERS = np.arange(_WORDS, dtype=np.uint64)
# For each value of a byte, these give the number of set bits below each of its bits, and in all.
_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
_BITS_BELOW = _BITS.cumsum(axis=1, dtype=np.uint16) - _BITS
_BITS_IN_ALL = _BITS.sum(axis=1, dtype=np.uint16, keepdims=True).repeat(8, axis=1)

_Unsigned = np.uint64


class BitSets(NamedTuple):
    """These are the working arrays of `count_with_bit_sets`."""

    # These are the tables of all samples, end to end.
    tables: NDArray[np.uint64]
    # For each sample, this is the number of members below each rank, and so a row of its table.
    members_below: NDArray[np.uint16]
    # For each sample, each template in turn has the two ends of its range of ranks here.
    range_ends: Ranks
    # Each template has its two counts in the two halves of a number.
    totals: NDArray[np.uint64]
    # While a table is filled, these hold a bit for each member's rank, and the members in order.
    taken_ranks: NDArray[np.uint8]
    sorted_members: NDArray[np.uint16]


def allocate_bit_sets(size: int, order: int) -> BitSets:
    """Return the working arrays for windows of `size` samples."""
    tables = aligned_zeros(((order + 1) * _TABLE_WORDS,), np.uint64)
    tables[:_TABLE_WORDS] = _first_table()
    byte_count = size // 8 + 1
    return BitSets(
        tables,
        members_below=aligned_zeros((order + 1, 8 * byte_count), np.uint16),
        range_ends=np.zeros((order + 1, 2 * size), np.uint32),
        totals=np.zeros(size, np.uint64),
        taken_ranks=np.zeros(byte_count, np.uint8),
        sorted_members=np.zeros(_BLOCK, np.uint16),
    )


@cache
def _first_table() -> NDArray[np.uint64]:
    """Return the first sample's table, which is the same for all blocks."""
    is_member = np.tri(_BLOCK + 1, _BLOCK, -1, dtype=np.bool_)
    return np.packbits(is_member, bitorder="little").view("<u8")


@kernel()
def count_with_bit_sets(
    ranks: Ranks, low: Ranks, high: Ranks, work: BitSets, counts: Counts
) -> None:
    """Count the other templates that match each one, at the order and at one sample more."""
    _, _, range_ends, totals, _, _ = work
    n = ranks.shape[1]
    order = len(ranks) - 1
    for k in range(1, order + 1):
        for p in range(n):
            range_ends[k, 2 * p] = low[ranks[k, p]]
            range_ends[k, 2 * p + 1] = high[ranks[k, p]]
    for p in range(n):
        totals[p] = 0
    for block in range(0, n, _BLOCK):
        last = min(block + _BLOCK, n) - 1
        for k in range(1, order + 1):
            _fill_table(ranks[k, block : last + 1], n, k, work)
        if order == 2:
            # The usual order is compiled on its own, without a loop over a template's samples.
            _add_matches(low, high, block, last, work, 2)
        else:
            _add_matches(low, high, block, last, work, order)
    for p in range(n):
        # A template has matched itself, unless it runs past the end of the window.
        counts[0, p] = max(np.int32(totals[p]) - np.int32(1), np.int32(0))
        counts[1, p] = max(np.int32(totals[p] >> 32) - np.int32(1), np.int32(0))


@kernel()
def _fill_table(member_ranks: Ranks, n: int, k: int, work: BitSets) -> None:
    """Write the table and `members_below` for sample k, given its rank in each member."""
    tables, members_below, _, _, taken_ranks, sorted_members = work
    for index in range(len(taken_ranks)):
        taken_ranks[index] = 0
    for rank in member_ranks:
        taken_ranks[rank >> _Unsigned(3)] |= 1 << (rank & 7)
    below_byte = broadcast(np.uint16(0), 8)
    for index in range(len(taken_ranks)):
        byte = taken_ranks[index]
        store(members_below, (k, 8 * index), below_byte + load(_BITS_BELOW, (byte, 0), 8))
        below_byte = below_byte + load(_BITS_IN_ALL, (byte, 0), 8)
    for member in range(len(member_ranks)):
        sorted_members[members_below[k, member_ranks[member]]] = member

    members = broadcast(_Unsigned(0), _WORDS)
    word_numbers = load(_WORD_NUMBERS, 0, _WORDS)
    # Members of rank n have this sample past the end of the window, and are in no set.
    for row in range(members_below[k, n]):
        member = sorted_members[row]
        is_its_word = view(word_numbers == member >> 6, np.uint64)
        members = members | (is_its_word & (1 << (member & 63)))
        store(tables, k * _TABLE_WORDS + (row + 1) * _WORDS, members)


@kernel()
def _add_matches(low: Ranks, high: Ranks, block: int, last: int, work: BitSets, order: int) -> None:
    """Add to each template's totals its matches among the members, from `block` to `last`."""
    tables, members_below, range_ends, totals, _, _ = work
    # Matching is mutual, so only these templates can match a member.
    for p in range(_Unsigned(low[block]), _Unsigned(high[last])):
        first_row = max(low[p] - block, 0)
        last_row = min(high[p] - block, _BLOCK)
        below = load(tables, first_row * _WORDS, _WORDS)
        short_matches = long_matches = below ^ load(tables, last_row * _WORDS, _WORDS)
        for k in range(1, order + 1):
            first_row = members_below[k, range_ends[k, p + p]]
            last_row = members_below[k, range_ends[k, p + p + _Unsigned(1)]]
            below = load(tables, k * _TABLE_WORDS + first_row * _WORDS, _WORDS)
            within = below ^ load(tables, k * _TABLE_WORDS + last_row * _WORDS, _WORDS)
            short_matches = long_matches
            long_matches = long_matches & within
        totals[p] += sum_lanes(count_bits(short_matches) + (count_bits(long_matches) << 32))
