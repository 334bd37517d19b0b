"""What the library says about one operation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .shapes import Rule
from .types import Type


@dataclass(frozen=True)
class Operation:
    name: str
    spellings: tuple[str, ...]  # the operators and built-in functions that mean it; the first entry that fits wins
    operands: tuple[Type | None, ...]  # None is any type, the same for every None
    result: Type
    # On numbers, strings and two-axis arrays; raises ArithmeticError or ValueError where the operation fails.
    fold: Callable[..., Any]
    fault: str | None = None  # what is wrong when it fails
    strict: bool = True  # whether a null operand makes the result null
    shape: Rule | None = None  # for an operation that takes or gives a matrix
    repeats: bool = False  # whether the last operand stands for any number of them
