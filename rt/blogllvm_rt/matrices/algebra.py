"""Kernels of matrix arithmetic. Each writes its first matrix, and the caller has checked the shapes."""

from __future__ import annotations

from ..staging import Bool, Int, Real, Var, ret, select, when
from ..staging.maths import exp, fabs, log, minimum, power
from .views import Matrix, filled, kernel, looping_kernel, span


@kernel
def copy(out: Matrix, source: Matrix) -> None:
    for index in out.each():
        out[index] = source[index]


def set_diagonal(out: Matrix, entries: Matrix) -> None:
    copy(out, filled(out.rows, out.columns, 0))
    copy(out.diagonal, entries)


def set_identity(out: Matrix) -> None:
    set_diagonal(out, filled(out.diagonal.rows, 1, 1))


@looping_kernel
def tile(out: Matrix, source: Matrix) -> None:
    for row, column in out.each():
        out[row, column] = source[Int(row) % source.rows, Int(column) % source.columns]


@kernel
def mirror(square: Matrix) -> None:
    """Make it symmetric where rounding has left it nearly so."""
    for row in span(0, square.rows):
        for column in span(0, row):
            square[column, row] = square[row, column]


@kernel
def add(out: Matrix, left: Matrix, right: Matrix) -> None:
    for index in out.each():
        out[index] = left[index] + right[index]


@kernel
def subtract(out: Matrix, left: Matrix, right: Matrix) -> None:
    for index in out.each():
        out[index] = left[index] - right[index]


@kernel
def scale(out: Matrix, source: Matrix, factor: Real) -> None:
    for index in out.each():
        out[index] = factor * source[index]


@kernel
def absolute(out: Matrix, source: Matrix) -> None:
    for index in out.each():
        out[index] = fabs(source[index])


@kernel
def exponential(out: Matrix, source: Matrix) -> None:
    for index in out.each():
        out[index] = exp(source[index])


@kernel
def logarithm(out: Matrix, source: Matrix) -> None:
    for index in out.each():
        out[index] = log(source[index])


@kernel
def total(source: Matrix) -> Real:
    result = Var(Real(0), "total")
    for index in source.each():
        result.value += source[index]
    return result.value


@kernel
def squared_norm(source: Matrix) -> Real:
    result = Var(Real(0), "squares")
    for index in source.each():
        entry = source[index]
        result.value += entry * entry
    return result.value


@kernel
def are_within(source: Matrix, low: Real, high: Real) -> Bool:
    """Both ends are included, and NaN is outside."""
    result = Var(Bool(True), "within")
    for index in source.each():
        entry = source[index]
        result.value &= (low <= entry) & (entry <= high)
    return result.value


def _dot(left: Matrix, right: Matrix, row: Int | int, column: Int | int) -> Real:
    result = Var(Real(-0.0), "dot")  # which LLVM may drop from a sum, unlike 0.0
    for inner in span(0, left.columns):
        result.value += left[row, inner] * right[inner, column]
    return result.value


@kernel
def add_product(out: Matrix, left: Matrix, right: Matrix) -> None:
    if isinstance(out.columns, int) or isinstance(left.columns, int):
        for row, column in out.each():
            out[row, column] += _dot(left, right, row, column)
        return
    # In this order the innermost loop has no sum to carry, and vectorises.
    for row, inner in left.each():
        factor = left[row, inner]
        for column in span(0, out.columns):
            out[row, column] += factor * right[inner, column]


@kernel
def multiply(out: Matrix, left: Matrix, right: Matrix) -> None:
    if isinstance(out.columns, int) or isinstance(left.columns, int):
        for row, column in out.each():
            out[row, column] = _dot(left, right, row, column)
    else:
        copy(out, filled(out.rows, out.columns, 0))
        add_product(out, left, right)


@looping_kernel
def eliminate(square: Matrix, beside: Matrix) -> Real:
    """Gauss-Jordan elimination with row pivoting: `beside` is divided by the square, whose diagonal gets the pivots.

    Gives the sign of the permutation, or 0 if the square is singular.
    """
    sign, size = Var(Real(1), "sign"), square.rows
    for step in span(0, size):
        best = Var(Int(step), "best")
        for row in span(step + 1, size):
            best.value = select(fabs(square[row, step]) > fabs(square[best.value, step]), Int(row), best.value)
        pivot = square[best.value, step]
        with when(pivot == 0, "singular"):
            ret(Real(0))
        sign.value = select(best.value == step, sign.value, -sign.value)
        parts = (square, step), (beside, 0)
        for part, first in parts:
            for column in span(first, part.columns):
                upper, lower = part[step, column], part[best.value, column]
                part[best.value, column], part[step, column] = upper, lower / pivot
        for row in span(0, size):
            factor = square[row, step]
            with when((Int(row) != step) & (factor != 0), "other"):
                for part, first in parts:
                    for column in span(first, part.columns):
                        part[row, column] -= factor * part[step, column]
        square[step, step] = pivot
    return sign.value


@kernel
def product_of(source: Matrix) -> Real:
    result = Var(Real(1), "product")
    for index in source.each():
        result.value *= source[index]
    return result.value


@kernel
def log_product(source: Matrix, sign: Real) -> Real:
    """Of the entries and the sign: NaN if the product is negative."""
    size, signs = Var(Real(0), "size"), Var(sign, "sign")
    for index in source.each():
        size.value += log(fabs(source[index]))
        signs.value = select(source[index] < 0, -signs.value, signs.value)
    return select(sign == 0, log(sign), size.value + log(signs.value))


@kernel
def noisy_or(counts: Matrix, strengths: Matrix) -> Real:
    """The chance that some cause has its effect. It is summed, and not taken from 1, so that a tiny one is exact."""
    some, none = Var(Real(0), "some"), Var(Real(1), "none")
    for cause in span(0, counts.rows):
        count = counts[cause]
        chance = Var(select(count == 0, Real(0), strengths[cause]), "chance")
        with when((count != 0) & (count != 1), "several", rare=True):
            chance.value = 1 - power(1 - chance.value, count)
        some.value, none.value = some.value + none.value * chance.value, none.value * (1 - chance.value)
    return select(none.value == 0, Real(1), minimum(some.value, 1))
