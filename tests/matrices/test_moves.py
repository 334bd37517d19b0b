"""The moves of matrix variables against exact answers. Each model serves its conjugate move, the walk and the prior."""

import itertools
import math

import numpy as np
import pytest
from scipy import linalg, special, stats

from tests.end_to_end.judging import assert_right, build, chance

from .writing import definite, kernels, literal, moments


def conditioned(mean, covariance, design, noise, seen):
    gain = covariance @ design.T @ np.linalg.inv(design @ covariance @ design.T + noise)
    return mean + gain @ (seen - design @ mean), covariance - gain @ design @ covariance


def regression(size):
    """Vector and scalar children, with every form of covariance, and means that are affine in several ways."""
    rng = np.random.default_rng(size)
    prior, noise, precision = definite(rng, size), definite(rng, 6), definite(rng, size)
    design, rows, variances = rng.normal(size=(6, size)), rng.normal(size=(3, size)), rng.uniform(1, 2, size)
    seen = [rng.normal(size=n) for n in (6, 3, size, size, 2)]
    text = f"""random Real one ~ UniformReal(1, 1.000000000001);
        fixed RealMatrix Rows = {literal(rows)};
        random RealMatrix W ~ MultivarGaussian(ones({size}, 1), {literal(prior)});
        random RealMatrix Y ~ MultivarGaussian({literal(design)} * W - ones(6, 1), {literal(noise)});
        random Real Z(Integer i) ~ Gaussian(Rows[i] * W + 2, 1.5);
        random RealMatrix D ~ DiagGaussian(W, one * {literal(variances)});
        random RealMatrix P ~ PrecisionGaussian(-W / 2, one * {literal(precision)});
        random RealMatrix I ~ IsotropicMultivarGaussian([W[0] + W[1]; 3], 2 * one);
        obs Y = {literal(seen[0])}; obs D = {literal(seen[2])}; obs P = {literal(seen[3])}; obs I = {literal(seen[4])};
        {" ".join(f"obs Z({i}) = {z};" for i, z in enumerate(seen[1]))}
        query W[0]; query W[{size - 1}] - W[0];"""
    pair = np.zeros((2, size))
    pair[0, :2] = 1
    mean, covariance = conditioned(
        np.ones(size),
        prior,
        np.vstack([design, rows, np.eye(size), -np.eye(size) / 2, pair]),
        linalg.block_diag(noise, 1.5 * np.eye(3), np.diag(variances), np.linalg.inv(precision), 2 * np.eye(2)),
        np.concatenate([seen[0] + 1, seen[1] - 2, *seen[2:4], seen[4] - [0, 3]]),
    )
    gap = np.eye(size)[-1] - np.eye(size)[0]
    return text, [moments(mean[0], covariance[0, 0]), moments(gap @ mean, gap @ covariance @ gap)], {"conjugate.W"}


def chains():
    """X is a Markov chain with one state observed. U reads two of its own variables, and so does a child of it."""
    step, noise, length = np.array([[1, 0.5], [-0.2, 0.9]]), np.array([[0.5, 0.2], [0.2, 0.4]]), 5
    seen = {0: 0.3, 1: 1.2, 3: 0.4, 4: 2.0}
    text = f"""random RealMatrix X(Timestep t) ~ MultivarGaussian(
            if t == @0 then [1; 0] else {literal(step)} * X(prev(t)) + [1; 0], {literal(noise)});
        random Real Y(Timestep t) ~ Gaussian(X(t)[0] + X(t)[1], 0.6);
        {" ".join(f"obs Y(@{t}) = {y};" for t, y in seen.items())} obs X(@2) = [1; -1];
        random RealMatrix U(Integer i) ~ MultivarGaussian(if i < 2 then [0; 0] else U(i - 1) + U(i - 2), eye(2));
        random RealMatrix Gap ~ MultivarGaussian(U(2) - 3 * U(0), eye(2));
        obs Gap = [2; 0];
        query X(@0)[1]; query X(@1)[0] - X(@0)[0]; query X(@4)[0] - X(@3)[0]; query U(0)[0]; query U(2)[0];"""
    spread = np.linalg.inv(np.eye(2 * length) - np.kron(np.eye(length, k=-1), step))
    design = np.vstack([np.kron(np.eye(length)[list(seen)], [1, 1]), np.eye(2 * length)[4:6]])
    mean, covariance = conditioned(
        spread @ np.tile([1, 0], length),
        spread @ np.kron(np.eye(length), noise) @ spread.T,
        design,
        np.diag([0.6] * 4 + [0, 0]),
        np.array([*seen.values(), 1, -1]),
    )
    axes = np.eye(2 * length)
    exact = [moments(w @ mean, w @ covariance @ w) for w in (axes[1], axes[2] - axes[0], axes[8] - axes[6])]
    return text, [*exact, moments(-4 / 7, 1 - 4 / 7), moments(0, 3)], {"conjugate.X", "conjugate.U"}


