"""A vector of `LANES` numbers that compiled code treats as one, with a lane for each operating point.

Kernels written on it read as scalar code and always compile to SIMD, which numba's own vectoriser
does not promise. No lane ever affects another, so a result does not depend on its neighbours.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 16
_CACHE_LINE_BYTES = 64
_FUSED = ("contract",)


class _LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes{LANES}x{dtype}")

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.DoubleType() if self.dtype == types.float64 else ir.FloatType(), LANES)


DOUBLE_LANES, _SINGLE_LANES = _LanesType(types.float64), _LanesType(types.float32)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def lane_array(rows: int, dtype: type = np.float64) -> np.ndarray:
    """Zeros of shape (rows, LANES), with each row starting on a cache line."""
    spare: np.ndarray = np.zeros(rows * LANES + _CACHE_LINE_BYTES, dtype)
    start = -spare.ctypes.data % _CACHE_LINE_BYTES // spare.itemsize
    return spare[start : start + rows * LANES].reshape(rows, LANES)


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any, wanted: _LanesType) -> Any:
    if numba_type == wanted:
        return value
    if isinstance(numba_type, _LanesType):
        return (builder.fpext if wanted == DOUBLE_LANES else builder.fptrunc)(value, wanted.vector)
    scalar = context.cast(builder, value, numba_type, wanted.dtype)
    first = builder.insert_element(ir.Constant(wanted.vector, None), scalar, ir.Constant(ir.IntType(32), 0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(
        builder.bitcast(array.data, _LanesType(signature.args[0].dtype).vector.as_pointer()), [row]
    )


@intrinsic
def get(typing: Any, array: Any, row: Any) -> Any:
    """A row of a `lane_array`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, arguments), align=4)

    return _LanesType(array.dtype)(array, row), generate


@intrinsic
def put(typing: Any, array: Any, row: Any, value: Any) -> Any:
    """Store lanes, or one number in every lane, as a row of a `lane_array`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _as_vector(context, builder, arguments[2], value, _LanesType(array.dtype))
        builder.store(vector, _row_pointer(context, builder, signature, arguments), align=4)

    return types.none(array, row, value), generate


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """One number in every lane, in double precision."""
    return DOUBLE_LANES(value), lambda context, builder, _, given: _as_vector(
        context, builder, given[0], value, DOUBLE_LANES
    )


@intrinsic
def like(typing: Any, array: Any, value: Any) -> Any:
    """Lanes, or one number in every lane, in the precision of a `lane_array`."""
    wanted = _LanesType(array.dtype)
    return wanted(array, value), lambda context, builder, _, given: _as_vector(
        context, builder, given[1], value, wanted
    )


@intrinsic
def clear_where(typing: Any, mask: Any, value: Any) -> Any:
    """Zero in the lanes where the mask is not."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zero = ir.Constant(DOUBLE_LANES.vector, None)
        return builder.select(builder.fcmp_ordered("!=", arguments[0], zero), zero, arguments[1])

    return DOUBLE_LANES(mask, value), generate


def _unary(name: str) -> Any:
    @intrinsic
    def apply(typing: Any, value: Any) -> Any:
        return _LanesType(value.dtype)(value), lambda context, builder, _, given: _call_llvm(
            builder, name, given[0]
        )

    return apply


square_root, magnitude, rounded = _unary("sqrt"), _unary("fabs"), _unary("rint")


@intrinsic
def in_lane(typing: Any, value: Any, lane: Any) -> Any:
    return value.dtype(value, lane), lambda context, builder, _, given: builder.extract_element(*given)


def _call_llvm(builder: Any, name: str, value: Any) -> Any:
    bits = 64 if isinstance(value.type.element, ir.DoubleType) else 32
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(value.type, [value.type]), f"llvm.{name}.v{LANES}f{bits}"
    )
    return builder.call(function, [value])


def _binary(emit: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        wanted = DOUBLE_LANES if DOUBLE_LANES in (left, right) else _SINGLE_LANES

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, (left, right), strict=True)
            return emit(
                builder, *(_as_vector(context, builder, value, kind, wanted) for value, kind in pairs)
            )

        return wanted(left, right), generate

    return apply


def _emit_larger_magnitude(builder: Any, largest: Any, value: Any) -> Any:
    size = _call_llvm(builder, "fabs", value)
    keep = builder.or_(
        builder.fcmp_ordered(">=", largest, size), builder.fcmp_unordered("uno", largest, largest)
    )
    return builder.select(keep, largest, size)


# max(largest, |value|) in each lane. NaN wins, so that a broken iterate never passes for converged.
larger_magnitude = _binary(_emit_larger_magnitude)


# max(left, right) and min(left, right) in each lane.
larger = _binary(
    lambda builder, left, right: builder.select(builder.fcmp_ordered(">", right, left), right, left)
)
smaller = _binary(
    lambda builder, left, right: builder.select(builder.fcmp_ordered("<", right, left), right, left)
)


def _define_operator(plain: Any, in_place: Any, instruction: str) -> None:
    apply = _binary(lambda builder, left, right: getattr(builder, instruction)(left, right, flags=_FUSED))

    def implement(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        # numba wants the same signature as the lambda's, annotations included.
        has_lanes = isinstance(left, _LanesType) or isinstance(right, _LanesType)
        return (lambda left, right: apply(left, right)) if has_lanes else None

    for function in (plain, in_place):
        overload(function, jit_options={"_nrt": False, "forceinline": True})(implement)


_define_operator(operator.add, operator.iadd, "fadd")
_define_operator(operator.sub, operator.isub, "fsub")
_define_operator(operator.mul, operator.imul, "fmul")
_define_operator(operator.truediv, operator.itruediv, "fdiv")
