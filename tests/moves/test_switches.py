"""A choice between explanations whose parameters have vague priors: it must be made rightly, or the run must warn."""

import numpy as np
import pytest
from scipy import special, stats

from tests.campaign import checks
from tests.end_to_end.judging import assert_right, build, chance, doubts

from .joint_checks import kernels

FITS = """obs Y(0) = 0.0; obs Y(1) = 0.0; obs Y(2) = 0.0;
    query abs(Y(0) - B(0)) < 1; query abs(B(1)) < 1; query abs(Y(1) - Y(2)) < 1;"""
JUMPS = {
    "S": """random Boolean S ~ Bernoulli(0.3); random Real A ~ Gaussian(1, 2);
        random Real B(Integer g) ~ Gaussian(A, 3);
        random Real Y(Integer g) ~ if S then Gaussian(B(g), 0.5) else Gaussian(2 * A, 0.1);
        query S; query S & abs(Y(0) - B(0)) < 0.5; query !S & abs(Y(0) - 2 * A) < 0.3;""",
    "Slab": """random Boolean Slab(Integer g) ~ Bernoulli(0.4); random Real Scale ~ Gamma(3, 1);
        random Real B(Integer g) ~ if Slab(g) then Gaussian(0.5, 9 * Scale) else 0.0;
        random Real Y(Integer g) ~ Gaussian(B(g) + B((g + 1) % 3), 0.3);
        query Slab(0); query Slab(0) & Slab(1); query Slab(2) & abs(Y(2)) < 1; query Slab(1) & Scale < 2;""",
    "Order": """random Integer Order ~ Categorical({0 -> 1, 1 -> 2, 3 -> 3}); random Real B(Integer j) ~ Gaussian(0, 2);
        random Real Fit(Integer g) = sum({B(j) * cos(j * g) for Integer j : 0 <= j & j < Order});
        random Real Y(Integer g) ~ Gaussian(Fit(g), 0.2); query Order; query abs(Y(1) - Fit(1)) < 0.3;""",
    "Pick": """type T; distinct T U, V, W; random T Pick ~ UniformChoice({t for T t});
        random Real Own(T t) ~ Gaussian(0, if t == U then 9.0 else 0.5); random Real B(Integer g) ~ Gaussian(0, 0.1);
        random Real Y(Integer g) ~ Gaussian(Own(Pick) + B(g), 0.2); query Pick; query Pick == U & abs(Y(0)) < 1;""",
}


@pytest.mark.parametrize("switch", JUMPS)
def test_a_jump_keeps_the_joint_distribution(switch):
    faults, moves = checks.invariance(JUMPS[switch] + FITS, None, 1, worlds=20_000)
    assert f"collapse.{switch}.jump" in moves
    assert faults == []


def evidence(data, covariance):
    return stats.multivariate_normal(np.zeros(len(data)), covariance).logpdf(data)


@pytest.mark.parametrize(("value", "check_moves"), [(3.0, True), (5.0, False)])
def test_an_effect_in_every_group_is_found_however_vague_its_prior(value, check_moves):
    text = """random Boolean Effect ~ Bernoulli(0.5); random Real B(Integer g) ~ Gaussian(0, 10000);
        random Real Y(Integer g) ~ Gaussian(if Effect then B(g) else 0.0, 1); query B(0);"""
    data, kept = np.full(8, value), 10000 / 10001
    on = special.expit(evidence(data, 10001 * np.eye(8)) - evidence(data, np.eye(8)))
    mean, square = on * kept * value, on * (kept + (kept * value) ** 2) + (1 - on) * 10000
    model = build(text, data={"Y": data}, check_moves=check_moves)
    assert_right(model, [{"mean": mean, "sd": (square - mean**2) ** 0.5}], draws=4000, most=64_000)


def test_rival_predictors_take_turns():
    text = """fixed Real X(Integer i, Integer j); random Boolean On(Integer j) ~ Bernoulli(0.5);
        random Real B(Integer j) ~ if On(j) then Gaussian(0, 10) else 0.0;
        random Real Y(Integer i) ~ Gaussian(B(0) * X(i, 0) + B(1) * X(i, 1), 0.05); query On(0); query On(1);"""
    x, y = np.array([[1, 0.9], [2, 2.1], [-1, -1.1], [0.5, 0.4]]), np.array([1.9, 4.1, -2.2, 0.8])
    worlds = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    weights = special.softmax([evidence(y, 10 * (x * on) @ x.T + 0.05 * np.eye(4)) for on in worlds])
    model = build(text, data={"X": x, "Y": y}, check_moves=True)
    assert_right(model, list(map(chance, weights @ worlds)), draws=8000, most=64_000)


WITHOUT_A_JUMP = {
    "rates": ("Boolean S ~ Bernoulli(0.5)", "Real B(Integer g) ~ Exponential(0.01)", "S"),
    "labels": ("Boolean S ~ Bernoulli(0.5)", "Integer B(Integer g) ~ UniformInt(1, 300)", "S"),
    "threshold": ("Real S ~ UniformReal(0, 1)", "Real B(Integer g) ~ Exponential(0.01)", "S > 0.5"),
}


@pytest.mark.parametrize("general", [False, True], ids=["held", "general"])
@pytest.mark.parametrize("kind", WITHOUT_A_JUMP)
def test_without_a_jump_the_chains_do_not_agree_on_the_wrong_side(kind, general):
    """The counts are about e^100 times as likely with rates of their own. Of 24 chains, some start on each side."""
    switch, own, condition = WITHOUT_A_JUMP[kind]
    text = f"""random {switch}; random {own}; random Integer Y(Integer g) ~ Poisson(if {condition} then B(g) else 5);
        obs Y(g) = 20 for Integer g : 0 <= g & g < 12; query B(0) < 40;"""
    assert not any("jump" in name for name in kernels(text))
    result = build(text, general=general).sample(1000, chains=24, seed=1)
    assert doubts(result) or result[0].probs["true"] > 0.99


def test_assignments_to_shared_parameters_get_no_jump():
    text = """random Real Low ~ Gaussian(0, 9); random Real High ~ Gaussian(0, 9);
        random Boolean Z(Integer i) ~ Bernoulli(0.5);
        random Real X(Integer i) ~ Gaussian(if Z(i) then High else Low, 1);
        obs X(i) = 1.0 for Integer i : 0 <= i & i < 9; query Low;"""
    assert not any("jump" in name for name in kernels(text))
