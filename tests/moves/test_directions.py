"""Reals that move together: each move keeps the joint distribution, and ridges and funnels get their exact answers."""

import numpy as np
import pytest
from scipy import special, stats

from tests.campaign import checks
from tests.end_to_end.judging import build, doubts, misses

GROUPS = "type G; distinct G A, B; random G Pick ~ UniformChoice({g for G g}); random Boolean On ~ Bernoulli(0.6);"
# The kernels that must be chosen, and a model with latent U and V and data Y.
MODELS = {
    "linear, through every kind of term": (
        {"direction.X.linear"},
        """random Real X(G g) ~ Gaussian(0.5, 1); random Real W ~ if On then Gaussian(X(Pick) / 2, 1);
        random Real Walk(Integer t) ~ if t == 0 then 1.0 else Gaussian(0.8 * Walk(t - 1) - X(A), 0.5);
        random Real Sum = sum({X(g) for G g}) + X(Pick); random Real U = X(A); random Real V = Walk(2);
        random Real Y ~ Gaussian(Sum - Walk(3) + (if On then -W else 2.0), 0.3);""",
    ),
    "a product of two linear blocks": (
        {"direction.U.linear", "direction.V.linear"},
        """random Real U ~ Gaussian(1, 1); random Real P ~ Gaussian(U, 1);
        random Real V ~ Gaussian(0, 1); random Real Q ~ Gaussian(1, 1);
        random Real Y ~ Gaussian((U + P) * (V - Q), 1);""",
    ),
    "objects that come and go": (
        {"direction.U.linear", "direction.V.carrying", "collapse.V"},
        """type Star; #Star ~ Poisson(2); random Real U ~ Gaussian(0, 1); random Real V ~ Gamma(2, 2);
        random Real Light(Star s) ~ Gaussian(U, V); random Real Y ~ Gaussian(sum({Light(s) for Star s}), 0.5);""",
    ),
    "curved, with a shared scale": (
        {"direction.U"},
        """random Real U ~ Gamma(3, 1); type H; distinct H Hs[30]; random Real R(H h) ~ Gamma(U, 2);
        random Real V = R(Hs[0]); random Real Z(H h) ~ Exponential(R(h)); obs Z(h) = 1 for H h;
        random Real Y ~ Gaussian(U * V, 1);""",
    ),
    "a vector that may be null, beside a Real": (
        {"direction.W"},
        """random RealMatrix W(G g) ~ if On | g == A then MultivarGaussian([0; 0.5], [1, 0.3; 0.3, 1]);
        random Real U = W(A)[0]; random Real V ~ Laplace(0.3, 1);
        random Real Y ~ Laplace(U + V * W(A)[1] + (if On then W(B)[0] else 0.0), 0.5);""",
    ),
    "pairs that are tied at each argument": (
        {"direction.P.local"},
        """random Real P(G g) ~ Gamma(2, 1); random Real Q(G g) ~ if On | g == A then Gamma(2, P(g));
        random Real R(G g) ~ Laplace(0, 1); random Real Z(G g) ~ Laplace(R(g) * P(g), 0.5);
        random Real U = P(A); random Real V = Q(A); random Real Y ~ Gaussian(U * V + Z(A), 0.5);""",
    ),
    "children that are safe only within their parents' ranges": (
        {"direction.U", "direction.U.carrying"},
        """type Star; random Real U ~ Gamma(3, 2); #Star ~ Poisson(U); random Real V ~ UniformReal(0, 2);
        random Real X(G g) ~ Laplace(V, U); random Real Y ~ Gaussian(
            sqrt(U) + V + X(A) + size({s for Star s}) + [0.1; 0.5; 0.2][toInt(floor(V))], 1 / U);""",
    ),
    "members that are carried, or switched off": (
        {"direction.U.carrying"},
        """random Real U ~ Exponential(1); random Real X(G g) ~ if On | g == A then Laplace(U, U);
        random Real V ~ Gaussian(X(A), U); random Real Y ~ Gaussian(V * V + (if On then X(B) else 0.0), 1);""",
    ),
}


@pytest.mark.parametrize(("kernels", "model"), MODELS.values(), ids=MODELS)
def test_move_keeps_the_joint_distribution(kernels, model):
    u, v, y = (f"({name} / (1.0 + abs({name})))" for name in "UVY")
    queries = (u, v, f"{u} * {u}", f"{v} * {v}", f"{u} * {v}", f"{u} * {y}", f"{v} * {y}", f"{u} * {v} * {y}")
    text = f"{GROUPS} {model} obs Y = 1;" + "".join(f"query {query};" for query in queries)
    faults, moves = checks.invariance(text, None, 1, worlds=12_000)
    assert kernels <= set(moves)
    assert faults == []


def table(name, values):
    return f"fixed Real {name}(Integer i) = case i in {{{', '.join(f'{i} -> {x}' for i, x in enumerate(values))}}};"


