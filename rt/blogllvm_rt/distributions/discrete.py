"""The distributions over Integers."""

from __future__ import annotations

from .. import random
from ..special import log_complement
from ..staging import Int, Real, Var, loop, native, ret, select, when
from ..staging.maths import saturate
from . import masses
from .counts import draw_binomial, draw_poisson
from .gamma import unbounded_gamma
from .sampler import Sampler
from .ziggurat import standard_exponential


def _draw_bernoulli(p: Real) -> Int:
    return (random.uniform() < p).to_int()


def _bernoulli_mass(value: Int, p: Real) -> Real:
    return select(value == 1, p, select(value == 0, 1 - p, 0))


def _binomial_growth(count: Int, trials: Int, p: Real) -> Real:
    return select(count < trials, (trials - count).to_real() * (p / (1 - p)), 0)


def _draw_geometric(p: Real) -> Int:
    return saturate(standard_exponential() / -log_complement(p))


def _draw_negative_binomial(successes: Real, p: Real) -> Int:
    return draw_poisson(unbounded_gamma(successes) * (1 - p) / p)


def _negative_binomial_growth(count: Int, successes: Real, p: Real) -> Real:
    return (count.to_real() + successes) * (1 - p)


@native("noinline", "cold")
def _up_to_wide(span: Int) -> Int:
    """From 0 to `span`, both read as unsigned, without bias."""
    mask = span
    for shift in (1, 2, 4, 8, 16, 32):
        mask |= mask >> shift
    offset = Var(span, "offset")
    with loop("propose") as proposing:
        offset.value = random.bits() & mask
        proposing.leave_if(~span.below(offset.value))
    return offset.value


@native()
def _up_to(span: Int) -> Int:
    with when(~span.below(2**32), "wide", rare=True):
        ret(_up_to_wide(span))
    return random.below(span + 1)


def _draw_uniform(low: Int, high: Int) -> Int:
    span = high - low
    return low + (random.below(span + 1) if span.known is not None and 0 <= span.known < 2**32 else _up_to(span))


def _uniform_mass(value: Int, low: Int, high: Int) -> Real:
    return select((low <= value) & (value <= high), 1 / masses.choices(low, high), 0)


def _uniform_growth(count: Int, low: Int, high: Int) -> Real:
    return select(count < high, count.to_real() + 1, 0)


SAMPLERS = {
    "bernoulli": Sampler(
        _draw_bernoulli,
        masses.bernoulli,
        mass=_bernoulli_mass,
        growth=lambda count, p: _binomial_growth(count, Int(1), p),
    ),
    "binomial": Sampler(draw_binomial, masses.binomial, growth=_binomial_growth),
    "geometric": Sampler(
        _draw_geometric, masses.geometric, growth=lambda count, p: _negative_binomial_growth(count, Real(1), p)
    ),
    "negative_binomial": Sampler(_draw_negative_binomial, masses.negative_binomial, growth=_negative_binomial_growth),
    "poisson": Sampler(draw_poisson, masses.poisson, growth=lambda _, rate: rate, constant_growth=True),
    "uniform_int": Sampler(_draw_uniform, masses.uniform_int, mass=_uniform_mass, growth=_uniform_growth),
}
