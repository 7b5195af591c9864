"""These intrinsics are operations that numba does not turn into vector code by itself.

They are written in LLVM's own language, which is lowered to whatever the processor offers.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _min_or_max(name: str) -> Any:
    """Return the signature and code generator that call the LLVM intrinsic `name` on two floats."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        function_type = ir.FunctionType(double, [double, double])
        function = builder.module.declare_intrinsic(name, [double], function_type)
        return builder.call(function, arguments, fastmath=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), generate


def _add_in_any_order(typing: Any, total: Any, term: Any) -> Any:
    """Add two floats, and let the compiler reorder such additions in a loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments, flags=("reassoc", "contract"))

    return types.float64(types.float64, types.float64), generate


def _bit_cast(source: Any, target: Any) -> Any:
    """Return the signature and code generator that reinterpret a value's bits as another type."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return target(source), generate


add_in_any_order = intrinsic(_add_in_any_order)
# The result of these two is undefined if either value is NaN.
fast_min = intrinsic(lambda typing, a, b: _min_or_max("llvm.minnum"))
fast_max = intrinsic(lambda typing, a, b: _min_or_max("llvm.maxnum"))
to_bits = intrinsic(lambda typing, value: _bit_cast(types.float64, types.int64))
from_bits = intrinsic(lambda typing, bits: _bit_cast(types.int64, types.float64))
