"""The leaves whose parameters or values are matrices."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from blogllvm_rt.distributions import multivariate
from blogllvm_rt.distributions.sampler import HUGE
from blogllvm_rt.matrices import algebra, heap, interning
from blogllvm_rt.matrices.factors import Spread
from blogllvm_rt.matrices.heap import Scratch
from blogllvm_rt.matrices.views import SMALL, Matrix, Size, agreed, same, span
from blogllvm_rt.staging import Bool, Int, Real, Var, only_if, select, when
from blogllvm_rt.staging.maths import exp, minimum
from blogllvm_rt.weights import Weight

from ...analysis.matrices import Geometry, geometry, is_definite, is_positive, is_shares
from ...core.terms import Const, Draw, Op
from ...library.types import INTEGER, REAL
from ..evaluation.candidates import Candidates
from ..evaluation.leaves import Leaf
from ..values import Val, Word
from .expressions import Matrices, Pending, either_null
from .operations import Checks
from .spreads import known_range, pending_spread

_LEAST_DOUBLE = 5e-324
_MOST_COUNTED = 2**53  # the doubles hold every count up to this


@dataclass
class Discrete(Leaf):
    term: Draw
    weights: Matrix
    total: Real

    def draw(self) -> Word:
        return multivariate.draw_discrete(self.weights, self.total)

    def weigh(self, value: Val, weight: Weight) -> None:
        is_inside = value.whole.below(self.weights.rows)
        weight.times(select(is_inside, self.weights[select(is_inside, value.whole, 0)] / self.total, 0))

    def list(self, candidates: Candidates) -> None:
        for row in span(0, Int(self.weights.rows)):
            with when(self.weights[row] > 0, "possible"):
                candidates.add(Int(row), self.weights[row] / self.total)


@dataclass
class OverMatrices(Leaf):
    term: Draw
    scratch: Scratch
    rows: Size
    columns: Size
    parameters: tuple[Any, ...]  # a covariance as its Spread
    fill: Callable[..., None]  # (a matrix to draw into, *parameters)
    log_density: Callable[..., Real]  # (a value of the right shape, *parameters)

    def __post_init__(self) -> None:
        self.is_density = geometry(self.term) is not Geometry.COUNTS
        self.is_on_surface = geometry(self.term) in (Geometry.SIMPLEX, Geometry.DEFINITE)

    def draw(self) -> Word:
        if not self.is_density:
            counts = self.scratch.block(self.rows, self.columns)
            self.fill(counts, *self.parameters)
            return interning.kept(heap.seal(counts))
        return stored(self.rows, self.columns, self.scratch, lambda out: self.fill(out, *self.parameters))

    def moderated(self, deviation: float) -> Word:
        """A draw, with a Gaussian narrowed to at most this typical deviation."""
        mean, spread = self.parameters
        factor = minimum(deviation / exp(spread.log_volume / Int(self.rows).to_real()), 1)
        return replace(self, parameters=(mean, spread.scaled(factor * factor))).draw()

    def weigh(self, value: Val, weight: Weight) -> None:
        result = Var(Real(-math.inf), "log_density")
        # Null reads as zeros if it is small, and to leave out the branch lets a loop over variables vectorise.
        is_safe = not self.is_on_surface and isinstance(self.rows, int) and self.rows <= SMALL
        with only_if(Bool(True) if is_safe else value.whole >= 0, "given"):
            matrix = heap.view(value.whole, value.type.rows, value.type.columns)
            fits = matrix.has_shape(self.rows, self.columns)
            if fits.known is not False:
                with only_if(fits, "fits"):
                    result.value = self.log_density(matrix.sized(self.rows, self.columns), *self.parameters)
        weight.add_log(select(value.whole >= 0, result.value, -math.inf))

    def list(self, candidates: Candidates) -> None:
        candidates.give_up()


def stored(rows: Size, columns: Size, scratch: Scratch, fill: Callable[[Matrix], None]) -> Int:
    """The word of a new matrix that has a density, and so is equal to no other."""
    out = heap.create(rows, columns)
    if isinstance(rows, int) and isinstance(columns, int):
        in_registers = scratch.matrix(rows, columns)
        fill(in_registers)
        algebra.copy(out, in_registers)
    else:
        fill(out)
    return heap.seal(out)


def pending_leaf(matrices: Matrices, term: Draw) -> Pending[Leaf]:
    checks, parameters = Checks(matrices.evaluator, term), []
    for declared, given in zip(term.distribution.parameters, term.parameters, strict=True):
        what = f"the {declared.name} of {term.distribution.name}"
        if declared.whole == "definite":
            parameters.append(pending_spread(matrices, given, checks, what))
        elif declared.whole == "weights" and isinstance(given, Op) and given.name == "matrix_transpose":
            parameters.append(_upright(matrices.pending(given.operands[0])))
        else:
            parameters.append(matrices.pending(given))

    def finish(scratch: Scratch) -> Leaf:
        build: Callable[..., Leaf] = getattr(_Leaves(matrices, term, scratch), term.distribution.sampler)
        return build(*(parameter.finish(scratch) for parameter in parameters))

    return Pending(either_null(*parameters), finish)


def _upright(row: Pending[Matrix]) -> Pending[Any]:
    """A stored row keeps its word as a column, for the sake of its total."""

    def finish(scratch: Scratch) -> Matrix:
        matrix = row.finish(scratch)
        return replace(matrix.transposed, word=matrix.word)

    return Pending(row.null, finish)


class _Leaves(Checks):
    """Each method is named for a sampler. It checks the parameters, and gives the leaf."""

    def __init__(self, matrices: Matrices, term: Draw, scratch: Scratch) -> None:
        super().__init__(matrices.evaluator, term)
        self._draw, self._scratch = term, scratch
        self._ranges = [known_range(matrices, parameter) for parameter in term.parameters]

    def _name(self, position: int) -> str:
        distribution = self._draw.distribution
        return f"the {distribution.parameters[position].name} of {distribution.name}"

    def _leaf(self, rows: Size, columns: Size, parameters: tuple[Any, ...], *functions: Any) -> Leaf:
        return OverMatrices(self._draw, self._scratch, rows, columns, parameters, *functions)

    def _column(self, position: int, matrix: Matrix) -> Matrix:
        vector = self.vector(matrix, self._name(position))
        self.require(~same(vector.rows, 0), f"{self._name(position)} cannot be empty")
        return vector

    def _check_definite(self, position: int, spread: Spread) -> None:
        if isinstance(self._draw.parameters[position], Const) and is_definite(self._ranges[position]):
            return
        self.require(
            spread.is_definite,
            f"{self._name(position)} must be symmetric and positive definite",
            overflowed=lambda: Bool(is_definite(self._ranges[position])),
        )

    def _check_above(self, position: int, number: Real, low: Real, *bound: str | Size) -> None:
        value = Val.of(REAL, number)
        self.require(
            (number > low) & (number < math.inf),
            *(f"{self._name(position)} must be above ", *bound, ", but is ", value),
            overflowed=partial(self.evaluator.is_out_of_reach, self._draw.parameters[position], value),
        )

    def _total(self, position: int, weights: Matrix) -> Real:
        if is_shares(self._ranges[position]):
            return Real(1)
        total = heap.total_weight(weights)
        self.require(
            (total > 0) & (total < math.inf),
            f"{self._name(position)} must be at least 0, with a positive, finite sum",
            overflowed=lambda: (total == math.inf) | is_positive(self._ranges[position]),
        )
        return total

    def discrete(self, weights: Matrix) -> Leaf:
        weights = self.vector(weights, self._name(0))
        return Discrete(self._draw, weights, self._total(0, weights))

    def multinomial(self, trials: Int, weights: Matrix) -> Leaf:
        count = f"{self._name(0)} must be from 0 to 2^53, but is ", Val.of(INTEGER, trials)
        self.require(trials.below(_MOST_COUNTED + 1), *count)
        weights = self.vector(weights, self._name(1))
        log_mass = partial(_with_last, multivariate.multinomial, self._total(1, weights))
        return self._leaf(weights.rows, 1, (trials, weights), multivariate.draw_multinomial, log_mass)

    def dirichlet(self, concentrations: Matrix) -> Leaf:
        concentrations = self._column(0, concentrations)
        self.require(
            algebra.are_within(concentrations, Real(_LEAST_DOUBLE), Real(HUGE)),
            f"{self._name(0)} must all be above 0, and finite",
            overflowed=lambda: Bool(is_positive(self._ranges[0])),
        )
        functions = multivariate.draw_dirichlet, multivariate.dirichlet
        return self._leaf(concentrations.rows, 1, (concentrations,), *functions)

    def gem(self, concentration: Real, length: Int) -> Leaf:
        self._check_above(0, concentration, Real(0), "0")
        self.require(length > 0, f"{self._name(1)} must be at least 1, but is ", length)
        return self._leaf(*self.size(length, 1), (concentration,), multivariate.draw_gem, multivariate.gem)

    def uniform_vector(self, ends: Matrix) -> Leaf:
        self.require(same(ends.columns, 2), "each range of UniformVector must have two ends, not ", ends.columns)
        self.require(multivariate.are_ranges(ends), "each range of UniformVector must rise, and be finite")
        return self._leaf(ends.rows, 1, (ends,), multivariate.draw_uniform, multivariate.uniform)

    def multivariate_gaussian(self, mean: Matrix, spread: Spread) -> Leaf:
        mean = self._column(0, mean)
        mismatch = "the mean is ", mean, ", so the covariance cannot be ", spread.size, " by ", spread.size
        self.require(same(mean.rows, spread.size), *mismatch)
        self._check_definite(1, spread)
        size = agreed(mean.rows, spread.size)
        log_density = partial(_with_last, multivariate.gaussian, self._scratch)
        return self._leaf(size, 1, (mean.sized(size, 1), spread.sized(size)), multivariate.draw_gaussian, log_density)

    def inverse_wishart(self, scale: Spread, freedom: Real) -> Leaf:
        self.require(~same(scale.size, 0), f"{self._name(0)} cannot be empty")
        self._check_definite(0, scale)
        self._check_above(1, freedom, Int(scale.size - 1).to_real(), scale.size - 1)
        size = self.size(scale.size, scale.size)[0]
        functions = multivariate.draw_inverse_wishart, multivariate.inverse_wishart
        return self._leaf(size, size, (scale, freedom), *(partial(_with_last, f, self._scratch) for f in functions))


def _with_last(function: Callable[..., Any], last: Any, *arguments: Any) -> Any:
    return function(*arguments, last)
