"""Log masses of the distributions over Integers."""

from __future__ import annotations

from ..special import (
    SMALL,
    log_binomial_term,
    log_complement,
    log_gamma,
    log_poisson_term,
    log_power,
    small_log_factorial,
)
from ..staging import Bool, Int, Real, native, select
from ..staging.maths import log, maximum
from .sampler import HUGE, reaches, unless, within


def _is_small(count: Int) -> Bool:
    return count.below(SMALL) if count.known is None else Bool(0 <= count.known < SMALL)


def bernoulli(value: Int, p: Real) -> Real:
    if p.known is not None:
        return within(value.below(2), select(value == 1, log(p), log_complement(p)))
    # One logarithm, with the correction that `log_complement` makes.
    is_one, rest = value == 1, 1 - p
    return within(value.below(2), log(select(is_one, p, rest)) + select(is_one, 0, (1 - rest) - p))


def geometric(count: Int, p: Real) -> Real:
    return within(count >= 0, log(p) + log_power(log_complement(p), count.to_real()))


@native("noinline")
def _large_poisson(count: Int, rate: Real) -> Real:
    return within((count >= 0) & (rate > 0), log_poisson_term(count.to_real(), rate, log(rate)))


def poisson(count: Int, rate: Real) -> Real:
    usual = log_power(log(rate), count.to_real()) - rate - small_log_factorial(count)
    return unless(~_is_small(count), lambda: _large_poisson(count, rate), usual)


def _log_sequence(successes: Real, failures: Real, p: Real) -> Real:
    """The log probability of one order of outcomes."""
    return log_power(log(p), successes) + log_power(log_complement(p), failures)


@native("noinline")
def _large_binomial(count: Int, trials: Int, p: Real) -> Real:
    successes, failures = count.to_real(), (trials - count).to_real()
    is_mixed = (successes > 0) & (failures > 0) & (p > 0) & (p < 1)
    return select(is_mixed, log_binomial_term(successes, failures, p), _log_sequence(successes, failures, p))


def binomial(count: Int, trials: Int, p: Real) -> Real:
    orders = small_log_factorial(trials) - small_log_factorial(count) - small_log_factorial(trials - count)
    usual = orders + _log_sequence(count.to_real(), (trials - count).to_real(), p)
    log_mass = unless(~_is_small(trials), lambda: _large_binomial(count, trials, p), usual)
    return within((count >= 0) & (count <= trials), log_mass)


@native("noinline")
def _large_negative_binomial(count: Int, successes: Real, p: Real) -> Real:
    failures = count.to_real()
    ends_in_success = log(successes) - log(successes + failures)
    mixed = log_binomial_term(successes, failures, p) + ends_in_success
    return select(count == 0, maximum(successes * log(p), -HUGE), within(p < 1, mixed))


def negative_binomial(count: Int, successes: Real, p: Real) -> Real:
    failures = count.to_real()
    orders = log_gamma(successes + failures) - log_gamma(successes) - small_log_factorial(count)
    usual = select(count == 0, 0, orders) + _log_sequence(successes, failures, p)
    is_large = ~_is_small(count) | reaches(successes, SMALL)
    return within(count >= 0, unless(is_large, lambda: _large_negative_binomial(count, successes, p), usual))


def choices(low: Int, high: Int) -> Real:
    """How many Integers lie from `low` to `high`, which may be more than an Integer holds."""
    span = high - low
    return span.to_real() + select(span < 0, Real(2.0**64), 1)


def uniform_int(value: Int, low: Int, high: Int) -> Real:
    return within((low <= value) & (value <= high), -log(choices(low, high)))
