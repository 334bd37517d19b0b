"""Cholesky factors of covariances.

A factor L is kept as a matrix whose row i has 1 / L[i, i], and then L[i, 0] to L[i, i - 1]. A diagonal one has just
the first column, and costs time in proportion to its size.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ..arrays import Column
from ..staging import Bool, Int, Real, Table, Var, native, otherwise, ret, select, when, word_at
from ..staging.maths import fabs, is_finite, log, sqrt
from ..tolerances import ASYMMETRY
from . import algebra, heap
from .heap import Field, Scratch, State
from .views import SMALL, Matrix, Size, descending, either, filled, kernel, least, looping_kernel, same, span

_OF_CONSTANTS = Column(Int, "matrix.factors")


@dataclass(frozen=True, eq=False)
class Spread:
    """The covariance `deviation`^2 L L', or if `is_inverse`, `deviation`^2 over L L'."""

    factor: Matrix
    log_volume: Real  # half the log determinant of the covariance; not finite unless it is positive definite
    deviation: Real = field(default_factory=lambda: Real(1))
    is_inverse: bool = False
    is_lasting: bool = False  # whether the factor's address identifies it until the next collection

    @property
    def size(self) -> Size:
        return self.factor.rows

    @property
    def is_definite(self) -> Bool:
        return is_finite(self.log_volume)

    def scaled(self, variance: Real) -> Spread:
        log_volume = self.log_volume + 0.5 * Int(self.size).to_real() * log(variance)
        return replace(self, log_volume=log_volume, deviation=self.deviation * sqrt(variance))

    def inverted(self) -> Spread:
        deviation = self.deviation if self.deviation.known == 1 else 1 / self.deviation
        return replace(self, log_volume=-self.log_volume, deviation=deviation, is_inverse=not self.is_inverse)

    def sized(self, size: Size) -> Spread:
        return replace(self, factor=self.factor.sized(size, self.factor.columns))

    def whiten(self, columns: Matrix) -> None:
        """In place, turn vectors with this covariance into standard ones."""
        (_times_upper if self.is_inverse else _solve_lower)(self.factor, columns)
        if self.deviation.known != 1:
            algebra.scale(columns, columns, 1 / self.deviation)

    def colour(self, columns: Matrix) -> None:
        """The reverse of `whiten`."""
        (solve_upper if self.is_inverse else _times_lower)(self.factor, columns)
        if self.deviation.known != 1:
            algebra.scale(columns, columns, self.deviation)

    def divide(self, columns: Matrix) -> None:
        """In place, multiply by the inverse of the covariance."""
        self.whiten(columns)
        self.inverted().colour(columns)


def identity_spread(size: Size) -> Spread:
    return Spread(filled(size, 1, 1), Real(0))


def diagonal_spread(variances: Matrix, scratch: Scratch) -> Spread:
    factor = scratch.matrix(variances.rows, 1)
    return Spread(factor, _factorise_diagonal(factor, variances))


def spread_of(square: Matrix, scratch: Scratch) -> Spread:
    """A stored matrix is factorised only the first time that it is met."""
    if square.word is not None:
        factor = heap.view(_stored_factor(square.word), square.rows, square.rows, made=True)
        return Spread(factor, heap.total_weight(factor))
    factor = scratch.matrix(square.rows, _width(square))
    return Spread(factor, _factorise(factor, square))


def constant_factor(square: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """The log volume and then the factor's entries, if the matrix is positive definite."""
    size, variances = len(square), square.diagonal()
    if square.shape != (size, size) or not (size and np.isfinite(square).all() and (variances > 0).all()):
        return None
    if np.count_nonzero(square) == size:
        return np.append(0.5 * np.log(variances).sum(), variances**-0.5)
    if (np.abs(square - square.T) > ASYMMETRY * np.outer(variances**0.5, variances**0.5)).any():
        return None
    try:
        lower = np.linalg.cholesky(square)
    except np.linalg.LinAlgError:
        return None
    return np.append(np.log(lower.diagonal()).sum(), np.column_stack([1 / lower.diagonal(), lower[:, :-1]]))


def tabulated_spread(table: Table[Real], size: Size, *, is_diagonal: bool) -> Spread:
    """From what `constant_factor` gave."""
    width = 1 if is_diagonal else size
    return Spread(Matrix(word_at(table.base.value, 1), size, width, width), table[0], is_lasting=True)


