"""What the children of an integrated-out family have said, kept up to date, and what that predicts for one more."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from blogllvm_rt.arrays import Column, Records
from blogllvm_rt.distributions import SAMPLERS, sparse_dirichlet
from blogllvm_rt.matrices import heap
from blogllvm_rt.special import log_gamma, log_power
from blogllvm_rt.staging import Bool, Int, Real, Var, for_range, select
from blogllvm_rt.staging.maths import is_finite, log, maximum
from blogllvm_rt.weights import Weight

from ....core.traversal import mentions
from ...checking import require
from ...evaluation.leaves import Leaf, Parametric
from ...matrices.leaves import OverMatrices
from ...values import as_real
from ..columns import HeldFamily

LEAST_CHANCE = 1e-45  # for Weight, which then multiplies two of them without a test


@dataclass(frozen=True)
class Child:
    distribution: str
    index: Int  # of the variable that it uses
    value: Int | Real
    other: Real  # as `Use` has it

    @property
    def real(self) -> Real:
        return as_real(self.value)


class Tally(ABC):
    def __init__(self, held: HeldFamily) -> None:
        self.held, self.size = held, Int(held.layout.fixed_size)

    @abstractmethod
    def clear(self) -> None: ...

    @abstractmethod
    def start(self, index: Int, prior: Leaf) -> None: ...

    @abstractmethod
    def admits(self, child: Child) -> Bool:
        """Whether the child's distribution is sound, and can give its value. Only such children come to the rest."""

    @abstractmethod
    def hear(self, child: Child, sign: int) -> None:
        """With a sign of -1, forget it."""

    @abstractmethod
    def predict(self, child: Child, weight: Weight) -> None: ...

    @abstractmethod
    def draw(self, index: Int) -> Int | Real: ...

    @abstractmethod
    def require_empty(self) -> None: ...


class DirichletTally(Tally):
    """A loop over candidates reads neighbouring counts: a variable's rows if they are the candidates, else one row of
    neighbouring variables."""

    def __init__(self, held: HeldFamily, name: str, *, rows_are_candidates: bool, needs_totals: bool) -> None:
        """The totals are needless where they are the same for every candidate."""
        super().__init__(held)
        family = held.family
        self.rows, self._rows_are_candidates = Int(family.type.rows or 0), rows_are_candidates
        self._needs_totals = needs_totals
        self._is_shared = not mentions(family.body, {local.uid for local in family.parameters})
        self._counts, self._priors, self._heard, self._prior_totals, self._shares = (
            Column(Real, f"{name}.{part}") for part in ("counts", "priors", "heard", "prior_totals", "shares")
        )

    def _cell(self, index: Int, row: Int) -> Int:
        return index * self.rows + row if self._rows_are_candidates else row * self.size + index

    def _prior_cell(self, index: Int, row: Int) -> Int:
        return row if self._is_shared else self._cell(index, row)

    def concentration(self, index: Int, row: Int) -> Real:
        return self._counts[self._cell(index, row)] + self._priors[self._prior_cell(index, row)]

    def clear(self) -> None:
        self._counts.reserve(self.size * self.rows)
        self._priors.reserve(self.rows if self._is_shared else self.size * self.rows)
        for column in (self._heard, self._prior_totals, self._shares):
            column.reserve(self.size)
        with for_range(0, self.size * self.rows, "cell") as cell:
            self._counts[cell] = 0

    def start(self, index: Int, prior: Leaf) -> None:
        assert isinstance(prior, OverMatrices)
        total = Var(Real(0), "total")
        with for_range(0, self.rows, "row") as row:
            self._priors[self._prior_cell(index, row)] = prior.parameters[0][row]
            total.value += prior.parameters[0][row]
        self._heard[index], self._prior_totals[index], self._shares[index] = 0, total.value, 1 / total.value

    def admits(self, child: Child) -> Bool:
        return Int(child.value).below(self.rows)

    def hear(self, child: Child, sign: int) -> None:
        self._counts[self._cell(child.index, Int(child.value))] += sign
        if self._needs_totals:
            heard = self._heard[child.index] = self._heard[child.index] + sign
            self._shares[child.index] = 1 / (heard + self._prior_totals[child.index])

    def predict(self, child: Child, weight: Weight) -> None:
        chance = self.concentration(child.index, Int(child.value))
        chance = chance * self._shares[child.index] if self._needs_totals else chance
        weight.times(chance, least=LEAST_CHANCE, vanishes=False)

    def draw(self, index: Int) -> Int:
        drawn = heap.create(self.rows, 1)
        with for_range(0, self.rows, "row") as row:
            drawn[row] = self.concentration(index, row)
        sparse_dirichlet.draw_in_place(drawn)
        return heap.seal(drawn)

    def require_empty(self) -> None:
        with for_range(0, self.size * self.rows, "cell") as cell:
            require(self._counts[cell] == 0, f"the counts of {self.held.family.name}")


