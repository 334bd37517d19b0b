"""The distributions over matrices against SciPy, at a size that is unrolled and at one that is not."""

import math

import numpy as np
import pytest
from scipy import stats

from blogllvm_rt.distributions import multivariate
from blogllvm_rt.matrices import algebra, factors, heap
from blogllvm_rt.matrices.views import Matrix
from blogllvm_rt.staging import Cell, Int, Ptr, Real, for_range, word_at

from .fit import assert_counts, assert_fits, levels
from .harness import Program

DRAWS = 50_000


def sampled(shape, constants, parameters, draw, density, values=()):
    """Draws and their log densities, and then the log densities of `values`."""
    width = math.prod(shape) + 1

    def obey(_, count):
        heap.supply([np.array(each, float).reshape(len(each), -1) for each in constants])
        with for_range(0, count) as i:
            scratch, base = heap.Scratch(), word_at(Cell(Ptr, "out").value, i * width)
            views = (heap.view(Int(n), *np.reshape(c, (len(c), -1)).shape) for n, c in enumerate(constants))
            given = parameters(scratch, *views)
            rows, columns = (size if size <= 4 else Int(size) for size in shape)
            value, fresh = Matrix(word_at(base, 1), rows, columns, columns), scratch.matrix(rows, columns)
            draw(fresh, *given)
            algebra.copy(value.block(0, 0, (i < DRAWS).to_int() * rows, columns), fresh)
            Matrix(base, 1, 1, 1)[0] = density(value, *given)
            scratch.end()

    program, out = Program(obey), np.zeros((DRAWS + len(values), width))
    out[DRAWS:, 1:] = np.reshape(values, (len(values), width - 1))
    program["out"] = out.ctypes.data
    program.run(count=len(out))
    return out[:DRAWS, 1:].reshape(-1, *shape).squeeze(), out[:DRAWS, 0], out[DRAWS:, 0]


def assert_follows(draws, twin):
    assert_fits(draws, twin.cdf, twin.ppf(levels(20)))


def definite(size):
    root = np.random.default_rng(size).normal(size=(size, size + 2))
    return root @ root.T


@pytest.mark.parametrize(
    ("square", "form"),
    [(definite(3), "plain"), (definite(6), "inverse"), (np.diag([1.0, 2, 3, 4, 5, 6]), "scaled")],
    ids=["small", "precision", "diagonal"],
)
def test_gaussian(square, form):
    mean = np.arange(len(square), dtype=float)
    covariance = {"plain": square, "inverse": np.linalg.inv(square), "scaled": 2.5 * square}[form]

    def parameters(scratch, centre, given):
        spread = factors.spread_of(given, scratch)
        return (
            centre,
            {"plain": spread, "inverse": spread.inverted(), "scaled": spread.scaled(Real(2.5))}[form],
            scratch,
        )

    draws, densities, _ = sampled(
        (len(mean), 1),
        [mean, square],
        parameters,
        lambda out, centre, spread, _: multivariate.draw_gaussian(out, centre, spread),
        multivariate.gaussian,
    )
    np.testing.assert_allclose(densities, stats.multivariate_normal(mean, covariance).logpdf(draws), rtol=1e-10)
    for axis in (*np.eye(len(mean))[[0, -1]], np.ones(len(mean))):
        assert_follows(draws @ axis, stats.norm(mean @ axis, math.sqrt(axis @ covariance @ axis)))


@pytest.mark.parametrize("concentrations", [[0.5, 1, 4], [0.05, 0.07, 2, 1, 1e3]])
def test_dirichlet(concentrations):
    size = len(concentrations)
    outside = [np.full(size, 0.9), [-0.5, 1.5] + [0] * (size - 2), [0] * (size - 1) + [1]]
    draws, densities, others = sampled(
        (size, 1), [concentrations], lambda _, a: [a], multivariate.draw_dirichlet, multivariate.dirichlet, outside
    )
    np.testing.assert_allclose(densities[:99], stats.dirichlet(concentrations).logpdf(draws[:99].T), rtol=1e-9)
    assert (others == -math.inf).all()
    for row in (0, 1):
        assert_follows(draws[:, row], stats.beta(concentrations[row], sum(concentrations) - concentrations[row]))


