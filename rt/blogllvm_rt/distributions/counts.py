"""Poisson and binomial draws: by inversion where the mean is low, and otherwise by Hörmann's transformed rejection."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from .. import random
from ..special import log_complement
from ..staging import Int, Real, Var, loop, native, ret, select, when
from ..staging.maths import exp, fabs, floor, log, minimum, saturate, sqrt
from . import masses
from .alias import draw_tabulated
from .ziggurat import standard_gaussian

_REJECTION_FROM = 20  # the mean from which rejection is the faster; its constants hold from 10
_TABULATED_BELOW = 100  # a constant Poisson rate below this has all but 1e-30 of its mass under 256


def _invert(first_mass: Real, growth: Callable[[Real], Real]) -> Int:
    """Walk up from 0 until the masses pass a uniform draw. Rounding can leave them short of it; then start again."""
    count = Var(Real(0), "count")
    with loop("restart") as restarting:
        count.value = 0
        left, mass = Var(random.uniform(), "left"), Var(first_mass, "mass")
        with loop("walk") as walking:
            left.value -= mass.value
            restarting.leave_if(left.value <= 0)
            mass.value *= growth(count.value) / (count.value + 1)
            count.value += 1
            walking.leave_if(~(mass.value > 0))
    return count.value.to_int()


class _Hat(NamedTuple):
    """The proposal centre + (2 tail / (1/2 - |u|) + slope) u, for u uniform from -1/2 to 1/2."""

    centre: Real
    tail: Real
    slope: Real
    sure: Real  # the share of the hat that lies under the masses wherever |u| <= 0.43
    height: Real


def _reject(hat: _Hat, log_mass: Callable[[Int], Real]) -> Int:
    whole = floor(hat.centre)  # added as an Integer, since doubles skip Integers above 2^53
    count = Var(Int(0), "count")
    with loop("propose") as proposing:
        u, v = random.uniform() - 0.5, random.uniform()
        margin = 0.5 - fabs(u)
        offset = (2 * hat.tail / margin + hat.slope) * u + (hat.centre - whole)
        count.value = whole.to_int() + saturate(floor(offset))  # a sum that wraps is negative, and has no mass
        proposing.leave_if((margin >= 0.07) & (v <= hat.sure))
        proposing.leave_if(log(v * hat.height / (hat.tail / (margin * margin) + hat.slope)) <= log_mass(count.value))
    return count.value


@native("noinline")
def _high_poisson(rate: Real) -> Int:
    with when(rate > 2.0**63 - 2.0**40, "saturates", rare=True):
        ret(saturate(rate + sqrt(minimum(rate, 2.0**64)) * standard_gaussian()))
    slope = 0.931 + 2.53 * sqrt(rate)
    hat = _Hat(
        centre=rate + 0.43,
        tail=0.02483 * slope - 0.059,
        slope=slope,
        sure=0.9277 - 3.6224 / (slope - 2),
        height=1.1239 + 1.1328 / (slope - 3.4),
    )
    return _reject(hat, lambda count: masses.poisson(count, rate))


@native()
def _any_poisson(rate: Real, chance_of_none: Real) -> Int:
    with when(rate >= _REJECTION_FROM, "high"):
        ret(_high_poisson(rate))
    return _invert(chance_of_none, lambda _: rate)


def _poisson_masses(rate: float) -> list[float]:
    result = [math.exp(-rate)]
    while len(result) <= rate or result[-1] > 1e-22:
        result.append(result[-1] * rate / len(result))
    return result


def draw_poisson(rate: Real) -> Int:
    """The rate may be infinite."""
    if rate.known is not None and 0 <= rate.known < _TABULATED_BELOW:
        return draw_tabulated(f"poisson.{rate.known!r}", lambda: _poisson_masses(rate.known))
    return _any_poisson(rate, exp(-rate))


@native("noinline")
def _high_binomial(trials: Int, p: Real) -> Int:
    mean = trials.to_real() * p
    deviation = sqrt(mean * (1 - p))
    slope = 1.15 + 2.53 * deviation
    hat = _Hat(
        centre=mean + 0.5,
        tail=0.0248 * slope + 0.01 * p - 0.0873,
        slope=slope,
        sure=0.92 - 4.2 / slope,
        height=(2.83 + 5.1 / slope) * deviation,
    )
    mode = (mean + p).to_int()
    return _reject(hat, lambda count: _binomial_mass(count, trials, p) - _binomial_mass(mode, trials, p))


@native()
def _binomial_mass(count: Int, trials: Int, p: Real) -> Real:
    return masses.binomial(count, trials, p)


@native()
def _minority(trials: Int, p: Real) -> Int:
    """A binomial draw for p <= 1/2."""
    total = trials.to_real()
    with when(total * p >= _REJECTION_FROM, "high"):
        ret(_high_binomial(trials, p))
    odds = p / (1 - p)
    return _invert(exp(total * log_complement(p)), lambda count: (total - count) * odds)


def draw_binomial(trials: Int, p: Real) -> Int:
    is_likely = p > 0.5
    count = _minority(trials, select(is_likely, 1 - p, p))
    return select(is_likely, trials - count, count)