def observed(name, values):
    return "".join(f"obs {name}({i}) = {value};" for i, value in enumerate(values))


def on_grid(log_density, *axes):
    weights = np.exp(log_density - log_density.max())
    means = [np.average(axis, weights=weights) for axis in axes]
    variances = [np.average((axis - mean) ** 2, weights=weights) for axis, mean in zip(axes, means, strict=True)]
    return [{"mean": mean, "sd": variance**0.5} for mean, variance in zip(means, variances, strict=True)]


def assert_mixes(text, exact, least_share, **options):
    """After the default warm-up, the answer is right, and so many of the draws are effective."""
    result = build(text, **options).sample(1000, seed=1)
    assert doubts(result) == []
    assert misses(result, exact) == []
    assert min(answer.ess for answer in result) > least_share * 4000


def test_a_trend_on_an_uncentred_covariate_with_a_random_walk():
    random, count = np.random.default_rng(1), 150
    years = np.arange(count) + 1e5
    data = (0.1 * np.arange(count) + np.cumsum(random.normal(0, 0.1, count)) + random.normal(0, 1, count)).round(2)
    data[40:60] = np.nan
    text = f"""{table("year", years)} random Real A ~ Gaussian(0, 1e10); random Real B ~ Gaussian(0, 1);
        random Real X(Integer t) ~ if t == 0 then Gaussian(0, 1) else Gaussian(X(t - 1), 0.01);
        random Real Y(Integer t) ~ Gaussian(A + B * year(t) + X(t), 1); query A; query B; query X(50);"""
    text += "".join(f"obs Y({t}) = {y};" for t, y in enumerate(data) if not np.isnan(y))
    # The same model as least squares, with one row for each factor.
    steps = np.eye(count + 2) - np.diag([0, 0, *[1] * (count - 1)], -1)
    prior = steps / np.array([1e5, 1, 1, *[0.1] * (count - 1)])[:, None]
    seen = ~np.isnan(data)
    inverse = np.linalg.pinv(np.vstack([prior, np.column_stack([np.ones(count), years, np.eye(count)])[seen]]))
    means, spreads = inverse[:, count + 2 :] @ data[seen], np.linalg.norm(inverse, axis=1)
    assert_mixes(text, [{"mean": means[i], "sd": spreads[i]} for i in (0, 1, 52)], 0.5)


@pytest.mark.parametrize("check_moves", [False, True])
def test_logistic_regression_on_an_uncentred_covariate(check_moves):
    random = np.random.default_rng(1)
    offsets = random.normal(0, 10, 30).round(1)
    data = (random.random(30) < special.expit(0.1 * offsets)).astype(int)
    text = f"""{table("year", 2000 + offsets)} random Real A ~ Gaussian(0, 1e6); random Real B ~ Gaussian(0, 1);
        random Integer Y(Integer i) ~ Bernoulli(1 / (1 + exp(-A - B * year(i)))); {observed("Y", data)}
        query A; query B;"""
    centre, slope = np.meshgrid(np.linspace(-4, 4, 201), np.linspace(-0.4, 0.8, 301))
    logits, intercept = centre[..., None] + slope[..., None] * offsets, centre - 2000 * slope
    density = special.log_expit(logits * (2 * data - 1)).sum(axis=-1) - intercept**2 / 2e6 - slope**2 / 2
    assert_mixes(text, on_grid(density, intercept, slope), 0.3, check_moves=check_moves)


@pytest.mark.parametrize(
    ("prior", "weight"),
    [
        ("random Real W(Integer j) ~ Gaussian(0, 100);", "W({})"),
        ("random RealMatrix W ~ MultivarGaussian(zeros(3, 1), 100 * eye(3));", "W[{}]"),
    ],
)
def test_logistic_regression_from_a_start_where_the_link_saturates(prior, weight):
    random, weights = np.random.default_rng(1), [weight.format(j) for j in range(3)]
    age = random.normal(50, 8, 60).round(1)
    pressure, data = (800 + 8 * age + random.normal(0, 20, 60)).round(), random.random(60) < special.expit(age / 10 - 5)
    logit = "{} + {} * age(i) + {} * pressure(i)".format(*weights)
    text = f"""{table("age", age)} {table("pressure", pressure)} {prior}
        random Boolean Y(Integer i) ~ Bernoulli(1 / (1 + exp(-({logit})))); {observed("Y", data)}"""
    text += "".join(f"query {each};" for each in weights)
    # A grid along the axes in which the covariates and the prior are white.
    design = np.column_stack([np.ones(60), age, pressure])
    axes = np.linalg.inv(np.linalg.cholesky(design.T @ design / 5 + np.eye(3) / 100))
    grid = np.stack(np.meshgrid(*[np.linspace(-10, 10, 41)] * 3), axis=-1) @ axes
    density = special.log_expit(grid @ design.T * (2 * data - 1)).sum(axis=-1) - (grid**2).sum(axis=-1) / 200
    assert_mixes(text, on_grid(density, *np.moveaxis(grid, -1, 0)), 0.3)


