"""What the runtime offers for one distribution, and the idioms that its entries share."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass

from ..staging import Bool, Int, Real, Var, select, when

# The ends of the positive doubles at full precision. Draws that would pass them stop there.
TINY, HUGE = sys.float_info.min, sys.float_info.max


@dataclass(frozen=True)
class Sampler:
    """Staged functions of a distribution's parameters, which the caller has validated."""

    # (*parameters): a value whose log density is finite. An Integer too large to hold becomes the largest.
    draw: Callable[..., Int | Real]
    # (value, *parameters): never NaN or +inf. It is -inf outside the support, which leaves out a density's poles.
    log_density: Callable[..., Real]
    # (value, *parameters): the probability or density itself, where that is cheaper than its logarithm.
    mass: Callable[..., Real] | None = None
    # (n, *parameters): p(n + 1) (n + 1) / p(n), for an Integer n inside the support.
    growth: Callable[..., Real] | None = None
    constant_growth: bool = False  # whether growth is the same for every n


def within(support: Bool, log_density: Real) -> Real:
    return select(support, log_density, -math.inf)


def reaches(x: Real, limit: float) -> Bool:
    """Whether x >= limit, settled while emitting if x is a constant."""
    return x >= limit if x.known is None else Bool(x.known >= limit)


def unless(extreme: Bool, careful: Callable[[], Real], usual: Real) -> Real:
    """`usual`, or in a rare case what `careful` emits. `usual` lies in no branch, so LLVM can hoist its terms."""
    if extreme.known is not None:
        return careful() if extreme.known else usual
    result = Var(usual, "log_density")
    with when(extreme, "extreme", rare=True):
        result.value = careful()
    return result.value
