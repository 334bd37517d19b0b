"""Bounds on a value, and arithmetic on them.

Bounds on Integers, Booleans and objects are sound, and generated code indexes memory by them. Bounds on Reals
ignore overflow and underflow: they only steer choices that cannot make a result wrong, so they are never empty.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from ..library.types import Constant

INF = math.inf
_LEAST = 5e-324
TINY = 1e-100  # stands for the open end of a continuous support


@dataclass(frozen=True, slots=True)
class Range:
    """The values from `low` to `high`, and perhaps null."""

    low: float = -INF
    high: float = INF
    null: bool = False
    content: Content | None = None  # of a matrix, whose words are what the bounds hold

    @staticmethod
    def of(value: Constant) -> Range:
        return ONLY_NULL if value is None else Range(value + 0, value + 0)

    @property
    def has_values(self) -> bool:
        return self.low <= self.high

    @property
    def size(self) -> float:
        """How many whole values it holds, null aside."""
        return max(self.high - self.low + 1, 0)

    def __or__(self, other: Range) -> Range:
        content = self.content and other.content and self.content | other.content
        if content is None and (self.content or other.content) and not (self.has_values and other.has_values):
            content = self.content if self.has_values else other.content
        return Range(min(self.low, other.low), max(self.high, other.high), self.null or other.null, content)

    def within(self, low: float, high: float) -> Range:
        low, high = max(self.low, low), min(self.high, high)
        return Range(low, high, self.null, self.content) if low <= high else replace(NOTHING, null=self.null)

    def or_null(self, possible: bool) -> Range:
        return replace(self, null=True) if possible else self

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high


@dataclass(frozen=True, slots=True)
class Content:
    """What holds for every value of a matrix."""

    entries: Range
    is_definite: bool = False  # symmetric and positive definite
    is_weights: bool = False  # no entry is negative, and some is positive
    is_shares: bool = False  # weights that were drawn to add up to 1

    def __or__(self, other: Content) -> Content:
        is_definite, is_weights = self.is_definite and other.is_definite, self.is_weights and other.is_weights
        return Content(self.entries | other.entries, is_definite, is_weights, self.is_shares and other.is_shares)


NOTHING, ONLY_NULL, ANY, TRUTH = Range(INF, -INF), Range(INF, -INF, True), Range(), Range(0, 1)


def _product(a: Range, b: Range) -> Range:
    corners = [x * y if x and y else 0 for x in (a.low, a.high) for y in (b.low, b.high)]
    return Range(min(corners), max(corners))


def _magnitude(a: Range) -> Range:
    return Range(max(a.low, -a.high, 0), max(-a.low, a.high))


def _quotient(a: Range, b: Range) -> Range:
    if b.holds(0):
        return ANY
    return _product(a, Range(1 / b.high or math.copysign(TINY, b.high), 1 / b.low or math.copysign(TINY, b.low)))


def _int_quotient(a: Range, b: Range) -> Range:
    if a.low >= 0 and b.low >= 1:
        return Range(0, a.high if a.high == INF else a.high // b.low)
    return Range(-_magnitude(a).high, _magnitude(a).high)


def _remainder(a: Range, b: Range) -> Range:
    largest = max(min(_magnitude(b).high - 1, _magnitude(a).high), 0)
    return Range(-largest if a.low < 0 else 0, largest if a.high > 0 else 0)


def _exp(a: Range) -> Range:
    high = max(math.exp(a.high), _LEAST) if a.high < 700 else INF
    return Range(max(math.exp(min(a.low, 700)), min(TINY, high)), high)


def _log(a: Range) -> Range:
    return Range(math.log(a.low) if a.low > 0 else -INF, math.log(a.high) if a.high > 0 else INF)


def _power(a: Range, b: Range) -> Range:
    if a.low > 0:
        return _exp(_product(_log(a), b))
    return Range(0, INF) if a.low >= 0 or (b.low == b.high and b.low % 2 == 0) else ANY


_ARITHMETIC: dict[str, Callable[..., Range]] = {
    "add": lambda a, b: Range(a.low + b.low, a.high + b.high),
    "subtract": lambda a, b: Range(a.low - b.high, a.high - b.low),
    "multiply": _product,
    "negate": lambda a: Range(-a.high, -a.low),
    "abs": _magnitude,
    "min": lambda a, b: Range(min(a.low, b.low), min(a.high, b.high)),
    "max": lambda a, b: Range(max(a.low, b.low), max(a.high, b.high)),
}
_RESULTS: dict[str, Callable[..., Range]] = {
    **{prefix + name: rule for name, rule in _ARITHMETIC.items() for prefix in ("", "int_", "real_")},
    "int_divide": _int_quotient,
    "int_remainder": _remainder,
    "divide": _quotient,
    "power": _power,
    "exp": _exp,
    "log": _log,
    "sqrt": lambda a: Range(math.sqrt(max(a.low, 0)), math.sqrt(max(a.high, 0))),
    "sin": lambda _: Range(-1, 1),
    "cos": lambda _: Range(-1, 1),
    "to_real": lambda a: Range(a.low, a.high),
    "ordinal": lambda a: Range(a.low, a.high),
}

# Overflow is left out: no model can count on staying clear of it, held or not.
_FAILS: dict[str, Callable[..., bool]] = {
    "int_divide": lambda _, b: b.holds(0),
    "int_remainder": lambda _, b: b.holds(0),
    "divide": lambda _, b: b.holds(0),
    "power": lambda a, b: a.low <= 0 and not (b.low >= 0 and (a.low == 0 or (b.low == b.high and b.low % 1 == 0))),
    "log": lambda a: a.low <= 0,
    "sqrt": lambda a: a.low < 0,
}


def result_range(operation: str, operands: list[Range]) -> Range | None:
    """Bounds on an operation's result for operands that are not null, if there is a rule for it."""
    if operation not in _RESULTS:
        return None
    try:
        result = _RESULTS[operation](*operands)
    except OverflowError:
        return ANY
    # Whole bounds are exact Python integers; past 64 bits they would only grow.
    low, high = (result.low, result.high) if result.has_values else (-INF, INF)
    return Range(low if abs(low) < 2**200 else -INF, high if abs(high) < 2**200 else INF)


def can_fail(operation: str, operands: list[Range]) -> bool:
    return operation in _FAILS and _FAILS[operation](*operands)
