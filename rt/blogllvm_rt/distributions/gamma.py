"""Gamma and Beta draws."""

from __future__ import annotations

from .. import random
from ..staging import Real, Var, loop, native, ret, select, when
from ..staging.maths import clamp, exp, log, log1p, maximum, minimum, sqrt
from .sampler import TINY, reaches
from .ziggurat import standard_exponential, standard_gaussian


@native("noinline")
def _cubed_gaussian(shape: Real) -> Real:
    """A Gamma draw for shape >= 1, by the method of Marsaglia and Tsang."""
    centre = shape - 1 / 3
    spread = (1 / 3) / sqrt(centre)
    step = Var(Real(0), "step")
    with loop("propose") as proposing:
        z, u = standard_gaussian(), random.uniform()
        step.value = t = spread * z
        with when(t > -1):
            proposing.leave_if(u < 1 - 0.0331 * (z * z) * (z * z))
            # The usual z^2 / 2 + centre (1 - v + log v) for v = (1 + t)^3, with its leading terms cancelled.
            proposing.leave_if(log(u) < centre * (3 * (log1p(t) - t) + t * t * (1.5 - t)))
    root = 1 + step.value
    return centre * (root * root * root)


@native()
def _any_shape(shape: Real) -> Real:
    is_low = shape < 1
    draw = _cubed_gaussian(select(is_low, shape + 1, shape))
    with when(is_low, "low_shape"):
        ret(draw * exp(-standard_exponential() / shape))
    return draw


def unbounded_gamma(shape: Real) -> Real:
    """A Gamma draw with rate 1, which may underflow to 0."""
    return _cubed_gaussian(shape) if reaches(shape, 1).known else _any_shape(shape)


def standard_gamma(shape: Real) -> Real:
    """A Gamma draw with rate 1, above 0."""
    return maximum(unbounded_gamma(shape), TINY)


@native()
def _odds_against(a: Real, b: Real) -> Real:
    least = minimum(a, b)
    with when(least >= 1):
        ret(_cubed_gaussian(b) / _cubed_gaussian(a))
    # Both Gamma draws could underflow, so the factors that shrink them are divided as logarithms.
    log_shrinking = (standard_exponential() * (least / a) - standard_exponential() * (least / b)) / least
    return _cubed_gaussian(b + 1) / _cubed_gaussian(a + 1) * exp(log_shrinking)


def draw_beta(a: Real, b: Real) -> Real:
    return clamp(1 / (1 + _odds_against(a, b)), TINY, 1 - 2.0**-53)