def weights():
    """Every kind of child that counts, through a random index and a switch."""
    text = """type Side; distinct Side A, B, C;
        random RealMatrix W(Integer k) ~ Dirichlet([0.5; 1; 2]);
        random Integer Which ~ UniformInt(0, 1);
        random Boolean Used ~ Bernoulli(0.5);
        random Integer First ~ Discrete(W(0));
        random Integer Second ~ Discrete(if Used then W(Which) else [1; 1; 2]);
        random Side Third ~ Categorical({C -> W(1)[0], A -> W(1)[2], B -> W(1)[1]});
        random RealMatrix Counts ~ Multinomial(3, W(Which));
        random RealMatrix Sticks ~ GEM(2.0, 3);
        random Side Fourth ~ Categorical({s -> Sticks[toInt(s)] for Side s});
        obs First = 0; obs Second = 0; obs Third = A; obs Counts = [2; 1; 0]; obs Fourth = B;
        query Which == 0; query Used; query W(0)[0]; query Sticks[0]; query Sticks[2];"""
    prior, worlds = np.array([0.5, 1, 2]), {}
    for which, used in itertools.product((0, 1), (0, 1)):
        counts = np.array([[1, 0, 0], [0, 0, 1]]) + prior
        counts[which] += [2 + used, 1, 0]
        mass = math.exp(special.gammaln(counts).sum() - special.gammaln(counts.sum(1)).sum())
        worlds[which, used] = mass * (1 if used else 0.25), stats.beta(counts[0, 0], counts[0, 1:].sum())
    total = sum(mass for mass, _ in worlds.values())
    first, second = (sum(mass * share.moment(n) for mass, share in worlds.values()) / total for n in (1, 2))
    breaks = stats.beta(1, 3), stats.beta(3, 1), stats.beta(2, 2)  # the first, and what each of the two leaves
    rest = [breaks[1].moment(n) * breaks[2].moment(n) for n in (1, 2)]
    exact = [
        chance((worlds[0, 0][0] + worlds[0, 1][0]) / total),
        chance((worlds[0, 1][0] + worlds[1, 1][0]) / total),
        moments(first, second - first**2),
        moments(*breaks[0].stats()),
        moments(rest[0], rest[1] - rest[0] ** 2),
    ]
    return text, exact, {"conjugate.W", "conjugate.Sticks"}


def covariance(size):
    """The normal-inverse-Wishart model."""
    rng = np.random.default_rng(size)
    scale, points, freedom = definite(rng, size), rng.normal(size=(4, size)), size + 9
    text = f"""random RealMatrix S ~ InverseWishart({literal(scale)}, {freedom});
        random RealMatrix M ~ MultivarGaussian(zeros({size}, 1), S / 2);
        random RealMatrix X(Integer i) ~ MultivarGaussian(M, S);
        {" ".join(f"obs X({i}) = {literal(point)};" for i, point in enumerate(points))}
        query S[0][0]; query S[0][1]; query M[1];"""
    centre = points.sum(0) / 6
    twin = stats.invwishart(freedom + 4, scale + points.T @ points - 6 * np.outer(centre, centre))
    exact = [moments(twin.mean()[0, j], twin.var()[0, j]) for j in (0, 1)]
    return text, [*exact, moments(centre[1], twin.mean()[1, 1] / 6)], {"conjugate.S", "conjugate.M"}


