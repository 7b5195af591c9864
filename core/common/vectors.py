"""Vectors of 16 single-precision numbers, for the kernels that numba does not vectorise well.

Inside a kernel, vectors are combined with the four operators of arithmetic. They are
written in LLVM's own language, which is lowered to whatever registers the processor offers.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

LANES = 16
_LLVM_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _VectorType(types.Type):  # type: ignore[misc]
    """The type that numba gives to a vector."""


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    """This tells numba to keep a vector as one of LLVM's."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _LLVM_VECTOR)


_vector = _VectorType("Float32x16")


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit the address of the vector at a flat index of an array, the first two arguments."""
    start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(start, [arguments[1]]), _LLVM_VECTOR.as_pointer())


def _holds_vectors(values: Any) -> bool:
    return bool(values.dtype == types.float32 and values.layout == "C")


def _load(typing: Any, values: Any, index: Any) -> Any:
    """Return the LANES values from a flat index of a contiguous array on, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments), align=4)

    return (_vector(values, types.intp), generate) if _holds_vectors(values) else None


def _store(typing: Any, values: Any, index: Any, vector: Any) -> Any:
    """Write a vector from a flat index of a contiguous array on, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return (types.void(values, types.intp, _vector), generate) if _holds_vectors(values) else None


def _broadcast(typing: Any, value: Any) -> Any:
    """Return a vector that holds one number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        empty = ir.Constant(_LLVM_VECTOR, None)
        first = builder.insert_element(empty, arguments[0], ir.IntType(32)(0))
        zeros = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
        return builder.shuffle_vector(first, empty, zeros)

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


def _define_operator(function: Any, instruction: str) -> None:
    """Let one of Python's operators stand for one of LLVM's instructions, between two vectors."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # This flag lets a product and a sum become one instruction.
        return getattr(builder, instruction)(*arguments, flags=("contract",))

    apply = intrinsic(lambda typing, a, b: (_vector(_vector, _vector), generate))
    overload(function)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _vector else None)


load = intrinsic(_load)
store = intrinsic(_store)
broadcast = intrinsic(_broadcast)
if_greater = intrinsic(_if_greater)
maximum = intrinsic(_maximum)
max_of_lanes = _reduction(_larger)
sum_of_lanes = _reduction(ir.IRBuilder.fadd)
_define_operator(operator.add, "fadd")
_define_operator(operator.iadd, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")
