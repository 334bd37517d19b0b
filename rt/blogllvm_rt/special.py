"""Special functions for log densities. They write no memory, where libm's `lgamma` sets a global."""

from __future__ import annotations

import math
import sys

from .staging import Int, Real, Table, current_module, native, ret, select, when
from .staging.maths import fabs, log, maximum, polynomial

HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)
# Below this, a density's terms can simply be added: their rounding errors stay under 1e-10. A power of two.
SMALL = 1024

_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
_STIRLING_FROM = 8  # where the first term left out falls under 1e-15


def log_complement(p: Real) -> Real:
    """log(1 - p) for 0 <= p <= 1. Unlike a call of `log1p`, LLVM can hoist this past a branch."""
    rest = 1 - p
    return log(rest) + ((1 - rest) - p)


def log_power(log_base: Real, exponent: Real) -> Real:
    """The logarithm of a power, with 0^0 = 1."""
    return select(exponent == 0, 0, exponent * log_base)


def _stirling_series(x: Real) -> Real:
    """What Stirling's formula lacks of log(x!), for x >= 8."""
    inverse = 1 / x
    return inverse * polynomial(inverse * inverse, _STIRLING)


@native()
def _log_gamma(x: Real) -> Real:
    # Without branches, so that LLVM can hoist it once it is in line.
    is_low = x < _STIRLING_FROM
    pair = x * (x + 7)
    rising = select(is_low, pair * (pair + 6) * ((pair + 10) * (pair + 12)), 1)  # x (x + 1) ... (x + 7)
    z = select(is_low, x + 8, x)
    return (z - 0.5) * (log(z) - 1) + (_stirling_series(z) + (HALF_LOG_TWO_PI - 0.5)) - log(rising)


def log_gamma(x: Real) -> Real:
    """For x > 0. The error is under 2e-14, relative to the result where that is above 1."""
    if x.known is not None and 0 < x.known < 1e300:
        return Real(math.lgamma(x.known))
    return _log_gamma(x)


def log_beta(a: Real, b: Real) -> Real:
    """For shapes below SMALL; above it the terms cancel."""
    total = a + b if a.known is None or b.known is None else Real(a.known + b.known)
    return log_gamma(a) + log_gamma(b) - log_gamma(total)


def small_log_factorial(n: Int) -> Real:
    """log(n!) for 0 <= n < SMALL. Any other n gives a finite number that means nothing."""
    if n.known is not None:
        return Real(math.lgamma(n.known % SMALL + 1))
    table = current_module().once(
        "log_factorial", lambda: Table(Real, "log_factorial", [math.lgamma(k + 1) for k in range(SMALL)])
    )
    return table[n & (SMALL - 1)]


def log_factorial(n: Int) -> Real:
    """log(n!) for any n >= 0."""
    return select(n < 2, 0, log_gamma(n.to_real() + 1 if n.known is None else Real(n.known + 1)))


# The rest is Loader's saddle-point form of the Poisson and binomial masses. It subtracts the large terms by algebra,
# where adding them as doubles would leave no correct digit.


@native("noinline")
def _factorial_excess(x: Real) -> Real:
    """log(x!) - (x log x - x), for x > 0."""
    log_x = log(x)
    with when(x < _STIRLING_FROM, "low"):
        ret(_log_gamma(x + 1) - x * (log_x - 1))
    return 0.5 * log_x + HALF_LOG_TWO_PI + _stirling_series(x)


@native("noinline")
def _deviance(x: Real, gap: Real, log_mean: Real) -> Real:
    """x log(x / mean) - gap, for x > 0 and gap = x - mean."""
    share = gap / x
    with when(fabs(share) >= 0.2, "far"):
        ret(x * (log(x) - log_mean) - gap)
    ratio = share / (2 - share)  # log(x / mean) is twice the inverse hyperbolic tangent of this
    square = ratio * ratio
    return ratio * (gap + x * square * polynomial(square, [2 / k for k in range(3, 19, 2)]))


def _finite(log_mass: Real) -> Real:
    return maximum(log_mass, -sys.float_info.max)


def log_poisson_term(count: Real, rate: Real, log_rate: Real) -> Real:
    """log(rate^count exp(-rate) / count!), for a real count >= SMALL and a rate above 0. Always finite."""
    excess = 0.5 * log(count) + HALF_LOG_TWO_PI + polynomial(1 / (count * count), _STIRLING[:2]) / count
    return _finite(-excess - _deviance(count, count - rate, log_rate))


@native("noinline")
def log_binomial_term(successes: Real, failures: Real, p: Real) -> Real:
    """The log binomial mass, for real counts above 0 and 0 < p < 1. Always finite."""
    log_trials = log(0.5 * successes + 0.5 * failures) + math.log(2)
    trials = successes + failures
    excess = select(trials < math.inf, _factorial_excess(trials), 0.5 * log_trials + HALF_LOG_TWO_PI)
    gap = successes * (1 - p) - failures * p
    return _finite(
        (excess - _factorial_excess(successes) - _factorial_excess(failures))
        - _deviance(successes, gap, log_trials + log(p))
        - _deviance(failures, -gap, log_trials + log_complement(p))
    )