def test_positive_rates_that_add_up_move_on_their_own_scale():
    data = np.random.default_rng(1).poisson(200, 30)
    text = f"""random Real A ~ Gamma(2, 0.02); random Real B ~ Gamma(3, 0.02);
        random Integer Y(Integer i) ~ Poisson(A + B); {observed("Y", data)} query A;"""
    total, share = stats.gamma(5 + data.sum(), scale=1 / 30.02), stats.beta(2, 3)
    mean = total.mean() * share.mean()
    assert_mixes(text, [{"mean": mean, "sd": (total.moment(2) * share.moment(2) - mean**2) ** 0.5}], 0.3)


def test_many_sums_that_are_observed_almost_exactly():
    data, share = np.random.default_rng(1).gamma(5, 1, 30).round(2), stats.beta(2, 3)
    text = f"""random Real A(Integer i) ~ Gamma(2, 1); random Real B(Integer i) ~ Gamma(3, 1);
        random Real Y(Integer i) ~ Gaussian(A(i) + B(i), 1e-6); {observed("Y", data)} query A(0); query A(29);"""
    exact = [{"mean": total * share.mean(), "sd": total * share.std()} for total in data[[0, 29]]]
    assert_mixes(text, exact, 0.2)


def test_a_shape_and_a_rate_move_on_the_log_scale():
    data = np.random.default_rng(1).gamma(200, 0.1, 20).round(2)
    text = f"""random Real A ~ Exponential(0.01); random Real B ~ Exponential(0.01);
        random Real Y(Integer i) ~ Gamma(A, B); {observed("Y", data)} query A; query B;"""
    shape, mean = np.meshgrid(np.geomspace(10, 2000, 300), np.geomspace(16, 25, 300))
    rate = shape / mean
    density = stats.gamma.logpdf(data, shape[..., None], scale=1 / rate[..., None]).sum(axis=-1)
    assert_mixes(text, on_grid(density - (shape + rate) / 100 + np.log(shape * rate), shape, rate), 0.3)


@pytest.mark.parametrize("without", [[], ["collapse"]])
def test_a_funnel(without):
    data = np.random.default_rng(1).normal(3, 10, 40).round(1)
    text = f"""random Real Mean ~ Gaussian(0, 100); random Real Spread ~ Exponential(1);
        random Real X(Integer i) ~ Gaussian(Mean, Spread * Spread); random Real Y(Integer i) ~ Gaussian(X(i), 100);
        {observed("Y", data)} query Mean; query Spread;"""
    mean, spread = np.meshgrid(np.linspace(-10, 15, 200), np.arange(0.01, 16, 0.02))
    density = stats.norm.logpdf(data, mean[..., None], np.hypot(spread, 10)[..., None]).sum(axis=-1)
    assert_mixes(text, on_grid(density - mean**2 / 200 - spread, mean, spread), 0.1, check_moves=True, without=without)


def test_the_step_variance_of_a_noisy_walk():
    random, count = np.random.default_rng(1), 200
    data = (np.cumsum(random.normal(0, 0.1, count)) + random.normal(0, 1, count)).round(2)
    text = """random Real Q ~ Gamma(2, 100); random Real Y(Integer t) ~ Gaussian(X(t), 1);
        random Real X(Integer t) ~ if t == 0 then Gaussian(0, 1) else Gaussian(X(t - 1), Q); query Q;"""
    grid = np.linspace(1e-4, 0.15, 1500)
    mean, variance, density = 0 * grid, 1 + 0 * grid, np.log(grid) - 100 * grid
    for value in data:  # a Kalman filter for each Q
        density += stats.norm.logpdf(value, mean, np.sqrt(variance + 1))
        mean, variance = mean + (value - mean) * variance / (variance + 1), variance / (variance + 1) + grid
    assert_mixes(text, on_grid(density, grid), 0.1, data={"Y": data})


def test_a_direction_that_gains_little_seldom_runs():
    text = f"""random Real Rate ~ Gamma(2, 1); random Real P(Integer i) ~ Gamma(2, Rate);
        random Integer Y(Integer i) ~ Poisson(P(i)); {observed("Y", [30] * 30)} query Rate;"""
    usual, plain = build(text), build(text, without=["direction"])
    assert "direction.Rate" in usual.explain()
    assert usual.sample(1000, seed=1).updates < 1.005 * plain.sample(1000, seed=1).updates


def test_reals_that_nothing_ties_get_no_such_move():
    text = f"""{GROUPS} random Real M(G g) ~ Gaussian(0, 1); random Real V ~ Gamma(2, 1);
        random Real Y(Integer i) ~ Gaussian(M(Pick), V); obs Y(0) = 1; obs Y(1) = 2; query V;"""
    assert "direction" not in build(text).explain()
