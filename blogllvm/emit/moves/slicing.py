"""Neal's slice sampler, with stepping out and shrinkage."""

from __future__ import annotations

from collections.abc import Callable

from blogllvm_rt import random
from blogllvm_rt.distributions import standard_exponential
from blogllvm_rt.staging import Cell, Int, Real, Var, for_range, loop, region, select, when
from blogllvm_rt.staging.maths import clamp, fabs

from .tuning import is_adapting

_MOST_STEPS_OUT = 32
_MOST_SHRINKS = 2200  # enough to halve the widest interval down to one double
_RATE = 0.1


def slice_step(current: Real, width: Cell[Real], log_density: Callable[[Real], Real]) -> None:
    """`log_density` puts the world at its argument, and the last call is for the new value."""
    size = select(width.value > 0, width.value, 1)
    height = log_density(current) - standard_exponential()
    low = Var(current - size * random.uniform(), "low")
    high, steps_down = Var(low.value + size, "high"), random.below(Int(_MOST_STEPS_OUT))
    for end, step, most in ((low, -size, steps_down), (high, size, _MOST_STEPS_OUT - 1 - steps_down)):
        left = Var(most, "steps")
        with loop("step.out") as stepping:
            stepping.leave_if(left.value == 0)
            stepping.leave_if(~(log_density(end.value) > height))
            end.value += step
            left.value -= 1
    point = Var(current, "point")
    with region("shrink") as shrinking:
        with for_range(0, _MOST_SHRINKS, "try"):
            point.value = low.value + (high.value - low.value) * random.uniform()
            shrinking.leave_if((log_density(point.value) > height) | (point.value == current))
            is_below = point.value < current
            low.value, high.value = select(is_below, point.value, low.value), select(is_below, high.value, point.value)
        point.value = current
        log_density(current)
    with when(is_adapting(), "adapt"):
        width.value = clamp(size + (3 * fabs(point.value - current) - size) * _RATE, 1e-300, 1e300)