def _width(square: Matrix) -> Size:
    if isinstance(square.rows, int):
        return square.rows
    return either(_is_large_and_diagonal(square), 1, square.rows)


@looping_kernel
def _is_large_and_diagonal(square: Matrix) -> Bool:
    for row, column in square.each():
        with when((square[row, column] != 0) & ~same(row, column), "dense"):
            ret(Bool(False))
    return Int(square.rows) > SMALL


@kernel
def _factorise_diagonal(factor: Matrix, variances: Matrix) -> Real:
    logs = Var(Real(0), "logs")
    for row in span(0, factor.rows):
        factor[row] = 1 / sqrt(variances[row])
        logs.value += log(variances[row])
    return 0.5 * logs.value


def _before(factor: Matrix, row: Size) -> Iterator[Size]:
    """The columns of L, left of its diagonal, that may not be zero in a row."""
    is_diagonal = isinstance(factor.columns, int) and factor.columns == 1
    return span(0, 0 if is_diagonal else least(row, factor.columns - 1))


@kernel
def _factorise(factor: Matrix, square: Matrix) -> Real:
    logs, is_symmetric = Var(Real(0), "logs"), Var(Bool(True), "symmetric")
    for row in span(0, factor.rows):
        pivot = Var(square[row, row], "pivot")
        for column in _before(factor, row):
            rest = Var(square[row, column], "rest")
            allowed = ASYMMETRY * 0.5 * (square[row, row] + square[column, column])
            is_symmetric.value &= fabs(rest.value - square[column, row]) <= allowed
            for inner in span(0, column):
                rest.value -= factor[row, inner + 1] * factor[column, inner + 1]
            factor[row, column + 1] = entry = rest.value * factor[column]
            pivot.value -= entry * entry
        factor[row] = 1 / sqrt(pivot.value)
        logs.value += log(pivot.value)
    return select(is_symmetric.value, 0.5 * logs.value, math.nan)


@native("noinline")
def _new_factor(word: Int) -> Int:
    square = heap.view(word)
    factor = heap.create(square.rows, _width(square), State.OWNED)
    assert factor.word is not None
    heap.put(factor.word, Field.TOTAL, select(word < 0, math.nan, _factorise(factor, square)).bits())
    with when(heap.is_made(word), "made"):
        heap.put(word, Field.LINK, factor.word)
    with otherwise():
        _OF_CONSTANTS.reserve(word + 2)
        _OF_CONSTANTS[word + 1] = factor.word
    return factor.word


@native()
def _stored_factor(word: Int) -> Int:
    factor = Var(Int(0), "factor")
    with when(heap.is_made(word), "made"):
        factor.value = heap.get(word, Field.LINK)
    with otherwise(), when(word + 1 < _OF_CONSTANTS.records.capacity, "met"):
        factor.value = _OF_CONSTANTS[word + 1]
    with when(factor.value == 0, "new", rare=True):
        factor.value = _new_factor(word)
    return factor.value


@kernel
def _solve_lower(factor: Matrix, columns: Matrix) -> None:
    for row, column in columns.each():
        rest = Var(columns[row, column], "rest")
        for inner in _before(factor, row):
            rest.value -= factor[row, inner + 1] * columns[inner, column]
        columns[row, column] = rest.value * factor[row]


@kernel
def _times_lower(factor: Matrix, columns: Matrix) -> None:
    for row in descending(columns.rows):
        for column in span(0, columns.columns):
            total = Var(columns[row, column] / factor[row], "total")
            for inner in _before(factor, row):
                total.value += factor[row, inner + 1] * columns[inner, column]
            columns[row, column] = total.value


@kernel
def solve_upper(factor: Matrix, columns: Matrix) -> None:
    for row in descending(columns.rows):
        for column in span(0, columns.columns):
            columns[row, column] = solved = columns[row, column] * factor[row]
            for inner in _before(factor, row):
                columns[inner, column] -= factor[row, inner + 1] * solved


@kernel
def _times_upper(factor: Matrix, columns: Matrix) -> None:
    for row, column in columns.each():
        entry = columns[row, column]
        for inner in _before(factor, row):
            columns[inner, column] += factor[row, inner + 1] * entry
        columns[row, column] = entry / factor[row]
