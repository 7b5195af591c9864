"""This module lets a kernel work on vectors: short rows of numbers that stay in registers.

A vector comes from `load` or `broadcast`. Arithmetic, bitwise operators and comparisons work lane
by lane, between two vectors of one type or between a vector and a number. A comparison gives -1 in
the lanes where it holds and 0 in the others. The number of lanes must be a constant, and LLVM
splits a vector that is wider than the processor's registers. No index is checked.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

# NUMBA_CPU_FEATURES makes numba compile for another processor than this one.
_CPU_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
REGISTER_BITS = 512 if "+avx512bw" in _CPU_FEATURES else 256

# Each operator has one instruction for integers and one for floats.
_ARITHMETIC = {
    operator.add: ("add", "fadd"),
    operator.iadd: ("add", "fadd"),
    operator.sub: ("sub", "fsub"),
    operator.mul: ("mul", "fmul"),
    operator.truediv: ("", "fdiv"),
    operator.and_: ("and_", ""),
    operator.or_: ("or_", ""),
    operator.xor: ("xor", ""),
    operator.lshift: ("shl", ""),
    operator.rshift: ("lshr", ""),
}
_COMPARISONS = {operator.lt: "<", operator.le: "<=", operator.eq: "=="}


# A vector that straddles two cache lines of this many bytes takes twice as long to load.
_CACHE_LINE_BYTES = 64


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Return an array of zeros that begins at the start of a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE_BYTES, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE_BYTES
    return memory[start : start + size].view(dtype).reshape(shape)


class VectorType(types.Type):  # type: ignore[misc]
    """This is numba's type for a vector of `lanes` numbers of the type `dtype`."""

    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype = dtype
        self.lanes = lanes
        super().__init__(f"Vector({dtype} x {lanes})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def emit_repeated(context: Any, builder: Any, value: Any, source: Any, vector: VectorType) -> Any:
    """Emit a vector that holds `value`, a number of the type `source`, in each lane."""
    empty = ir.Constant(context.get_value_type(vector), None)
    number = context.cast(builder, value, source, vector.dtype)
    first = builder.insert_element(empty, number, cgutils.int32_t(0))
    lane_zero = ir.Constant(ir.VectorType(cgutils.int32_t, vector.lanes), None)
    return builder.shuffle_vector(first, empty, lane_zero)


def emit_pointer(
    context: Any, builder: Any, signature: Any, arguments: Any, vector: VectorType
) -> Any:
    """Emit a pointer to a vector. The first two arguments are an array and an index into it.

    An index of one number is a flat one, for which the array must be contiguous.
    """
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    if isinstance(index_type, types.BaseTuple):
        parts = zip(cgutils.unpack_tuple(builder, arguments[1]), index_type, strict=True)
        indices = [context.cast(builder, part, part_type, types.intp) for part, part_type in parts]
        first = cgutils.get_item_pointer(context, builder, array_type, array, indices)
    elif array_type.layout == "C":
        first = builder.gep(
            array.data, [context.cast(builder, arguments[1], index_type, types.intp)]
        )
    else:
        raise TypeError(f"A flat index needs a contiguous array, and not {array_type}.")
    return builder.bitcast(first, context.get_value_type(vector).as_pointer())


def _call(builder: Any, name: str, result_type: Any, value: Any) -> Any:
    """Emit a call of the LLVM intrinsic `name` on a vector of integers."""
    full_name = f"llvm.{name}.v{value.type.count}{value.type.element}"
    function_type = ir.FunctionType(result_type, [value.type])
    function = cgutils.get_or_insert_function(builder.module, function_type, full_name)
    return builder.call(function, [value])


def _load(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Return the `lanes` elements of an array from `index` on."""
    vector = VectorType(array.dtype, lanes.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(emit_pointer(context, builder, signature, arguments, vector), align=1)

    return vector(array, index, lanes), generate


def _store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector's bytes into an array from `index` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = emit_pointer(context, builder, signature, arguments, vector)
        builder.store(arguments[2], pointer, align=1)
        return context.get_dummy_value()

    return types.void(array, index, vector), generate


def _broadcast(typing: Any, value: Any, lanes: Any) -> Any:
    """Return a vector that holds `value` in each of its `lanes`."""
    vector = VectorType(types.unliteral(value), lanes.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit_repeated(context, builder, arguments[0], value, vector)

    return vector(value, lanes), generate


def _view(typing: Any, vector: Any, dtype: Any) -> Any:
    """Return a vector's bytes as numbers of another type, as `numpy.ndarray.view` does."""
    bits = vector.lanes * vector.dtype.bitwidth
    result = VectorType(dtype.instance_type, bits // dtype.instance_type.bitwidth)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(result))

    return result(vector, dtype), generate


def _astype(typing: Any, vector: Any, dtype: Any) -> Any:
    """Return a vector of signed integers as integers of another width."""
    result = VectorType(dtype.instance_type, vector.lanes)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convert = builder.trunc if result.dtype.bitwidth < vector.dtype.bitwidth else builder.sext
        return convert(arguments[0], context.get_value_type(result))

    return result(vector, dtype), generate


def _count_bits(typing: Any, vector: Any) -> Any:
    """Return the number of set bits in each lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "ctpop", arguments[0].type, arguments[0])

    return vector(vector), generate


def _reduction(name: str) -> Any:
    """Return the intrinsic that reduces a vector of integers to one, by LLVM's operation `name`."""

    def reduce(typing: Any, vector: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _call(builder, f"vector.reduce.{name}", arguments[0].type.element, arguments[0])

        return vector.dtype(vector), generate

    return intrinsic(reduce)


def _count_true(typing: Any, comparison: Any) -> Any:
    """Return the number of lanes in which a comparison holds."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        holds = builder.icmp_signed("<", arguments[0], ir.Constant(arguments[0].type, None))
        bits = builder.bitcast(holds, ir.IntType(comparison.lanes))
        return builder.ctpop(builder.zext(bits, cgutils.intp_t))

    return types.intp(comparison), generate


def _define_operator(function: Callable[[Any, Any], Any]) -> None:
    """Teach numba an operator whose left side is a vector."""

    def result_type(left: Any, right: Any) -> VectorType | None:
        if not (isinstance(left, VectorType) and (right == left or right in types.number_domain)):
            return None
        if function in _COMPARISONS:
            return VectorType(types.Integer.from_bitwidth(left.dtype.bitwidth), left.lanes)
        return left

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, right_type = signature.args
        left, right = arguments
        if right_type != vector:
            right = emit_repeated(context, builder, right, right_type, vector)
        is_float = isinstance(vector.dtype, types.Float)
        if function in _COMPARISONS:
            if is_float:
                compare = builder.fcmp_ordered
            else:
                compare = builder.icmp_signed if vector.dtype.signed else builder.icmp_unsigned
            holds = compare(_COMPARISONS[function], left, right)
            return builder.sext(holds, context.get_value_type(signature.return_type))
        integer_instruction, float_instruction = _ARITHMETIC[function]
        if is_float:
            return getattr(builder, float_instruction)(left, right, flags=("contract",))
        return getattr(builder, integer_instruction)(left, right)

    type_callable(function)(lambda context: result_type)
    lower_builtin(function, VectorType, VectorType)(generate)
    lower_builtin(function, VectorType, types.Number)(generate)


for _function in (*_ARITHMETIC, *_COMPARISONS):
    _define_operator(_function)

load = intrinsic(prefer_literal=True)(_load)
store = intrinsic(_store)
broadcast = intrinsic(prefer_literal=True)(_broadcast)
view = intrinsic(_view)
astype = intrinsic(_astype)
count_bits = intrinsic(_count_bits)
sum_lanes = _reduction("add")
min_lane = _reduction("smin")
max_lane = _reduction("smax")
count_true = intrinsic(_count_true)
