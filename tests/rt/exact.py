"""Log densities in 70-digit decimal arithmetic, for sizes at which SciPy's doubles cancel."""

import decimal
import functools
import math
from decimal import Decimal
from fractions import Fraction

from scipy import stats

CONTEXT = decimal.Context(prec=70)
IMPOSSIBLE = Decimal("-inf")


def _bernoulli_numbers(count):
    numbers = [Fraction(1)]
    for n in range(1, count):
        numbers.append(-sum(math.comb(n + 1, k) * b for k, b in enumerate(numbers)) / (n + 1))
    return numbers


_STIRLING = [b / (n * (n - 1)) for n, b in enumerate(_bernoulli_numbers(26)) if n and n % 2 == 0]


@functools.cache
def ln(x):
    return CONTEXT.ln(Decimal(x))


def ln_complement(p):
    return -p - p * p / 2 if p < 1e-30 else ln(1 - p)


def _stirling_without_constant(z):
    series = sum(Decimal(c.numerator) / c.denominator / z ** (2 * k + 1) for k, c in enumerate(_STIRLING))
    return (z - Decimal("0.5")) * ln(z) - z + series


@functools.cache
def log_gamma(x):
    with decimal.localcontext(CONTEXT):
        x = Decimal(x)
        shift = 50 if x < 50 else 0
        constant = ln(math.factorial(49)) - _stirling_without_constant(Decimal(50))
        return _stirling_without_constant(x + shift) + constant - ln(math.prod(x + k for k in range(shift)))


def _power(log_base, exponent):
    return log_base * exponent if exponent else 0


def _sequence(successes, failures, p):
    return _power(ln(p), successes) + _power(ln_complement(p), failures)


def bernoulli(k, p):
    return binomial(k, Decimal(1), p)


def beta(x, a, b):
    if not 0 <= x <= 1 or (x == 0 and a != 1) or (x == 1 and b != 1):
        return IMPOSSIBLE
    return _sequence(a - 1, b - 1, x) + log_gamma(a + b) - log_gamma(a) - log_gamma(b)


def binomial(k, n, p):
    if not 0 <= k <= n:
        return IMPOSSIBLE
    return log_gamma(n + 1) - log_gamma(k + 1) - log_gamma(n - k + 1) + _sequence(k, n - k, p)


def exponential(x, rate):
    return gamma(x, Decimal(1), rate)


def gamma(x, shape, rate):
    if x < 0 or x.is_infinite() or (x == 0 and shape != 1):
        return IMPOSSIBLE
    return shape * ln(rate) - log_gamma(shape) + _power(ln(x), shape - 1) - rate * x


def gaussian(x, mean, variance):
    return -((x - mean) ** 2) / (2 * variance) - ln(2 * variance) / 2 - log_gamma(0.5)


def geometric(k, p):
    return negative_binomial(k, Decimal(1), p)


def inverse_gamma(x, shape, scale):
    return gamma(1 / x, shape, scale) - 2 * ln(x) if x > 0 and x.is_finite() else IMPOSSIBLE


def laplace(x, location, scale):
    return -abs(x - location) / scale - ln(2 * scale)


def negative_binomial(k, r, p):
    return log_gamma(k + r) - log_gamma(r) - log_gamma(k + 1) + _sequence(r, k, p) if k >= 0 else IMPOSSIBLE


def poisson(k, rate):
    return _power(ln(rate), k) - rate - log_gamma(k + 1) if k >= 0 else IMPOSSIBLE


def truncated_gaussian(x, mean, variance, low, high):
    """The mass between the ends comes from SciPy, which is exact enough at the sizes tested."""
    if not low <= x <= high:
        return IMPOSSIBLE
    peak = min(max(mean, low), high)
    ends = (float((end - mean) / variance.sqrt()) for end in (low, high))
    at_peak = stats.truncnorm(*ends, float(mean), math.sqrt(variance)).logpdf(float(peak))
    return Decimal(at_peak) - ((x - mean) ** 2 - (peak - mean) ** 2) / (2 * variance)


def uniform_int(k, low, high):
    return -ln(high - low + 1) if low <= k <= high else IMPOSSIBLE


def uniform_real(x, low, high):
    return -ln(high - low) if low <= x <= high else IMPOSSIBLE


def log_density(sampler, *arguments):
    with decimal.localcontext(CONTEXT):
        return float(globals()[sampler](*map(Decimal, arguments)))
