"""Operations that numba does not turn into vector code by itself.

They are written in LLVM's own language, which is lowered to whatever the processor offers.
numba's cache does not notice a change here: delete its folder (see compiling.py) after editing.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

# The four cubic B-spline weights as polynomials in a sample's fraction, highest power first.
_SPLINE_TIMES_SIX = ((-1, 3, -3, 1), (3, -6, 3, 0), (-3, 0, 3, 0), (1, 4, 1, 0))


def _extreme(name: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        kind = ir.FunctionType(double, [double, double])
        function = builder.module.declare_intrinsic(name, [double], kind)
        return builder.call(function, arguments, fastmath=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), generate


def _accumulate(typing: Any, total: Any, term: Any) -> Any:
    """An addition that a loop may carry out in any order."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments, flags=("reassoc", "contract"))

    return types.float64(types.float64, types.float64), generate


def _bit_cast(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return target(source), generate


def _add_spline(typing: Any, cells: Any, index: Any, fraction: Any) -> Any:
    """Add the spline weights of ``fraction`` to ``cells[index:index + 4]``, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), 4)
        repeated = ir.Constant(vector, None)
        for lane in range(4):
            repeated = builder.insert_element(repeated, arguments[2], ir.IntType(32)(lane))
        weights, *lower = (ir.Constant(vector, [c / 6 for c in row]) for row in _SPLINE_TIMES_SIX)
        for coefficients in lower:
            product = builder.fmul(weights, repeated, flags=("contract",))
            weights = builder.fadd(product, coefficients, flags=("contract",))
        start = context.make_array(cells)(context, builder, arguments[0]).data
        place = builder.bitcast(builder.gep(start, [arguments[1]]), vector.as_pointer())
        builder.store(builder.fadd(builder.load(place, align=8), weights), place, align=8)
        return context.get_dummy_value()

    return types.void(cells, types.intp, types.float64), generate


accumulate = intrinsic(_accumulate)
add_spline = intrinsic(_add_spline)
# The result of these two is undefined if either value is NaN.
smaller = intrinsic(lambda typing, a, b: _extreme("llvm.minnum"))
larger = intrinsic(lambda typing, a, b: _extreme("llvm.maxnum"))
to_bits = intrinsic(lambda typing, value: _bit_cast(types.float64, types.int64))
from_bits = intrinsic(lambda typing, bits: _bit_cast(types.int64, types.float64))
