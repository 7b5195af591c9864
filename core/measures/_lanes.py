"""Comparing a block of templates with one candidate after another, in vector registers.

It is written in LLVM's own language, which is lowered to whatever the processor offers.
numba's cache does not notice a change here: delete ``__pycache__`` after editing.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 32
# The lines of a table, for each sample of a template.
RANK, LOW, WIDTH = range(3)


def _add_matches(
    typing: Any, table: Any, counts: Any, block: Any, start: Any, stop: Any, skip: Any, order: Any
) -> Any:
    """Add the matches among candidates `start` to `stop` to the templates from `block` on.

    ``table[k, :, p]`` describes sample k of template p. Two samples match if the RANK of one, less
    the LOW of the other, is below its WIDTH as a signed number. The first `skip` samples are taken
    to match. ``counts[0]`` is for `order` samples, ``counts[1]`` for one more. No index is checked.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        block, start, stop, skip, order = arguments[2:]
        index = context.get_value_type(types.intp)
        vector = ir.VectorType(context.get_value_type(table.dtype), LANES)
        lane_zero = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)

        def address(argument: int, *indices: Any) -> Any:
            kind = signature.args[argument]
            array = context.make_array(kind)(context, builder, arguments[argument])
            return cgutils.get_item_pointer(context, builder, kind, array, indices)

        def lanes(argument: int, *indices: Any) -> Any:
            return builder.bitcast(address(argument, *indices, block), vector.as_pointer())

        def matches(sample: Any, candidate: Any) -> Any:
            rank = builder.load(address(0, sample, index(RANK), candidate))
            ranks = builder.insert_element(ir.Constant(vector, None), rank, ir.IntType(32)(0))
            ranks = builder.shuffle_vector(ranks, ranks, lane_zero)
            low, width = (builder.load(lanes(0, sample, index(i)), align=1) for i in (LOW, WIDTH))
            return builder.sext(builder.icmp_signed("<", builder.sub(ranks, low), width), vector)

        places = [lanes(1, index(line)) for line in range(2)]
        sums = [cgutils.alloca_once_value(builder, builder.load(at, align=1)) for at in places]
        so_far = cgutils.alloca_once(builder, vector)
        with cgutils.for_range(builder, stop, start) as candidate:
            builder.store(ir.Constant(vector, [-1] * LANES), so_far)
            with cgutils.for_range(builder, order, skip) as sample:
                found = matches(sample.index, candidate.index)
                builder.store(builder.and_(builder.load(so_far), found), so_far)
            shorter = builder.load(so_far)
            longer = builder.and_(shorter, matches(order, candidate.index))
            # A match is -1.
            for total, found in zip(sums, (shorter, longer), strict=True):
                builder.store(builder.sub(builder.load(total), found), total)
        for total, at in zip(sums, places, strict=True):
            builder.store(builder.load(total), at, align=1)
        return context.get_dummy_value()

    return types.void(table, counts, *[types.intp] * 5), generate


add_matches = intrinsic(_add_matches)
