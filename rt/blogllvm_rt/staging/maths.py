"""Mathematical functions of staged values."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from .functions import external
from .values import Bool, Int, Real, select

N = TypeVar("N", Int, Real)


def _intrinsic(name: str) -> Callable[[Real], Real]:
    return external(f"llvm.{name}.f64", Real, Real)


def _libm(name: str) -> Callable[[Real], Real]:
    # Nothing reads errno, so these count as pure, and LLVM may hoist them out of loops.
    return external(name, Real, Real, attributes=("readnone", "nounwind"))


sqrt, exp, log, sin, cos, fabs, floor, ceil = map(
    _intrinsic, ("sqrt", "exp", "log", "sin", "cos", "fabs", "floor", "ceil")
)
tan, log1p, expm1, erf, erfc = map(_libm, ("tan", "log1p", "expm1", "erf", "erfc"))
power: Callable[[Real, Real], Real] = external("llvm.pow.f64", Real, Real, Real)
atan2: Callable[[Real, Real], Real] = external("atan2", Real, Real, Real, attributes=("readnone", "nounwind"))
# a * b + c, with one rounding on a processor that can, and two on others.
multiply_add: Callable[[Real, Real | float, Real | float], Real] = external("llvm.fmuladd.f64", Real, Real, Real, Real)
# Truncates to the nearest 64-bit value, and gives 0 for NaN.
saturate: Callable[[Real], Int] = external("llvm.fptosi.sat.i64.f64", Int, Real)


def minimum(a: N, b: N | float) -> N:
    """The smaller value; `b` if either is NaN."""
    return select(a < b, a, b)


def maximum(a: N, b: N | float) -> N:
    """The larger value; `b` if either is NaN."""
    return select(a > b, a, b)


def is_finite(x: Real) -> Bool:
    return fabs(x) < math.inf


def clamp(x: N, low: N | float, high: N | float) -> N:
    """The nearest value from `low` to `high`; `low` for NaN."""
    return minimum(maximum(x, low), high)


def polynomial(x: Real, coefficients: Sequence[float]) -> Real:
    """The constant term comes first."""
    total = Real(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = multiply_add(total, x, coefficient)
    return total


assume: Callable[[Bool], None] = external("llvm.assume", None, Bool)  # lets LLVM drop the tests that this settles