def test_tiny_concentrations_pick_one_corner():
    concentrations = [1e-12, 3e-12, 5e-324]
    draws, densities, _ = sampled(
        (3, 1), [concentrations], lambda _, a: [a], multivariate.draw_dirichlet, multivariate.dirichlet
    )
    assert (draws.sum(1) == 1).all()
    assert np.isfinite(densities).all()
    assert_counts(np.bincount(draws.argmax(1), minlength=3), [0.25, 0.75, 0])


def test_gem():
    draws, densities, _ = sampled((4, 1), [], lambda _: [Real(2.5)], multivariate.draw_gem, multivariate.gem)
    left = draws[:, ::-1].cumsum(1)[:, :0:-1]
    breaks, twin = draws[:, :-1] / left, stats.beta(1, 2.5)
    np.testing.assert_allclose(densities, (twin.logpdf(breaks) - np.log(left)).sum(1), atol=1e-9)
    assert_follows(breaks.ravel(), twin)


def test_multinomial():
    weights = np.array([2, 0, 5, 1, 2])
    draws, densities, others = sampled(
        (5, 1),
        [weights],
        lambda _, w: [Int(40), w],
        multivariate.draw_multinomial,
        lambda value, trials, w: multivariate.multinomial(value, trials, w, heap.total_weight(w)),
        [[39, 1, 0, 0, 0], [39, 0, 0, 0, 0], [39.5, 0, 0.5, 0, 0], [41, 0, -1, 0, 0]],
    )
    np.testing.assert_allclose(densities, stats.multinomial(40, weights / 10).logpmf(draws), rtol=1e-10)
    assert (others == -math.inf).all()
    for row in range(5):
        counts = np.bincount(draws[:, row].astype(int), minlength=41)
        assert_counts(counts, stats.binom.pmf(range(41), 40, weights[row] / 10))


@pytest.mark.parametrize("weights", [[0, 3, 1], [1, 0, 2, 0.5, 4, 0]])
def test_discrete(weights):
    def draw(out, given):
        out[0] = multivariate.draw_discrete(given, heap.total_weight(given)).to_real()

    draws, _, _ = sampled((1, 1), [weights], lambda _, w: [w], draw, lambda *_: Real(0))
    assert_counts(np.bincount(draws.astype(int), minlength=len(weights)), np.divide(weights, sum(weights)))


def test_uniform():
    draws, densities, others = sampled(
        (2, 1), [[[0, 1], [-1, 3]]], lambda _, ends: [ends], multivariate.draw_uniform, multivariate.uniform, [[0, 4]]
    )
    np.testing.assert_allclose(densities, -math.log(4))
    assert others == -math.inf
    assert_follows(draws[:, 1], stats.uniform(-1, 4))


@pytest.mark.parametrize(("size", "freedom"), [(2, 3.5), (5, 9)])
def test_inverse_wishart(size, freedom):
    scale = definite(size)
    draws, densities, others = sampled(
        (size, size),
        [scale],
        lambda scratch, given: [factors.spread_of(given, scratch), Real(freedom), scratch],
        multivariate.draw_inverse_wishart,
        multivariate.inverse_wishart,
        [-scale, np.triu(scale)],
    )
    twin = stats.invwishart(freedom, scale)
    np.testing.assert_allclose(densities[:99], twin.logpdf(draws[:99].T), rtol=1e-8)
    assert (others == -math.inf).all()
    for axis in (*np.eye(size)[[0, -1]], np.ones(size)):
        assert_follows(axis @ draws @ axis, stats.invgamma((freedom - size + 1) / 2, scale=axis @ scale @ axis / 2))