class _PairTally(Tally):
    """For a Real. Its posterior has two parameters, each the prior's plus a sum over the children."""

    sampler: str

    def __init__(self, held: HeldFamily, name: str) -> None:
        super().__init__(held)
        self._rows = Records(name, 5)
        self._priors = self._rows.field(Real, "prior_a"), self._rows.field(Real, "prior_b")
        self._sums = self._rows.field(Real, "a"), self._rows.field(Real, "b")
        self._heard = self._rows.field(Int, "heard")

    @abstractmethod
    def _from_prior(self, name: str, *parameters: Real) -> tuple[Real, Real]: ...

    @abstractmethod
    def _said(self, child: Child) -> tuple[Real, Real]: ...

    def _posterior(self, index: Int) -> tuple[Real, Real]:
        return self._priors[0][index] + self._sums[0][index], self._priors[1][index] + self._sums[1][index]

    def clear(self) -> None:
        self._rows.reserve(self.size)

    def start(self, index: Int, prior: Leaf) -> None:
        assert isinstance(prior, Parametric)
        a, b = self._from_prior(prior.distribution.name, *map(Real, prior.parameters))
        self._priors[0][index], self._priors[1][index] = a, b
        self._sums[0][index] = self._sums[1][index] = 0
        self._heard[index] = 0

    def hear(self, child: Child, sign: int) -> None:
        heard = self._heard[child.index] = self._heard[child.index] + sign
        for total, part in zip(self._sums, self._said(child), strict=True):
            # What rounding leaves of the last child could outweigh a vague prior.
            total[child.index] = (
                total[child.index] + part if sign > 0 else select(heard == 0, 0, total[child.index] - part)
            )

    def draw(self, index: Int) -> Real:
        return Real(SAMPLERS[self.sampler].draw(*self._posterior(index)))

    def require_empty(self) -> None:
        with for_range(0, self.size, "variable") as index:
            require(self._heard[index] == 0, f"the counts of {self.held.family.name}")


class BetaTally(_PairTally):
    sampler = "beta"

    def _from_prior(self, name: str, *parameters: Real) -> tuple[Real, Real]:
        return (Real(1), Real(1)) if name == "UniformReal" else (parameters[0], parameters[1])

    def _said(self, child: Child) -> tuple[Real, Real]:
        return child.real, child.other - child.real

    def admits(self, child: Child) -> Bool:
        return (child.real >= 0) & (child.real <= child.other)

    def predict(self, child: Child, weight: Weight) -> None:
        (a, b), (successes, failures) = self._posterior(child.index), self._said(child)
        if child.distribution == "Bernoulli":
            weight.times(select(successes > 0, a, b) / (a + b), least=LEAST_CHANCE, vanishes=False)
        else:
            weight.add_log(_log_ways(a, successes) + _log_ways(b, failures) - _log_ways(a + b, child.other))


class GammaTally(_PairTally):
    sampler = "gamma"

    def _from_prior(self, name: str, *parameters: Real) -> tuple[Real, Real]:
        return Real(1) if name == "Exponential" else parameters[0], parameters[-1]

    def _said(self, child: Child) -> tuple[Real, Real]:
        return child.real, child.other

    def admits(self, child: Child) -> Bool:
        return (child.real >= 0) & (child.other > 0) & (child.other < math.inf)

    def predict(self, child: Child, weight: Weight) -> None:
        shape, rate = self._posterior(child.index)
        log_total = log(rate + child.other)
        powers = shape * (log(rate) - log_total) + log_power(log(child.other) - log_total, child.real)
        weight.add_log(_log_ways(shape, child.real) + powers, vanishes=False)


class GaussianTally(_PairTally):
    """The precision, and the mean times that."""

    def _from_prior(self, name: str, *parameters: Real) -> tuple[Real, Real]:
        return 1 / parameters[1], parameters[0] / parameters[1]

    def _said(self, child: Child) -> tuple[Real, Real]:
        return 1 / child.other, child.real * (1 / child.other)

    def _moments(self, index: Int) -> tuple[Real, Real]:
        precision, pull = self._posterior(index)
        variance = 1 / maximum(precision, self._priors[0][index])
        return pull * variance, variance

    def admits(self, child: Child) -> Bool:
        return is_finite(child.real) & (child.other > 0) & (child.other < math.inf)

    def predict(self, child: Child, weight: Weight) -> None:
        mean, variance = self._moments(child.index)
        weight.add_log(SAMPLERS["gaussian"].log_density(child.real, mean, variance + child.other), vanishes=False)

    def draw(self, index: Int) -> Real:
        return Real(SAMPLERS["gaussian"].draw(*self._moments(index)))


def _log_ways(shape: Real, count: Real) -> Real:
    """The log of shape (shape + 1) ... (shape + count - 1) / count!."""
    return log_gamma(shape + count) - log_gamma(shape) - log_gamma(count + 1)
