"""The comparisons of the entropies, many at a time in vector registers.

They are written in LLVM's own language, which is lowered to whatever the processor offers.
numba's cache does not notice a change here: delete its folder (see compiling.py) after editing.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

MOST_LANES, AHEAD = 32, 8
# As many 16-bit ranks as fill a register. Wider blocks no longer fit in those that there are.
LANES = MOST_LANES if "+avx512bw" in get_host_cpu_features() else 16


def _repeat(builder: Any, value: Any, count: int) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, count), None)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(
        first, empty, ir.Constant(ir.VectorType(ir.IntType(32), count), None)
    )


def _count_within(typing: Any, values: Any, start: Any, value: Any, r: Any) -> Any:
    """How many of the AHEAD `values` from `start` on exceed `value` by `r` at most, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, r = (_repeat(builder, argument, AHEAD) for argument in arguments[2:])
        first = context.make_array(values)(context, builder, arguments[0]).data
        place = builder.bitcast(builder.gep(first, [arguments[1]]), value.type.as_pointer())
        near = builder.fcmp_ordered("<=", builder.fsub(builder.load(place, align=8), value), r)
        return builder.ctpop(builder.zext(builder.bitcast(near, ir.IntType(AHEAD)), ir.IntType(64)))

    return types.uint64(values, types.uint64, types.float64, types.float64), generate


def _add_matches(
    typing: Any, ranks: Any, bounds: Any, counts: Any, block: Any, span: Any, skip: Any, order: Any
) -> Any:
    """Add the matches among a `span` of candidates to the LANES templates from `block` on.

    Sample k of candidate q matches that of template p if ``ranks[k, q] - bounds[k, 0, p]`` is below
    ``bounds[k, 1, p]``, as signed numbers. A 16-bit rank stands in both halves of its 32 bits,
    which are quicker to spread over a register. The first `skip` samples are taken to match.
    ``counts[0]`` is for `order` samples, ``counts[1]`` for one more. No index is checked.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        block, span, skip, order = arguments[3:]
        start, stop = cgutils.unpack_tuple(builder, span)
        index = context.get_value_type(types.intp)
        vector = ir.VectorType(context.get_value_type(bounds.dtype), LANES)

        def address(argument: int, *indices: Any) -> Any:
            kind = signature.args[argument]
            array = context.make_array(kind)(context, builder, arguments[argument])
            return cgutils.get_item_pointer(context, builder, kind, array, indices)

        def lanes(argument: int, *indices: Any) -> Any:
            return builder.bitcast(address(argument, *indices, block), vector.as_pointer())

        def matches(sample: Any, candidate: Any) -> Any:
            word = builder.load(address(0, sample, candidate))
            words = _repeat(builder, word, LANES * bounds.dtype.bitwidth // 32)
            low, width = (builder.load(lanes(1, sample, index(i)), align=1) for i in range(2))
            above = builder.sub(builder.bitcast(words, vector), low)
            return builder.sext(builder.icmp_signed("<", above, width), vector)

        places = [lanes(2, index(line)) for line in range(2)]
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

    span = types.UniTuple(types.intp, 2)
    return types.void(ranks, bounds, counts, types.intp, span, types.intp, types.intp), generate


add_matches = intrinsic(_add_matches)
count_within = intrinsic(_count_within)
