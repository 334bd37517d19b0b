"""Random steps that keep a matrix within its kind of set.

Each changes a copy of the value in place, along one coordinate or, if that is -1, along them all. It gives the log of
what the Metropolis-Hastings ratio must be multiplied by, which is -inf for a step that cannot be taken. `size` is the
step's deviation, which for a step along all coordinates is relative to each one's own, `exp(log_sizes[i])`.
"""

from __future__ import annotations

import math

from .. import random
from ..distributions.multivariate import LEAST_SHARE, is_on_simplex
from ..distributions.ziggurat import standard_gaussian
from ..staging import Int, Real, Var, otherwise, ret, select, when
from ..staging.maths import exp, fabs, floor, log, minimum, power, sqrt
from . import algebra
from .views import Matrix, Size, looping_kernel, same, span

_LONGEST_LEANING = 64  # entries; a leaning step takes the square of this in time and memory


def _moved(rows: Size, coordinate: Int) -> tuple[Int, Int]:
    return select(coordinate < 0, Int(0), coordinate), select(coordinate < 0, Int(rows), coordinate + 1)


def _distance(row: Size, rows: Size, coordinate: Int, size: Real, log_sizes: Matrix) -> Real:
    own = select(coordinate < 0, exp(log_sizes[row]) / sqrt(Int(rows).to_real()), 1)
    return standard_gaussian() * size * own


@looping_kernel
def free(value: Matrix, coordinate: Int, size: Real, log_sizes: Matrix) -> Real:
    with when(~same(value.columns, 1), "no.vector"):
        ret(Real(-math.inf))
    for row in span(*_moved(value.rows, coordinate)):
        value[row] += _distance(row, value.rows, coordinate, size, log_sizes)
    return Real(0)


@looping_kernel
def simplex(value: Matrix, coordinate: Int, size: Real, log_sizes: Matrix) -> Real:
    """A step in the logarithms. A share at its floor stands for any smaller one, and stays where it is."""
    with when(~(same(value.columns, 1) & is_on_simplex(value)), "no.simplex"):
        ret(Real(-math.inf))
    log_ratio = Var(Real(0), "log_ratio")

    def scale(row: Size, factor: Real, log_factor: Real) -> None:
        with when(value[row] > LEAST_SHARE, "live"):
            value[row] *= factor
            log_ratio.value += select(value[row] > LEAST_SHARE, log_factor, -math.inf)

    for row in span(*_moved(value.rows, coordinate)):
        distance = _distance(row, value.rows, coordinate, size, log_sizes)
        scale(row, exp(distance), distance)
    total = algebra.total(value)
    for row in span(0, value.rows):
        scale(row, 1 / total, -log(total))
    return log_ratio.value


@looping_kernel
def definite(value: Matrix, coordinate: Int, size: Real, _: Matrix) -> Real:
    """X becomes A X A', where A scales one axis, shears one along another, or scales them all."""
    with when(~same(value.rows, value.columns), "no.square"):
        ret(Real(-math.inf))
    rows, distance = Int(value.rows), standard_gaussian() * size
    log_determinant = Var(0.5 * rows.to_real() * distance, "log_determinant")
    with when(coordinate < 0, "all"):
        algebra.scale(value, value, exp(distance))
    with otherwise():
        moved, along = coordinate // rows, coordinate % rows
        kept, added = select(moved == along, exp(distance), 1), select(moved == along, 0, distance)
        log_determinant.value = select(moved == along, distance, 0)
        for side in (value, value.transposed):
            for column in span(0, rows):
                side[moved, column] = kept * side[moved, column] + added * side[along, column]
    return (rows + 1).to_real() * log_determinant.value


@looping_kernel
def counts(value: Matrix, _: Int, size: Real, __: Matrix) -> Real:
    """Some of one count go to another."""
    with when(~same(value.columns, 1) | (Int(value.rows) < 2), "no.choice"):
        ret(Real(-math.inf))
    giver = random.below(Int(value.rows))
    taker, amount = (
        (giver + 1 + random.below(Int(value.rows - 1))) % value.rows,
        1 + floor(fabs(standard_gaussian() * size)),
    )
    value[giver] -= amount
    value[taker] += amount
    return Real(0)


def lean_words(count: Int) -> Int:
    """How many words `lean` and `learn_lean` need for a vector of this length."""
    return select(count <= _LONGEST_LEANING, count * (count + 2) + 1, 0)


def _lean_parts(words: Matrix, count: Size) -> tuple[Matrix, Matrix, Matrix]:
    """After a count of lessons come the last plain step u, the step (I + E) u that it became, and E."""
    columns = Matrix(words.block(1, 0, count, 1).base, count, count + 2, words.row_step, words.row_step * count)
    return columns.column(0), columns.column(1), columns.block(0, 2, count, count)


@looping_kernel
def lean(value: Matrix, size: Real, log_sizes: Matrix, words: Matrix) -> None:
    """A step of a vector along all its coordinates, which leans the way that they are correlated."""
    plain, leaning, excess = _lean_parts(words, value.rows)
    for row in span(0, value.rows):
        plain[row] = leaning[row] = standard_gaussian()
    algebra.add_product(leaning, excess, plain)
    for row in span(0, value.rows):
        value[row] += leaning[row] * size * exp(log_sizes[row]) / sqrt(Int(value.rows).to_real())


@looping_kernel
def learn_lean(words: Matrix, count: Int, surprise: Real) -> None:
    """Stretch steps along the last one if it did better than is wanted, else shrink them: Vihola's (2012) rule."""
    plain, leaning, excess = _lean_parts(words, count)
    words[0] += 1
    rate = minimum(count.to_real() * power(words[0], Real(-2 / 3)), 0.5)
    algebra.scale(leaning, leaning, (sqrt(1 + rate * surprise) - 1) / algebra.squared_norm(plain))
    algebra.add_product(excess, leaning, plain.transposed)
