"""Each distribution's SciPy twin, the parameters at which it is tested, and its compiled kernels."""

import functools
import math

from scipy import stats

from blogllvm.library.distributions import DISTRIBUTIONS
from blogllvm.library.types import INTEGER, REAL
from blogllvm_rt.distributions import SAMPLERS
from blogllvm_rt.staging import Int, Real

from .harness import Kernel

LARGEST = 2**63 - 1
KINDS = {INTEGER: Int, REAL: Real}
ENTRIES = {entry.sampler: entry for entry in DISTRIBUTIONS.values()}

SCIPY = {
    "bernoulli": stats.bernoulli,
    "beta": stats.beta,
    "binomial": stats.binom,
    "exponential": lambda rate: stats.expon(scale=1 / rate),
    "gamma": lambda shape, rate: stats.gamma(shape, scale=1 / rate),
    "gaussian": lambda mean, variance: stats.norm(mean, math.sqrt(variance)),
    "geometric": lambda p: stats.geom(p, loc=-1),
    "inverse_gamma": lambda shape, scale: stats.invgamma(shape, scale=scale),
    "laplace": stats.laplace,
    "negative_binomial": stats.nbinom,
    "poisson": stats.poisson,
    "truncated_gaussian": lambda mean, variance, low, high: stats.truncnorm(
        (low - mean) / math.sqrt(variance), (high - mean) / math.sqrt(variance), mean, math.sqrt(variance)
    ),
    "uniform_int": lambda low, high: stats.randint(low, high + 1),
    "uniform_real": lambda low, high: stats.uniform(low, high - low),
}

# Each list starts with an ordinary case, and has cases on both sides of every change of method.
PARAMETERS = {
    "bernoulli": [(0.3,), (0.0,), (1.0,), (1e-4,), (0.9999,), (1e-20,)],
    "beta": [
        (2.0, 3.0), (1.0, 1.0), (0.5, 0.5), (0.001, 0.001), (0.001, 5.0), (3.0, 0.02), (1023.0, 1023.0),
        (1024.0, 1.0), (1.0, 1e9), (0.3, 1e6), (1e9, 3e9), (7.5, 2000.0),
    ],
    "binomial": [
        (10, 0.3), (0, 0.5), (1, 0.5), (7, 0.0), (7, 1.0), (31, 0.5), (32, 0.5), (100, 0.8), (255, 0.4),
        (256, 0.4), (1023, 0.01), (1024, 0.97), (2000, 0.0), (2000, 1.0), (10**9, 0.3), (10**9, 3e-9),
        (10**9, 1.7e-8), (10**9, 1 - 1e-7), (10**12, 0.5),
    ],
    "exponential": [(2.0,), (1e-200,), (1e200,)],
    "gamma": [
        (2.5, 3.0), (1.0, 1.0), (0.001, 0.001), (0.001, 1e5), (0.3, 2.0), (0.999, 1.0), (7.9, 1e-100), (1023.0, 2.0),
        (1024.0, 1e100), (1e9, 1e9), (1e15, 0.1),
    ],
    "gaussian": [(1.0, 4.0), (0.0, 1e-300), (-1e9, 1e-3), (1e100, 1e300)],
    "geometric": [(0.2,), (1.0,), (0.999,), (1e-9,), (1e-17,)],
    "inverse_gamma": [(2.5, 3.0), (1.0, 1.0), (0.1, 1e-5), (1024.0, 1e50)],
    "laplace": [(1.0, 2.0), (0.0, 1e-300), (-1e200, 1e200)],
    "negative_binomial": [
        (3.0, 0.4), (1.0, 0.5), (0.001, 0.001), (2.5, 1.0), (0.5, 1e-9), (1023.0, 0.6), (1024.0, 0.999), (2000.0, 1.0),
        (1e9, 0.5), (1e12, 1 - 1e-12),
    ],
    "poisson": [
        (3.5,), (0.0,), (1e-4,), (1.0,), (15.99,), (16.0,), (47.3,), (99.9,), (100.0,), (1024.0,), (1e5,), (1e9,),
    ],
    "truncated_gaussian": [
        (1.0, 4.0, 0.0, 5.0), (0.0, 1.0, -1e3, 1e3), (0.0, 1.0, 2.0, 2.5), (0.0, 1.0, 29.0, 31.0),
        (5.0, 0.01, -3.0, 1.0), (0.0, 1.0, 1.0, 1.001),
    ],
    "uniform_int": [(-2, 6), (5, 5), (0, 1), (1, 2**32), (0, 2**32), (-(2**61), 2**62)],
    "uniform_real": [(-1.0, 3.0), (0.0, 1e-300), (-1e300, 1e300), (1e9, 1e9 + 1)],
}  # fmt: skip
CASES = [(name, parameters) for name, cases in PARAMETERS.items() for parameters in cases]


def parameter_kinds(name):
    return [KINDS[parameter.type] for parameter in ENTRIES[name].parameters]


def value_kind(name):
    return KINDS[ENTRIES[name].result]


@functools.cache
def kernel(name, part):
    """One of a sampler's functions, with parameters that are unknown while it is compiled."""
    value = [] if part == "draw" else [value_kind(name)]
    return Kernel(getattr(SAMPLERS[name], part), *value, *parameter_kinds(name))


@functools.cache
def constant_kernel(name, part):
    """The same function at every case of PARAMETERS, as constants. It gives one result for each case."""
    cases = [[kind(p) for kind, p in zip(parameter_kinds(name), case, strict=True)] for case in PARAMETERS[name]]
    function = getattr(SAMPLERS[name], part)
    value = [] if part == "draw" else [value_kind(name)]
    return Kernel(lambda *value: tuple(function(*value, *case) for case in cases), *value)
