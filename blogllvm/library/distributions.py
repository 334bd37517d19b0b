"""The parametric distributions. Each entry names its sampler in `blogllvm_rt.distributions`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from . import shapes
from .types import INTEGER, MATRIX, REAL, Type

Interval = tuple[float, float]
_INF = math.inf


@dataclass(frozen=True)
class Parameter:
    """A parameter and its valid values, which are always finite. Those of a matrix hold for each entry."""

    name: str
    type: Type = REAL
    low: float = -_INF
    high: float = _INF
    excludes_low: bool = False
    # What a matrix must be besides: symmetric and positive definite, not all 0, or rows that each rise.
    whole: Literal["definite", "weights", "ranges"] | None = None

    def admits(self, value: float) -> bool:
        return math.isfinite(value) and self.low <= value <= self.high and not (self.excludes_low and value == self.low)

    @property
    def requirement(self) -> str:
        if self.high < _INF:
            return (
                f"above {self.low:g} and at most {self.high:g}"
                if self.excludes_low
                else (f"between {self.low:g} and {self.high:g}")
            )
        if self.low == -_INF:
            return "finite"
        return f"above {self.low:g}" if self.excludes_low else f"at least {self.low:g}"


@dataclass(frozen=True)
class Distribution:
    name: str
    sampler: str
    parameters: tuple[Parameter, ...]
    result: Type
    support: Callable[..., Interval]  # bounds on the value, from an Interval for each parameter
    finite: bool = False  # whether its values can be listed, given the parameters
    bounded_by_parameters: bool = False  # whether the ends of the support move with the parameters
    order: str | None = None  # "<" or "<=": what must hold between the last two parameters
    shape: shapes.Rule | None = None  # for one that takes or gives a matrix


def _positive(name: str) -> Parameter:
    return Parameter(name, low=0, excludes_low=True)


def _between(low: float, high: float) -> Callable[..., Interval]:
    return lambda *_: (low, high)


_PROBABILITY = Parameter("probability", low=0, high=1)
_SUCCESS = Parameter("probability", low=0, high=1, excludes_low=True)
_NATURAL, _ANY = _between(0, _INF), _between(-_INF, _INF)

DISTRIBUTIONS = {
    entry.name: entry
    for entry in (
        # Its value is a Boolean or 0/1, whichever the variable's type asks for.
        Distribution("Bernoulli", "bernoulli", (_PROBABILITY,), INTEGER, _between(0, 1), finite=True),
        Distribution("Beta", "beta", (_positive("first shape"), _positive("second shape")), REAL, _between(0, 1)),
        Distribution(
            "Binomial", "binomial", (Parameter("number of trials", INTEGER, low=0), _PROBABILITY), INTEGER,
            lambda trials, _: (0, trials[1]), finite=True, bounded_by_parameters=True,
        ),
        Distribution("Exponential", "exponential", (_positive("rate"),), REAL, _NATURAL),
        Distribution("Gamma", "gamma", (_positive("shape"), _positive("rate")), REAL, _NATURAL),
        Distribution("Gaussian", "gaussian", (Parameter("mean"), _positive("variance")), REAL, _ANY),
        Distribution("Geometric", "geometric", (_SUCCESS,), INTEGER, _NATURAL),
        Distribution("InvGamma", "inverse_gamma", (_positive("shape"), _positive("scale")), REAL, _NATURAL),
        Distribution("Laplace", "laplace", (Parameter("location"), _positive("scale")), REAL, _ANY),
        Distribution(
            "NegativeBinomial", "negative_binomial", (_positive("number of successes"), _SUCCESS), INTEGER, _NATURAL
        ),
        Distribution("Poisson", "poisson", (Parameter("rate", low=0),), INTEGER, _NATURAL),
        Distribution(
            "TruncatedGauss", "truncated_gaussian",
            (Parameter("mean"), _positive("variance"), Parameter("lower end"), Parameter("upper end")), REAL,
            lambda _mean, _variance, low, high: (low[0], high[1]), bounded_by_parameters=True, order="<",
        ),
        Distribution(
            "UniformInt", "uniform_int", (Parameter("lower end", INTEGER), Parameter("upper end", INTEGER)), INTEGER,
            lambda low, high: (low[0], high[1]), finite=True, bounded_by_parameters=True, order="<=",
        ),
        Distribution(
            "UniformReal", "uniform_real", (Parameter("lower end"), Parameter("upper end")), REAL,
            lambda low, high: (low[0], high[1]), bounded_by_parameters=True, order="<",
        ),
    )
}  # fmt: skip

_WEIGHTS = Parameter("weights", MATRIX, low=0, whole="weights")

# Every vector here is a column. The support of a matrix bounds each of its entries.
MATRIX_DISTRIBUTIONS = {
    entry.name: entry
    for entry in (
        Distribution(
            "Dirichlet", "dirichlet", (Parameter("concentrations", MATRIX, low=0, excludes_low=True),), MATRIX,
            _between(0, 1), shape=shapes.weights,
        ),
        # From 0 to one less than the number of weights.
        Distribution("Discrete", "discrete", (_WEIGHTS,), INTEGER, _NATURAL, finite=True, shape=shapes.of_weights),
        # Stick-breaking with Beta(1, concentration), where the last entry takes what is left.
        Distribution(
            "GEM", "gem", (_positive("concentration"), Parameter("length", INTEGER, low=1)), MATRIX, _between(0, 1),
            shape=lambda _, length: shapes.sized(length, 1),
        ),
        # The degrees of freedom must also exceed the number of rows less one.
        Distribution(
            "InverseWishart", "inverse_wishart",
            (Parameter("scale", MATRIX, whole="definite"), _positive("degrees of freedom")), MATRIX, _ANY,
            shape=lambda scale, _: shapes.square(scale, "the scale"),
        ),
        Distribution(
            "Multinomial", "multinomial", (Parameter("number of trials", INTEGER, low=0), _WEIGHTS), MATRIX,
            lambda trials, _: (0, trials[1]), bounded_by_parameters=True,
            shape=lambda _, weights: shapes.weights(weights),
        ),
        Distribution(
            "MultivarGaussian", "multivariate_gaussian",
            (Parameter("mean", MATRIX), Parameter("covariance", MATRIX, whole="definite")), MATRIX, _ANY,
            shape=shapes.gaussian,
        ),
        # One row of two ends for each entry.
        Distribution(
            "UniformVector", "uniform_vector", (Parameter("ranges", MATRIX, whole="ranges"),), MATRIX,
            lambda ends: ends, bounded_by_parameters=True, shape=shapes.ranges,
        ),
    )
}  # fmt: skip
