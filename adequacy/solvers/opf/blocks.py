"""Arithmetic on 4×4 blocks, each a row of sixteen numbers. Products compile to SIMD."""

from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from adequacy.compiled import routine
from adequacy.solvers.lanes import DOUBLE_LANES

_FUSED = ("contract",)


def _shuffled(builder: Any, vector: Any, places: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(places)), places)
    return builder.shuffle_vector(vector, vector, mask)


def _address(context: Any, builder: Any, signature: Any, given: Any, at: tuple[int, int], size: int) -> Any:
    """Of a vector of this size. `at` has the places of its array and its index among the arguments."""
    array, index = at
    data = context.make_array(signature.args[array])(context, builder, given[array]).data
    place = context.cast(builder, given[index], signature.args[index], types.intp)
    return builder.gep(builder.bitcast(data, ir.VectorType(ir.DoubleType(), size).as_pointer()), [place])


def _transposed_product(rows: int, *, subtracting: bool) -> Any:
    """Of `result[i]`, left and `right[k]`. Result and left have `rows` rows of four.

    A left block comes as its value, so that a loop spreads its entries only once. A left vector comes as its
    index in `result`.
    """

    @intrinsic
    def apply(typing: Any, result: Any, i: Any, left: Any, right: Any, k: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            address = partial(_address, context, builder, signature, given)
            target = address((0, 1), 4 * rows)
            own = given[2] if rows > 1 else builder.load(address((0, 2), 4), align=8)
            factors = builder.bitcast(address((3, 4), 16), ir.VectorType(ir.DoubleType(), 4).as_pointer())
            total = builder.load(target, align=8) if subtracting else ir.Constant(target.type.pointee, None)
            for m in range(4):
                factor = builder.load(builder.gep(factors, [ir.IntType(32)(m)]), align=8)
                spread = _shuffled(builder, own, [rows * m + place // 4 for place in range(4 * rows)])
                term = builder.fmul(spread, _shuffled(builder, factor, [0, 1, 2, 3] * rows), flags=_FUSED)
                total = (builder.fsub if subtracting else builder.fadd)(total, term, flags=_FUSED)
            builder.store(total, target, align=8)

        return types.none(result, i, left, right, k), generate

    return apply


# result[i] = left.T @ right[k], and result[i] -= left.T @ right[k]
set_product = _transposed_product(4, subtracting=False)
subtract_product = _transposed_product(4, subtracting=True)
# The same where result[i] and left are vectors of four.
set_vector_product = _transposed_product(1, subtracting=False)
subtract_vector_product = _transposed_product(1, subtracting=True)


@intrinsic
def in_every_row(typing: Any, vectors: Any, i: Any) -> Any:
    """A block, each of whose rows is `vectors[i]`."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        vector = builder.load(_address(context, builder, signature, given, (0, 1), 4), align=8)
        return _shuffled(builder, vector, [0, 1, 2, 3] * 4)

    return DOUBLE_LANES(vectors, i), generate


@intrinsic
def subtract_row_sums(typing: Any, vectors: Any, i: Any, block: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        target, sums = _address(context, builder, signature, given, (0, 1), 4), given[2]
        for size in (16, 8):
            sums = builder.fadd(*(_shuffled(builder, sums, list(range(k, size, 2))) for k in range(2)))
        builder.store(builder.fsub(builder.load(target, align=8), sums), target, align=8)

    return types.none(vectors, i, block), generate


@routine
def invert_symmetric(blocks: np.ndarray, i: int) -> int:
    """In place, by cofactors, which the very unlike scales of a barrier's terms do not disturb.

    Returns how many eigenvalues are negative: the changes of sign along the leading minors.
    """
    a, b, c, d = blocks[i, 0], blocks[i, 1], blocks[i, 2], blocks[i, 3]
    e, f, g = blocks[i, 5], blocks[i, 6], blocks[i, 7]
    h, m, n = blocks[i, 10], blocks[i, 11], blocks[i, 15]
    # The 2×2 minors of the upper two rows, and of the lower two.
    u0, u1, u2, u3, u4, u5 = (
        a * e - b * b,
        a * f - b * c,
        a * g - b * d,
        b * f - e * c,
        b * g - e * d,
        c * g - f * d,
    )
    l1, l2, l3, l4, l5 = c * m - d * h, c * n - d * m, f * m - g * h, f * n - g * m, h * n - m * m
    scale = 1.0 / (u0 * l5 - u1 * l4 + u2 * l3 + u3 * l2 - u4 * l1 + u5 * u5)
    blocks[i, 0] = (e * l5 - f * l4 + g * l3) * scale
    blocks[i, 1] = blocks[i, 4] = (c * l4 - b * l5 - d * l3) * scale
    blocks[i, 2] = blocks[i, 8] = (g * u5 - m * u4 + n * u3) * scale
    blocks[i, 3] = blocks[i, 12] = (h * u4 - f * u5 - m * u3) * scale
    blocks[i, 5] = (a * l5 - c * l2 + d * l1) * scale
    blocks[i, 6] = blocks[i, 9] = (m * u2 - d * u5 - n * u1) * scale
    blocks[i, 7] = blocks[i, 13] = (c * u5 - h * u2 + m * u1) * scale
    blocks[i, 10] = (d * u4 - g * u2 + n * u0) * scale
    blocks[i, 11] = blocks[i, 14] = (f * u2 - c * u4 - m * u0) * scale
    third = c * u3 - f * u1 + h * u0
    blocks[i, 15] = third * scale
    return (
        int(a < 0) + int((a < 0) != (u0 < 0)) + int((u0 < 0) != (third < 0)) + int((third < 0) != (scale < 0))
    )
