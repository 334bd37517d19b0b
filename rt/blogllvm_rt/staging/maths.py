"""Mathematical functions of staged values."""

from __future__ import annotations

import math
from collections.abc import Callable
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
tan, log1p, expm1 = map(_libm, ("tan", "log1p", "expm1"))
power: Callable[[Real, Real], Real] = external("llvm.pow.f64", Real, Real, Real)
atan2: Callable[[Real, Real], Real] = external("atan2", Real, Real, Real, attributes=("readnone", "nounwind"))


def minimum(a: N, b: N | float) -> N:
    """The smaller value; `b` if either is NaN."""
    return select(a < b, a, b)


def maximum(a: N, b: N | float) -> N:
    """The larger value; `b` if either is NaN."""
    return select(a > b, a, b)


def is_finite(x: Real) -> Bool:
    return fabs(x) < math.inf
