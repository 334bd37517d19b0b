"""Poisson and binomial draws.

Small constant parameters get a table. Otherwise a low mean uses inversion, and a high one Hörmann's transformed
rejection, PTRS and BTRS.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from .. import random
from ..special import log_complement
from ..staging import Int, Real, Var, loop, native, ret, select, when
from ..staging.maths import exp, fabs, floor, log, minimum, saturate, sqrt
from . import masses
from .alias import MOST_VALUES, draw_tabulated
from .ziggurat import standard_gaussian

_BRANCH_FREE_STEPS = 8  # a mispredicted end of the walk costs more than these do
_REJECTION_FROM = 16  # the mean from which rejection is the faster; its constants hold from 10
_TABULATED_BELOW = 100  # a constant Poisson rate below this has all but 1e-20 of its mass within MOST_VALUES


def _invert(first_mass: Real, growth: Callable[[Real], Real]) -> Int:
    """Walk up from 0 until the masses pass a uniform draw. Rounding can leave them short of it; then start again."""
    count = Var(Int(0), "count")
    with loop("restart") as restarting:
        left, mass = Var(random.uniform(), "left"), Var(first_mass, "mass")
        count.value = 0
        for step in range(_BRANCH_FREE_STEPS):
            left.value -= mass.value
            count.value += (left.value > 0).to_int()
            mass.value *= growth(Real(step)) * (1 / (step + 1))
        restarting.leave_if(left.value <= 0)
        with loop("walk") as walking:
            walking.leave_if(~(mass.value > 0))
            left.value -= mass.value
            restarting.leave_if(left.value <= 0)
            mass.value *= growth(count.value.to_real()) / (count.value + 1).to_real()
            count.value += 1
    return count.value


class Hat(NamedTuple):
    """The proposal centre + (2 tail / (1/2 - |u|) + slope) u, for u uniform from -1/2 to 1/2."""

    centre: Real
    tail: Real
    slope: Real
    sure: Real  # the share of the hat that lies under the masses wherever |u| <= 0.43
    height: Real


def _reject(hat: Hat, log_mass: Callable[[Int], Real]) -> Int:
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


def poisson_hat(rate: Real) -> Hat:
    slope = 0.931 + 2.53 * sqrt(rate)
    return Hat(
        centre=rate + 0.445,  # with the 0.43 that is often used, the masses poke 0.5% through the hat
        tail=0.02483 * slope - 0.059,
        slope=slope,
        sure=0.9277 - 3.6224 / (slope - 2),
        height=1.1239 + 1.1328 / (slope - 3.4),
    )


@native("noinline")
def _high_poisson(rate: Real) -> Int:
    with when(rate > 2.0**63 - 2.0**40, "saturates", rare=True):
        ret(saturate(rate + sqrt(minimum(rate, 2.0**64)) * standard_gaussian()))
    return _reject(poisson_hat(rate), lambda count: masses.poisson(count, rate))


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


def binomial_hat(trials: Int, p: Real) -> Hat:
    """For p <= 1/2, and masses scaled to 1 at the mode."""
    mean = trials.to_real() * p
    deviation = sqrt(mean * (1 - p))
    slope = 1.15 + 2.53 * deviation
    return Hat(
        centre=mean + 0.5,
        tail=0.0248 * slope + 0.01 * p - 0.0873,
        slope=slope,
        sure=0.92 - 4.2 / slope,
        height=(2.83 + 5.1 / slope) * deviation,
    )


@native("noinline")
def _high_binomial(trials: Int, p: Real) -> Int:
    hat, mode = binomial_hat(trials, p), ((trials.to_real() + 1) * p).to_int()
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


def _binomial_masses(trials: int, p: float) -> list[float]:
    return [math.comb(trials, count) * p**count * (1 - p) ** (trials - count) for count in range(trials + 1)]


def draw_binomial(trials: Int, p: Real) -> Int:
    if trials.known is not None and p.known is not None and 0 <= trials.known < MOST_VALUES and 0 <= p.known <= 1:
        return draw_tabulated(f"binomial.{trials.known}.{p.known!r}", lambda: _binomial_masses(trials.known, p.known))
    is_likely = p > 0.5
    count = _minority(trials, select(is_likely, 1 - p, p))
    return select(is_likely, trials - count, count)
