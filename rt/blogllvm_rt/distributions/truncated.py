"""The Gaussian on an interval, drawn by rejection from whichever proposal suits it, after Robert (1995)."""

from __future__ import annotations

import math

from .. import random
from ..special import HALF_LOG_TWO_PI
from ..staging import Real, Var, loop, native, otherwise, ret, select, when
from ..staging.maths import clamp, erf, erfc, expm1, log, maximum, polynomial, sqrt
from .sampler import HUGE, TINY, Sampler, within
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


def _draw(mean: Real, variance: Real, low: Real, high: Real) -> Real:
    deviation = sqrt(variance)
    return clamp(mean + deviation * truncated_gaussian((low - mean) / deviation, (high - mean) / deviation), low, high)


def _log_scaled_tail(z: Real) -> Real:
    """log P(Z > z) + z^2 / 2, for z >= 0. The series takes over before `erfc` underflows."""
    series = log(polynomial(1 / (z * z), (1, -1, 3, -15, 105, -945)) / z) - HALF_LOG_TWO_PI
    return select(z < 30, log(0.5 * erfc(z * math.sqrt(0.5))) + 0.5 * z * z, series)


@native("noinline")
def _log_scaled_mass(near: Real, width: Real) -> Real:
    """log P(near < Z < near + width) + max(near, 0)^2 / 2, where the interval lies mostly above 0."""
    far = near + width
    with when(near <= 0, "central"):
        ret(log(0.5 * (erf(far * math.sqrt(0.5)) - erf(near * math.sqrt(0.5)))))
    drop = 0.5 * width * (near + far)
    with when(width * maximum(far, 1) < 1e-5, "narrow"):
        ret(log(width) - 0.5 * drop - HALF_LOG_TWO_PI)
    tail = _log_scaled_tail(near)
    return tail + log(-expm1(_log_scaled_tail(far) - tail - drop))


def _log_density(x: Real, mean: Real, variance: Real, low: Real, high: Real) -> Real:
    deviation, peak = sqrt(variance), clamp(mean, low, high)
    log_mass = _log_scaled_mass(maximum(low - mean, mean - high) / deviation, (high - low) / deviation)
    drop = 0.5 * ((x - peak) / deviation) * (((x - mean) + (peak - mean)) / deviation)
    # Only an interval too narrow or too remote for doubles to measure meets the clamp.
    log_density = clamp(-drop - log_mass - log(deviation) - HALF_LOG_TWO_PI, -HUGE, -math.log(TINY))
    return within((low <= x) & (x <= high), log_density)


SAMPLERS = {"truncated_gaussian": Sampler(_draw, _log_density)}