def unconjugate():
    """A box, a simplex, a covariance and counts, each seen through noise."""
    text = """random RealMatrix Box ~ UniformVector([0, 1], [-1, 3]);
        random RealMatrix Shares ~ Dirichlet([0.5; 1; 2]);
        random RealMatrix S ~ InverseWishart([2, 1; 1, 3], 12);
        random RealMatrix Counts ~ Multinomial(6, [1; 2; 1]);
        random Real Seen(Integer i) ~ Gaussian(
            case i in {0 -> Box[1], 1 -> Shares[0], 2 -> S[0][0], 3 -> Counts[1] / 10}, 0.01);
        obs Seen(0) = 2.9; obs Seen(1) = 0.5; obs Seen(2) = 0.4; obs Seen(3) = 0.5;
        query Box[1]; query Shares[0]; query S[0][0]; query Counts[1]; query Box[0]; query Shares[1] / Shares[2] < 1;"""

    def posterior(prior, seen):
        def moment(n):
            return prior.expect(lambda x: x**n * stats.norm.pdf(x, seen, 0.1), lb=seen - 1, ub=seen + 1)

        return moments(moment(1) / moment(0), moment(2) / moment(0) - (moment(1) / moment(0)) ** 2)

    counts = np.arange(7)
    masses = stats.binom.pmf(counts, 6, 0.5) * stats.norm.pdf(counts / 10, 0.5, 0.1)
    mean = np.average(counts, weights=masses)
    exact = [
        posterior(stats.uniform(-1, 4), 2.9),
        posterior(stats.beta(0.5, 3), 0.5),
        posterior(stats.invgamma(5.5, scale=1), 0.4),
        moments(mean, np.average((counts - mean) ** 2, weights=masses)),
        moments(0.5, 1 / 12),
        chance(0.75),
    ]
    return text, exact, {"walk.Box", "walk.Shares", "walk.S", "walk.Counts"}


def shapes():
    """A length that is random, and that fails for a number of objects that cannot be; and a spike or slab."""
    text = """type Kind; #Kind ~ UniformInt(1, 3);
        random Integer K = size({k for Kind k});
        random RealMatrix W ~ Dirichlet(ones(K, 1));
        random Integer Z(Integer i) ~ Discrete(W);
        random Boolean Free ~ Bernoulli(0.5);
        random RealMatrix M ~ if Free then MultivarGaussian([0; 0], eye(2)) else [0; 0];
        random RealMatrix Y ~ MultivarGaussian(M, eye(2));
        obs Z(0) = 0; obs Z(1) = 0; obs Y = [1; 2];
        query K; query Free;"""
    free, fixed = (stats.multivariate_normal([0, 0], variance).pdf([1, 2]) for variance in (2, 1))
    return text, [{"probs": {"1": 6 / 9, "2": 2 / 9, "3": 1 / 9}}, chance(free / (free + fixed))], {"conjugate.M"}


def mixture():
    """An unknown number of components."""
    text = """type Cluster; #Cluster ~ UniformInt(1, 3);
        random RealMatrix Centre(Cluster c) ~ MultivarGaussian([0; 0], 4 * eye(2));
        random Cluster Z(Integer i) ~ UniformChoice({c for Cluster c});
        random RealMatrix X(Integer i) ~ MultivarGaussian(Centre(Z(i)), eye(2));
        obs X(0) = [1; 2]; obs X(1) = [-1; 1];
        query Z(0) == Z(1);"""
    seen, shared = [1, 2, -1, 1], (1 + 1 / 2 + 1 / 3) / 3
    one = stats.multivariate_normal(np.zeros(4), np.kron([[5, 4], [4, 5]], np.eye(2))).pdf(seen) * shared
    two = stats.multivariate_normal(np.zeros(4), 5).pdf(seen) * (1 - shared)
    return text, [chance(one / (one + two))], {"conjugate.Centre"}


MODELS = {
    "small regression": lambda: regression(2), "large regression": lambda: regression(6), "chains": chains,
    "weights": weights, "small covariance": lambda: covariance(2), "large covariance": lambda: covariance(5),
    "unconjugate": unconjugate, "shapes": shapes, "mixture": mixture,
}  # fmt: skip


@pytest.mark.parametrize("name", MODELS)
def test_held_moves(name):
    text, exact, wanted = MODELS[name]()
    model = build(text, check_moves=name in ("shapes", "unconjugate"))
    assert wanted <= kernels(model)
    assert_right(model, exact)


@pytest.mark.parametrize("name", ["small regression", "small covariance", "unconjugate", "shapes"])
def test_general_moves(name):
    text, exact, _ = MODELS[name]()
    assert_right(build(text, general=True), exact)


@pytest.mark.parametrize(("name", "engine"), [("weights", "lw"), ("mixture", "mh")])
def test_other_engines(name, engine):
    text, exact, _ = MODELS[name]()
    assert_right(build(text, engine=engine), exact)
