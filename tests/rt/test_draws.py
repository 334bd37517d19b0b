"""Draws, by goodness of fit."""

import functools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import special, stats

from blogllvm_rt.distributions import (
    SAMPLERS,
    counts,
    standard_exponential,
    standard_gamma,
    standard_gaussian,
    truncated_gaussian,
    ziggurat,
)
from blogllvm_rt.distributions.alias import alias_cells
from blogllvm_rt.staging import Int, Real

from .families import CASES, LARGEST, PARAMETERS, SCIPY, constant_kernel, kernel, value_kind
from .fit import assert_counts, assert_fits, levels
from .harness import Kernel

DRAWS = 400_000


def assert_distributed(name, parameters, draws):
    twin = SCIPY[name](*parameters)
    # Edges from other draws need no quantile function, which SciPy lacks at these extremes. The twin judges them.
    pilot = np.sort(kernel(name, "draw")(*parameters, size=50_000, seed=99))
    edges = pilot[(levels(60) * len(pilot)).astype(int)]
    if value_kind(name) is Int:
        edges = np.concatenate([edges - 1, edges])
    else:  # draws stop at the last doubles before 0 and 1, so those share a bin with all that lies beyond
        edges = np.concatenate([edges, [1e-306]])
        edges = edges[(abs(edges) > 1e-307) & ((name != "beta") | (edges < 1 - 1e-12))]
    with np.errstate(divide="ignore"):
        assert_fits(draws, twin.cdf, edges)


@pytest.mark.parametrize(("name", "parameters"), CASES, ids=str)
def test_draws_fit(name, parameters):
    assert_distributed(name, parameters, kernel(name, "draw")(*parameters, size=DRAWS, seed=1))


@pytest.mark.parametrize("name", SAMPLERS)
def test_draws_fit_with_constant_parameters(name):
    for parameters, draws in zip(PARAMETERS[name], constant_kernel(name, "draw")(size=DRAWS, seed=2), strict=True):
        assert_distributed(name, parameters, draws)


@pytest.mark.parametrize(
    ("name", "parameters", "mean", "variance"),
    [("poisson", (1e18,), 10**18, 1e18), ("binomial", (2**62, 0.25), 2**60, 3 * 2.0**58)],
)
def test_counts_beyond_doubles_are_gaussian_and_skip_no_integer(name, parameters, mean, variance):
    draws = kernel(name, "draw")(*parameters, size=DRAWS, seed=3)
    assert_fits((draws - mean) / math.sqrt(variance), stats.norm.cdf, stats.norm.ppf(levels(60)))
    assert_counts(np.bincount(draws % 16), [1 / 16] * 16)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("poisson", (1e19,)), ("poisson", (1e308,)), ("geometric", (1e-300,)), ("negative_binomial", (5.0, 5e-324))],
)
def test_counts_saturate(name, parameters):
    assert set(kernel(name, "draw")(*parameters, size=1000, seed=4).tolist()) == {LARGEST}


def test_uniform_int_covers_every_integer():
    draws = kernel("uniform_int", "draw")(-LARGEST, LARGEST, size=DRAWS, seed=5)
    assert_counts(np.bincount((draws >> 60) + 8), [1 / 16] * 16)
    assert_counts(np.bincount(draws % 16), [1 / 16] * 16)


def test_wide_uniform_int_has_no_bias():
    # Scaling a random word to 3 * 2^62 values would give every third value twice the chance of the others.
    draws = kernel("uniform_int", "draw")(-(2**62), LARGEST, size=DRAWS, seed=6)
    assert_counts(np.bincount(draws % 3), [1 / 3] * 3)


@pytest.mark.parametrize(("draw", "twin"), [(standard_gaussian, stats.norm), (standard_exponential, stats.expon)])
def test_ziggurat_fits_finely(draw, twin):
    draws = Kernel(draw)(size=10_000_000, seed=7)
    assert_fits(draws, twin.cdf, twin.ppf(levels(2000)))
    assert_fits(draws, twin.cdf, twin.ppf(levels(10)))  # wide bins see a slight, broad bias


@pytest.mark.parametrize(
    ("edge", "shape", "twin"),
    [
        (ziggurat._gaussian_edge, ziggurat.GAUSSIAN, stats.norm),
        (ziggurat._exponential_edge, ziggurat.EXPONENTIAL, stats.expon),
    ],
)
def test_ziggurat_tail_fits(edge, shape, twin):
    """Too few whole draws reach the tail to show its shape."""
    draws = Kernel(lambda: edge(Int(0), Real(shape.tail_start)))(size=DRAWS, seed=12)
    assert_fits(twin.sf(draws) / twin.sf(shape.tail_start), stats.uniform.cdf, levels(60))


