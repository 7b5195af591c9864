"""The vectors of vectors.py in the form that the detectors use: 16 single-precision numbers."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from refminute.core.common.vectors import VectorType, emit_pointer, emit_repeated

LANES = 16
_vector = VectorType(types.float32, LANES)


def _load(typing: Any, values: Any, index: Any) -> Any:
    """Return the LANES values from a flat index of a contiguous array on, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(emit_pointer(context, builder, signature, arguments, _vector), align=4)

    return (_vector(values, types.intp), generate) if values.dtype == types.float32 else None


def _broadcast(typing: Any, value: Any) -> Any:
    """Return a vector that holds one number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit_repeated(context, builder, arguments[0], types.float32, _vector)

    return _vector(types.float32), generate


def _larger(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


def _maximum(typing: Any, first: Any, second: Any) -> Any:
    """Return the larger value in each lane of two vectors."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _larger(builder, *arguments)

    return _vector(_vector, _vector), generate


def _if_greater(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Return, in each lane, `then` if `left` is greater than `right`, and else `otherwise`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return _vector(_vector, _vector, _vector, _vector), generate


def _reduction(combine: Any) -> Any:
    """Return the intrinsic that combines the lanes of a vector into one number, half by half."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        while (half := vector.type.count // 2) > 0:
            indices = ir.VectorType(ir.IntType(32), half)
            lower, upper = (
                builder.shuffle_vector(vector, vector, indices(list(range(first, first + half))))
                for first in (0, half)
            )
            vector = combine(builder, lower, upper)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return intrinsic(lambda typing, vector: (types.float32(_vector), generate))


load = intrinsic(_load)
broadcast = intrinsic(_broadcast)
if_greater = intrinsic(_if_greater)
maximum = intrinsic(_maximum)
max_of_lanes = _reduction(_larger)
sum_of_lanes = _reduction(ir.IRBuilder.fadd)
