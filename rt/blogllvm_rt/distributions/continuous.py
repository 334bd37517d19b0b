"""The distributions over Reals. Each density groups the terms of its parameters, for LLVM to fold or hoist."""

from __future__ import annotations

import math

from .. import random
from ..special import (
    HALF_LOG_TWO_PI,
    SMALL,
    log_beta,
    log_binomial_term,
    log_complement,
    log_gamma,
    log_poisson_term,
    log_power,
)
from ..staging import Bool, Real, native, select
from ..staging.maths import clamp, fabs, is_finite, log, maximum, minimum, sqrt
from .gamma import draw_beta, unbounded_gamma
from .sampler import HUGE, TINY, Sampler, reaches, unless, within
from .ziggurat import standard_exponential, standard_gaussian


def _or_impossible(log_density: Real) -> Real:
    """NaN, which only an infinite or NaN value gives, becomes -inf."""
    return maximum(log_density, -math.inf)


def _clear_of_zero(x: Real, shape: Real) -> Bool:
    """Whether x^(shape - 1) is a factor above 0 and below infinity."""
    return (x > 0) | ((x == 0) & (shape == 1))


def _draw_gaussian(mean: Real, variance: Real) -> Real:
    return mean + sqrt(variance) * standard_gaussian()


def _gaussian(x: Real, mean: Real, variance: Real) -> Real:
    scaled = (x - mean) * (math.sqrt(0.5) / sqrt(variance))  # 1 / variance could overflow
    return _or_impossible((-0.5 * log(variance) - HALF_LOG_TWO_PI) - scaled * scaled)


def _draw_exponential(rate: Real) -> Real:
    return minimum(standard_exponential() / rate, HUGE)


def _exponential(x: Real, rate: Real) -> Real:
    return within(x >= 0, log(rate) - rate * x)


def _draw_laplace(location: Real, scale: Real) -> Real:
    distance = minimum(scale * standard_exponential(), HUGE / 2)
    return clamp(location + select(random.coin(), distance, -distance), -HUGE, HUGE)


def _laplace(x: Real, location: Real, scale: Real) -> Real:
    return _or_impossible((-math.log(2) - log(scale)) - fabs(x - location) / scale)


def _draw_gamma(shape: Real, rate: Real) -> Real:
    return clamp(unbounded_gamma(shape) / rate, TINY, HUGE)


@native("noinline", "cold")
def _large_gamma(x: Real, shape: Real, rate: Real) -> Real:
    return log_poisson_term(shape, rate * x, log(rate) + log(x)) + (log(shape) - log(x))


def _gamma(x: Real, shape: Real, rate: Real) -> Real:
    usual = (shape * log(rate) - log_gamma(shape)) + log_power(log(x), shape - 1) - rate * x
    log_density = unless(reaches(shape, SMALL), lambda: _large_gamma(x, shape, rate), usual)
    return within(_clear_of_zero(x, shape) & (x < math.inf), log_density)


def _draw_inverse_gamma(shape: Real, scale: Real) -> Real:
    return clamp(scale / unbounded_gamma(shape), TINY, 1 / TINY)


def _inverse_gamma(x: Real, shape: Real, scale: Real) -> Real:
    return within((x > 0) & (x < math.inf) & (scale / x < math.inf), _gamma(1 / x, shape, scale) - 2 * log(x))


@native("noinline", "cold")
def _large_beta(x: Real, a: Real, b: Real) -> Real:
    least, most = minimum(a, b), maximum(a, b)
    inside = log_binomial_term(a, b, x) + (log(least) - log(1 + least / most) - log(x) - log_complement(x))
    # An end is in the support only where its shape is 1, and there the density is the other shape.
    return select((x == 0) | (x == 1), log(most), inside)


def _beta(x: Real, a: Real, b: Real) -> Real:
    usual = log_power(log(x), a - 1) + log_power(log_complement(x), b - 1) - log_beta(a, b)
    log_density = unless(reaches(a, SMALL) | reaches(b, SMALL), lambda: _large_beta(x, a, b), usual)
    return within(_clear_of_zero(x, a) & _clear_of_zero(1 - x, b), log_density)


def _draw_uniform(low: Real, high: Real) -> Real:
    share = random.uniform()
    return clamp((1 - share) * low + share * high, low, high)


def _width(low: Real, high: Real) -> tuple[Real, Bool]:
    """The width of an interval or, where that overflows, half of it; and whether it is whole."""
    is_whole = is_finite(high - low)
    return select(is_whole, high - low, 0.5 * high - 0.5 * low), is_whole


def _uniform(x: Real, low: Real, high: Real) -> Real:
    width, is_whole = _width(low, high)
    return within((low <= x) & (x <= high), select(is_whole, Real(0), -math.log(2)) - log(width))


def _uniform_mass(x: Real, low: Real, high: Real) -> Real:
    width, is_whole = _width(low, high)
    return select((low <= x) & (x <= high), minimum(select(is_whole, Real(1), 0.5) / width, HUGE), 0)


SAMPLERS = {
    "beta": Sampler(draw_beta, _beta),
    "exponential": Sampler(_draw_exponential, _exponential),
    "gamma": Sampler(_draw_gamma, _gamma),
    "gaussian": Sampler(_draw_gaussian, _gaussian),
    "inverse_gamma": Sampler(_draw_inverse_gamma, _inverse_gamma),
    "laplace": Sampler(_draw_laplace, _laplace),
    "uniform_real": Sampler(_draw_uniform, _uniform, mass=_uniform_mass),
}
