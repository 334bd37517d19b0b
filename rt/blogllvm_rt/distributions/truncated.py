"""The standard Gaussian on an interval, by rejection from whichever proposal suits it, after Robert (1995)."""

from __future__ import annotations

import math

from .. import random
from ..staging import Real, Var, loop, native, otherwise, ret, select, when
from ..staging.maths import clamp, maximum, sqrt
from .ziggurat import standard_exponential, standard_gaussian


def _from_gaussian(low: Real, high: Real, result: Var[Real]) -> None:
    with loop("gaussian") as proposing:
        result.value = x = standard_gaussian()
        proposing.leave_if((low <= x) & (x <= high))


def _from_uniform(low: Real, high: Real, result: Var[Real]) -> None:
    peak = maximum(low, 0)
    with loop("uniform") as proposing:
        result.value = x = low + random.uniform() * (high - low)
        proposing.leave_if(standard_exponential() >= (x - peak) * (0.5 * x + 0.5 * peak))


def _from_exponential(low: Real, high: Real, result: Var[Real]) -> None:
    # Distances are from `low`, which in a far tail would swallow them. The best rate is low + lead.
    lead = 2 / (low + sqrt(low * low + 4))
    with loop("exponential") as proposing:
        beyond = standard_exponential() / (low + lead)
        result.value = low + beyond
        miss = beyond - lead
        proposing.leave_if((beyond <= high - low) & (2 * standard_exponential() >= miss * miss))


@native("noinline")
def truncated_gaussian(low: Real, high: Real) -> Real:
    """From `low` to `high`, which may be infinite. Gives `low` unless it is below `high`."""
    with when(~(low < high), "empty", rare=True):
        ret(low)
    mirrored = high < -low
    near, far = select(mirrored, -high, low), select(mirrored, -low, high)
    result = Var(near, "draw")
    # Each proposal is used where it is accepted at least four times in ten.
    with when((near <= 0) & (far - near > math.sqrt(2 * math.pi)), "wide"):
        _from_gaussian(near, far, result)
    with otherwise():
        with when((near > 0) & ((far - near) * (far + near) > 2), "steep"):
            _from_exponential(near, far, result)
        with otherwise():
            _from_uniform(near, far, result)
    return clamp(select(mirrored, -result.value, result.value), low, high)