def assert_hat_bounds(hat, mass):
    """Rejection is exact if the hat covers the masses and its sure part lies under them. Draws barely show a lapse."""
    centre, tail, slope, sure, height = hat
    u = np.linspace(-0.4999, 0.4999, 5001)
    margin = 0.5 - abs(u)
    accepted = mass(np.floor((2 * tail / margin + slope) * u + centre)) * (tail / margin**2 + slope) / height
    assert accepted.max() <= 1
    assert accepted[margin >= 0.07].min() >= sure


def test_rejection_hats_bound_the_masses():
    poisson_hat, binomial_hat = Kernel(counts.poisson_hat, Real), Kernel(counts.binomial_hat, Int, Real)
    for mean in [*np.linspace(counts._REJECTION_FROM, 40, 50), *np.logspace(2, 8, 13)]:
        assert_hat_bounds(poisson_hat(mean), functools.partial(stats.poisson.pmf, mu=mean))
        for trials in (math.ceil(2 * mean), int(7 * mean), int(1e4 * mean)):
            p = mean / trials
            mass = functools.partial(stats.binom.pmf, n=trials, p=p)
            hat = binomial_hat(trials, p)
            assert_hat_bounds((*hat[:4], hat[4] * mass(int((trials + 1) * p))), mass)


@pytest.mark.parametrize("shape", [ziggurat.GAUSSIAN, ziggurat.EXPONENTIAL], ids=lambda shape: shape.name)
def test_ziggurat_layers_have_equal_areas(shape):
    widths = np.array(shape.widths())
    heights = np.array([0, *map(shape.height, widths[1:])])
    areas = widths[:-1] * np.diff(heights)
    np.testing.assert_allclose(areas, areas[0], rtol=1e-10)


@pytest.mark.parametrize("shape", [0.001, 0.5, 1.0, 30.0])
def test_standard_gamma(shape):
    draws = Kernel(standard_gamma, Real)(shape, size=DRAWS, seed=8)
    twin = stats.gamma(shape)
    assert draws.min() > 0
    assert_fits(draws, twin.cdf, np.maximum(twin.ppf(levels(60)), 1e-300))


@pytest.mark.parametrize("masses", [[1.0], [0.5, 0.5], [0.0, 0.25, 0.75], stats.poisson(99).pmf(range(256)).tolist()])
def test_alias_cells_hold_the_masses(masses):
    cells = alias_cells(masses)
    chances = [Fraction(0)] * len(cells)
    for value, cell in enumerate(cells):
        own = Fraction(cell >> 8, 2**54)
        chances[value] += own / len(cells)
        chances[cell & 255] += (1 - own) / len(cells)
    np.testing.assert_allclose(list(map(float, chances)), np.pad(masses, (0, len(cells) - len(masses))), 1e-11, 1e-18)


@functools.cache
def truncated():
    return Kernel(truncated_gaussian, Real, Real)


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize(
    ("low", "high"),
    [
        (-math.inf, math.inf), (0, math.inf), (-1, 1.4), (-1, 1.6), (-0.01, 2.4), (1e-9, math.inf), (0.1, 1.4),
        (0.1, 1.5), (3, 3.3), (3, 3.4), (8, math.inf), (40, 40.01), (40, 41), (1e4, math.inf), (2, 2 + 1e-6),
    ],
)  # fmt: skip
def test_truncated_gaussian_fits(low, high, mirrored):
    draws = -truncated()(-high, -low, size=DRAWS, seed=9) if mirrored else truncated()(low, high, size=DRAWS, seed=10)
    assert low <= draws.min() and draws.max() <= high

    def share_below(x):
        return -np.expm1(special.log_ndtr(-x) - special.log_ndtr(-low))

    assert_fits(share_below(draws) / share_below(high), stats.uniform.cdf, levels(60))


def test_truncated_gaussian_ends_for_any_bounds():
    sizes = [0, 5e-324, 1e-160, 1, 1 + 2**-52, 1e9, 1e154, 1e200, 1.7e308, 1.79e308, math.inf]
    bounds = sorted([*sizes, *(-size for size in sizes)])
    low, high = np.array([(a, b) for a in bounds for b in bounds if a <= b] * 50).T
    draws = truncated()(low, high, seed=11)
    assert ((low <= draws) & (draws <= high) & (np.isfinite(draws) | (low == high))).all()
    assert truncated()([2.0, 2.0], [1.0, math.nan]).tolist() == [2.0, 2.0]
