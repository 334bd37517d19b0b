import math

import numpy as np

from blogllvm_rt import special
from blogllvm_rt.staging import Int, Real

from . import exact
from .harness import Kernel


def test_log_gamma():
    points = np.concatenate([np.logspace(-323, 305, 300), np.linspace(0.01, 20, 700), [1, 2, 8, math.nextafter(8, 0)]])
    expected = np.array([float(exact.log_gamma(x)) for x in points.tolist()])
    error = abs(Kernel(special.log_gamma, Real)(points) - expected)
    assert (error / np.maximum(1, abs(expected))).max() < 2e-14


def test_log_gamma_of_constants():
    results = Kernel(lambda: tuple(special.log_gamma(Real(x)) for x in (0.5, 5, 1e308)))()
    np.testing.assert_allclose(np.concatenate(results), [math.log(math.pi) / 2, math.log(24), math.inf], rtol=1e-14)


def test_log_factorial():
    counts = [*range(special.SMALL), special.SMALL, 10**9, 2**63 - 1]
    expected = [math.lgamma(n + 1) for n in counts]
    small, any_size = Kernel(lambda n: (special.small_log_factorial(n), special.log_factorial(n)), Int)(counts)
    np.testing.assert_allclose(small[: special.SMALL], expected[: special.SMALL], rtol=1e-15)
    np.testing.assert_allclose(any_size, expected, rtol=2e-14)


def test_log_complement():
    points = np.concatenate([np.logspace(-323, 0, 5000), np.linspace(0, 1, 5000), 1 - np.logspace(-16, -1, 100)])
    with np.errstate(divide="ignore"):
        np.testing.assert_allclose(Kernel(special.log_complement, Real)(points), np.log1p(-points), rtol=7e-16)
