"""Whole numbers that are known while emitting, but that must not be written into the IR."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

_LONG = 2**20


def _lifted(apply: Callable[[Any, Any], Any], symbol: str, *, reflected: bool = False) -> Callable[[Any, Any], Any]:
    def method(self: Varying, other: Any) -> Any:
        if not isinstance(other, int):
            return NotImplemented
        left, right = (other, self) if reflected else (self, other)
        if symbol == "*" and not isinstance(other, Varying) and other in (0, 1):
            return self if other else 0
        return Varying(apply(int(left), int(right)), f"({_formula(left)}{symbol}{_formula(right)})")

    return method


def _formula(number: int) -> str:
    return number.formula if isinstance(number, Varying) else str(int(number))


class Varying(int):
    """Such as the length of a user's data. Arithmetic passes the mark on, and staged code loads it from a table.

    To lose the mark, or to branch on the value in Python, is safe: other data then just gives other IR.
    """

    formula: str  # equal for two that are equal whatever the data

    def __new__(cls, value: int, formula: str) -> Varying:
        number = super().__new__(cls, value)
        number.formula = formula
        return number

    __add__, __radd__ = _lifted(operator.add, "+"), _lifted(operator.add, "+", reflected=True)
    __sub__, __rsub__ = _lifted(operator.sub, "-"), _lifted(operator.sub, "-", reflected=True)
    __mul__, __rmul__ = _lifted(operator.mul, "*"), _lifted(operator.mul, "*", reflected=True)
    __floordiv__ = _lifted(operator.floordiv, "/")

    def __neg__(self) -> Varying:
        return Varying(-int(self), f"-{self.formula}")

    def __getnewargs__(self) -> tuple[int, str]:  # type: ignore[override]
        return int(self), self.formula


def whole(number: float) -> int:
    """Like `int`, but a Varying stays one."""
    return number if isinstance(number, Varying) else int(number)


def nominal(size: int) -> int:
    """The size to choose code by. Data of any length gets the code for long data."""
    return _LONG if isinstance(size, Varying) else size
