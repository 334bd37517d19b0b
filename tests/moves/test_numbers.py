"""The moves of Reals and unbounded Integers: which is chosen, that it keeps the joint distribution, and its answers."""

import math

import pytest
from scipy import stats

from tests.campaign import checks
from tests.end_to_end.judging import assert_right, build

GROUPS = "type G; distinct G A, B; random G Pick ~ UniformChoice({g for G g}); random Boolean On ~ Bernoulli(0.6);"
# The kernel that must be chosen, and a model with a latent X, or X(A), and data Y.
MODELS = {
    "linear mean": ("conjugate.X", "random Real X ~ Gaussian(1, 2); random Real Y ~ Gaussian(3 - 2 * X / 1.5, 0.5);"),
    "mean under a uniform prior": ("conjugate.X", "random Real X ~ UniformReal(0, 2); random Real Y ~ Gaussian(X, 1);"),
    "mean far inside its bounds": (
        "conjugate.X", "random Real X ~ UniformReal(-2, 2); random Real Y ~ Gaussian(X, 0.001);",
    ),
    "mean through an index": (
        "conjugate.X", "random Real X(G g) ~ Gaussian(0, 1); random Real Y ~ Gaussian(2 * X(Pick) + 1, 0.5);",
    ),
    "mean through a switch": (
        "conjugate.X", "random Real X ~ Gaussian(0, 1); random Real Y ~ if On then Gaussian(-X, 1) else Gamma(2, 1);",
    ),
    "mean that is sometimes null": (
        "conjugate.X",
        "random Real X ~ if On then Gaussian(0, 1); random Real Y ~ Gaussian(if On then X else 2.0, 0.3);",
    ),
    "means in a sum": (
        "conjugate.X",
        "random Real X(G g) ~ Gaussian(0, 1); random Real Y ~ Gaussian(sum({X(g) for G g}) + X(Pick), 0.5);",
    ),
    "precision": ("conjugate.X", "random Real X ~ Gamma(2, 3); random Real Y ~ Gaussian(1, 2 / X);"),
    "variance": ("conjugate.X", "random Real X ~ InvGamma(3, 2); random Real Y ~ Gaussian(1, 2 * X);"),
    "Poisson rate": ("conjugate.X", "random Real X(G g) ~ Gamma(2, 1); random Integer Y ~ Poisson(3 * X(Pick));"),
    "exponential rate": ("conjugate.X", "random Real X ~ Exponential(2); random Real Y ~ Exponential(X / 2);"),
    "gamma rate": ("conjugate.X", "random Real X ~ Gamma(3, 1); random Real Y ~ Gamma(2, if On then X else 1.0);"),
    "inverse gamma scale": ("conjugate.X", "random Real X ~ Gamma(3, 1); random Real Y ~ InvGamma(4, X);"),
    "Laplace scale": ("conjugate.X", "random Real X ~ InvGamma(3, 2); random Real Y ~ Laplace(0.5, X);"),
    "Bernoulli chance": ("conjugate.X", "random Real X ~ UniformReal(0, 1); random Integer Y ~ Bernoulli(X);"),
    "binomial chance": ("conjugate.X", "random Real X(G g) ~ Beta(2, 1); random Integer Y ~ Binomial(6, X(Pick));"),
    "geometric chance": ("conjugate.X", "random Real X ~ Beta(3, 2); random Integer Y ~ Geometric(X);"),
    "failures": ("conjugate.X", "random Real X ~ Beta(3, 2); random Integer Y ~ NegativeBinomial(2.5, X);"),
    "a square": ("slice.X", "random Real X ~ Gaussian(0.5, 1); random Real Y ~ Gaussian(X * X, 0.2);"),
    "a variance with a gamma prior": ("slice.X", "random Real X ~ Gamma(2, 2); random Real Y ~ Gaussian(0, X);"),
    "an unbounded Integer": ("slice.X", "random Integer X ~ Geometric(0.2); random Integer Y ~ Binomial(X, 0.4);"),
    "a Real that switches": (
        "walk.X",
        "random Real X ~ Gaussian(0, 1); random Real Z ~ if X > 0 then Gaussian(X, 1) else 0.0;"
        "random Real Y ~ Gaussian(Z, 0.3);",
    ),
}  # fmt: skip


@pytest.mark.parametrize(("kernel", "model"), MODELS.values(), ids=MODELS)
def test_move_keeps_the_joint_distribution(kernel, model):
    x = "X(A)" if "X(G g)" in model else "X"
    u, v = f"({x} / (1.0 + abs({x})))", "(Y / (1.0 + abs(Y)))"
    queries = (u, f"{u} * {u}", f"{u} * {v}", f"{u} * {u} * {v} * {v}", f"if On & Pick == A then {u} * {v} else 0.0")
    text = f"{GROUPS} {model} obs Y = 1;" + "".join(f"query {query};" for query in queries)
    faults, moves = checks.invariance(text, None, 1, worlds=40_000)
    assert kernel in moves
    assert faults == []


def moments(distribution):
    return {"mean": distribution.mean(), "sd": distribution.std()}


ANSWERS = {
    "Gaussian": ("random Real X ~ Gaussian(1, 4); random Real Y ~ Gaussian(X, 1); obs Y = 6;", stats.norm(5, 0.8**0.5)),
    "truncated": (
        "random Real X ~ UniformReal(0, 9); random Real Y ~ Gaussian(X, 1); obs Y = -1;", stats.truncnorm(1, 10, -1),
    ),
    "gamma": ("random Real X ~ Gamma(2, 1); random Integer Y ~ Poisson(3 * X); obs Y = 7;", stats.gamma(9, scale=0.25)),
    "beta": ("random Real X ~ Beta(2, 3); random Integer Y ~ Binomial(9, X); obs Y = 7;", stats.beta(9, 5)),
    "beyond the prior's reach": (
        "random Integer X ~ Poisson(5); random Integer Y ~ Binomial(X, 0.5); obs Y = 50;", stats.poisson(2.5, loc=50),
    ),
}  # fmt: skip


@pytest.mark.parametrize("general", [False, True], ids=["held", "general"])
@pytest.mark.parametrize(("model", "exact"), ANSWERS.values(), ids=ANSWERS)
def test_answer_matches_the_closed_form(model, exact, general):
    assert_right(build(f"{model} query X;", general=general), [moments(exact)], draws=4000)


def test_an_averaged_query_keeps_the_conditional_variance_and_its_draws():
    model = "random Real M ~ Gaussian(0, 1); random Real X ~ Gaussian(M, 1); random Real Y ~ Gaussian(X, 0.5);"
    answer = build(f"{model} obs Y = 2.5; query X;").sample(20_000, seed=1)["X"]
    assert answer.mean == pytest.approx(2, abs=6 * answer.mcse)
    assert answer.sd == pytest.approx(math.sqrt(0.4), rel=0.01)
    assert answer.draws.std() == pytest.approx(answer.sd, rel=6 / math.sqrt(answer.draws.size))
    assert answer.mcse < 0.5 * answer.sd / math.sqrt(80_000)
