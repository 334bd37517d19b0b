"""Distributions as tables of values, written from their definitions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import accumulate, product
from typing import Any

from blogllvm.library.pool import Pool

from .errors import ModelFails, TooLarge, Unsupported

_LONGEST_TABLE = 10_000
_NEGLIGIBLE = 1e-40
BEYOND_TABLE = object()  # stands for the far tail of an unbounded count


class Outcomes:
    """Values with positive probabilities, likeliest first."""

    __slots__ = ("probabilities", "steps", "types")

    def __init__(self, weighted: Iterable[tuple[Any, float]]) -> None:
        totals: dict[Any, float] = {}
        for value, weight in weighted:
            if not 0 <= weight < math.inf:
                raise ModelFails(f"a weight is {weight}")
            if weight:
                totals[value] = totals.get(value, 0.0) + weight
        if not totals:
            raise ModelFails("every weight is zero")
        rising = sorted(totals.items(), key=lambda item: item[1])
        tails = [0.0, *accumulate(weight for _, weight in rising)]
        self.probabilities = {value: weight / tails[-1] for value, weight in totals.items()}
        self.types = set(map(type, totals))
        # Given that no earlier value was drawn: each value, its chance, and the chance of a later one.
        self.steps = [(v, w / tails[i + 1], tails[i] / tails[i + 1]) for i, (v, w) in enumerate(rising)][::-1]

    def probability(self, value: Any) -> float:
        if value not in self.probabilities and BEYOND_TABLE in self.probabilities and value is not None and value >= 0:
            raise TooLarge("the evidence lies in the far tail of a count")
        return self.probabilities.get(value, 0.0)


class Gaussian:
    """Can be observed but not enumerated."""

    def __init__(self, mean: float, variance: float) -> None:
        # The error bound needs every factor of a world's weight to be at most 1.
        if 2 * math.pi * variance < 1:
            raise Unsupported("a density above 1")
        self.mean, self.variance = mean, variance

    def probability(self, value: float | None) -> float:
        if value is None:
            return 0.0
        return math.exp(-((value - self.mean) ** 2) / (2 * self.variance)) / math.sqrt(2 * math.pi * self.variance)


def _power(base: float, exponent: float) -> float:
    """The logarithm of base^exponent, where 0^0 is 1."""
    return 0.0 if exponent == 0 else exponent * math.log(base) if base else -math.inf


def _finite(low: int, high: int, probability: Callable[[int], float]) -> list[tuple[Any, float]]:
    if high - low > _LONGEST_TABLE:
        raise TooLarge("a distribution has too many values")
    return [(k, probability(k)) for k in range(low, high + 1)]


def _unbounded(mean: float, log_probability: Callable[[int], float]) -> list[tuple[Any, float]]:
    table: list[tuple[Any, float]] = []
    for k in range(_LONGEST_TABLE):
        probability = math.exp(log_probability(k))
        if k > mean and probability < _NEGLIGIBLE:
            return [*table, (BEYOND_TABLE, probability)]
        table.append((k, probability))
    raise TooLarge("a distribution has too many values")


def _binomial(n: int, p: float) -> list[tuple[Any, float]]:
    def probability(k: int) -> float:
        ways = math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
        return math.exp(ways + _power(p, k) + _power(1 - p, n - k))

    return _finite(0, n, probability)


def _negative_binomial(r: float, p: float) -> list[tuple[Any, float]]:
    return _unbounded(
        r * (1 - p) / p,
        lambda k: math.lgamma(k + r) - math.lgamma(r) - math.lgamma(k + 1) + _power(p, r) + _power(1 - p, k),
    )


# For each distribution: which parameters are valid, and its table.
_TABLES: dict[str, tuple[Callable[..., bool], Callable[..., list[tuple[Any, float]]]]] = {
    "Bernoulli": (lambda p: 0 <= p <= 1, lambda p: [(1, p), (0, 1 - p)]),
    "Binomial": (lambda n, p: n >= 0 and 0 <= p <= 1, _binomial),
    "Geometric": (lambda p: 0 < p <= 1, lambda p: _negative_binomial(1, p)),
    "NegativeBinomial": (lambda r, p: r > 0 and 0 < p <= 1, _negative_binomial),
    "Poisson": (
        lambda rate: 0 <= rate < math.inf,
        lambda rate: _unbounded(rate, lambda k: _power(rate, k) - rate - math.lgamma(k + 1)),
    ),
    "UniformInt": (lambda low, high: low <= high, lambda low, high: _finite(low, high, lambda _: 1.0)),
}


@lru_cache(maxsize=4096)
def parametric(name: str, parameters: tuple[float, ...], convert: type) -> Outcomes | Gaussian:
    if name == "Gaussian":
        return Gaussian(*parameters)
    if name not in _TABLES:
        raise Unsupported(f"{name} is continuous")
    is_valid, table = _TABLES[name]
    if not is_valid(*parameters):
        raise ModelFails(f"{name}{parameters} has an invalid parameter")
    return Outcomes((k if k is BEYOND_TABLE else convert(k), weight) for k, weight in table(*parameters))


def _discrete(pool: Pool, weights: int) -> Outcomes:
    return Outcomes(enumerate(pool.matrices[weights].ravel().tolist()))


def _multinomial(pool: Pool, trials: int, weights: int) -> Outcomes:
    """Counts every sequence of draws."""
    single = _discrete(pool, weights).probabilities
    if len(single) ** trials > _LONGEST_TABLE:
        raise TooLarge("a distribution has too many values")
    kinds = range(pool.matrices[weights].size)
    return Outcomes(
        (pool.matrix([[drawn.count(kind)] for kind in kinds]), math.prod(single[kind] for kind in drawn))
        for drawn in product(single, repeat=trials)
    )


# Those that take a vector, which like any matrix is its position in the pool.
VECTOR_TABLES: dict[str, Callable[..., Outcomes]] = {"Discrete": _discrete, "Multinomial": _multinomial}
