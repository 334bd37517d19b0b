"""Collapsed Gibbs: where it is chosen, that it keeps the joint distribution, and its answers against exact sums."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

from tests.campaign import checks
from tests.end_to_end.judging import assert_right, build, chance

CLUSTERS = "type C; distinct C A, B; type P; distinct P P1, P2, P3;"
EVERY_PAIR = f"""{CLUSTERS} random Real Share ~ UniformReal(0, 1); random Boolean Z(P p) ~ Bernoulli(Share);
    random Real Mean(Boolean z) ~ Gaussian(if z then 1 else 0, 2); random Real Rate(Boolean z) ~ Gamma(2, 1);
    random Real Skill(Boolean z) ~ Beta(0.5, 1);
    random Real X(P p) ~ if Z(p) | p == P1 then Gaussian(Mean(Z(p)), if Z(p) then 0.5 else 1.0) else Laplace(0, 1);
    random Integer N(P p, C c) ~ Poisson((if Z(p) then 2.0 else 0.5) * Rate(Z(p)));
    random Integer K(P p) ~ Binomial(if Z(p) then 3 else 4, Skill(Z(p)));
    obs X(p) = 1 for P p; obs N(p, c) = 1 for P p, C c; obs K(p) = 1 for P p;
    query Z(P1); query Z(P1) == Z(P2); query Z(P2) & X(P2) > 0.5; query Z(P1) & K(P1) > 1; query Z(P1) & N(P1, A) > 1;
    query Share * Share; query abs(Mean(Z(P1)) - X(P1)); query Skill(Z(P1)) * K(P1); query Rate(Z(P1)) > N(P1, A);"""
TRANSITIONS = """random RealMatrix Next(Integer s) ~ Dirichlet([0.5; 1.0 + s]);
    random RealMatrix Says(Integer s) ~ Dirichlet([0.3; 0.5; 1]);
    random Integer Z(Integer t) ~ Discrete(Next(if t == 0 then 0 else Z(t - 1)));
    random Integer Y(Integer t) ~ Discrete(Says(Z(t))); obs Y(0) = 0; obs Y(1) = 0; obs Y(2) = 0; obs Y(3) = 0;
    query Z(0) + 2 * Z(1) + 4 * Z(2); query Z(1) == Z(3) & Y(1) == Y(3); query Next(Z(1))[Z(2)];
    query Says(Z(1))[Y(1)];"""


@pytest.mark.parametrize("text", [EVERY_PAIR, TRANSITIONS], ids=["every pair", "transitions"])
def test_move_keeps_the_joint_distribution(text):
    faults, moves = checks.invariance(text, None, 1, worlds=20_000)
    assert "collapse.Z" in moves
    assert faults == []


def log_marginal(counts, concentration):
    """Of a sequence with these counts in each row, under a symmetric Dirichlet."""
    width = counts.shape[-1] * concentration
    return special.gammaln(counts + concentration).sum() - special.gammaln(counts.sum(axis=-1) + width).sum()


def tally(shape, *indices):
    counts = np.zeros(shape)
    np.add.at(counts, indices, 1)
    return counts


@pytest.mark.parametrize(("topics", "check_moves"), [(2, True), (5, False)])
def test_a_topic_model(topics, check_moves):
    documents, words = np.array([0, 0, 0, 1, 1]), np.array([3, 3, 7, 7, 19])
    text = f"""fixed Integer document(Integer i);
        random RealMatrix Words(Integer k) ~ Dirichlet(0.1 * ones(20, 1));
        random RealMatrix Mix(Integer d) ~ Dirichlet(0.5 * ones({topics}, 1));
        random Integer Topic(Integer i) ~ Discrete(Mix(document(i)));
        random Integer Word(Integer i) ~ Discrete(Words(Topic(i)));
        query Topic(0) == Topic(1); query Topic(2) == Topic(3); query Topic(4) == {topics - 1};
        query Words(Topic(0))[3]; query Words(Topic(0))[0] > 0.05;"""
    worlds = np.array(list(itertools.product(range(topics), repeat=5)))
    logs = [
        log_marginal(tally((2, topics), documents, z), 0.5) + log_marginal(tally((topics, 20), z, words), 0.1)
        for z in worlds
    ]
    weights, together = special.softmax(logs), worlds == worlds[:, :1]
    own, total = (together & (words == 3)).sum(axis=1) + 0.1, together.sum(axis=1) + 2
    mean, square = weights @ (own / total), weights @ (own * (own + 1) / (total * (total + 1)))
    exact = [
        chance(weights @ together[:, 1]), chance(weights @ (worlds[:, 2] == worlds[:, 3])), chance(1 / topics),
        {"mean": mean, "sd": (square - mean**2) ** 0.5}, chance(weights @ stats.beta.sf(0.05, 0.1, total - 0.1)),
    ]  # fmt: skip
    model = build(text, data={"document": documents, "Word": words}, check_moves=check_moves)
    assert "collapse.Topic" in model.explain()
    assert_right(model, exact, draws=5000)


def test_many_features_do_not_pin_a_point_to_its_cluster():
    data = np.random.default_rng(1).integers(0, 2, (3, 60))
    text = f"""{CLUSTERS} random RealMatrix Shares ~ Dirichlet([1; 1]);
        random C Z(P p) ~ Categorical({{A -> Shares[0], B -> Shares[1]}});
        random Real Rate(C c, Integer f) ~ Beta(1, 1);
        random Integer Has(P p, Integer f) ~ Bernoulli(Rate(Z(p), f));
        query Z(P1) == Z(P2); query Z(P2) == Z(P3);"""
    text += "".join(f"obs Has(P{p + 1}, {f}) = {value};" for (p, f), value in np.ndenumerate(data))
    worlds = np.array(list(itertools.product(range(2), repeat=3)))
    logs = [
        log_marginal(tally(2, z), 1) + log_marginal(tally((2, 60, 2), z[:, None], np.arange(60), data), 1)
        for z in worlds
    ]
    same = [special.softmax(logs) @ (worlds[:, i] == worlds[:, i + 1]) for i in range(2)]
    model = build(text)
    assert "Shares and Rate integrated out" in model.explain()
    assert_right(model, list(map(chance, same)), draws=2000, most=2000)


def test_a_mixture_with_many_points_for_each_parameter_keeps_its_lanes():
    text = f"""{CLUSTERS} random Real Mean(C c) ~ Gaussian(0, 9); random C Z(Integer i) ~ UniformChoice({{c for C c}});
        random Real X(Integer i) ~ Gaussian(Mean(Z(i)), 1); query Mean(A);"""
    assert "collapse" not in build(text, data={"X": np.linspace(-3, 3, 100)}).explain()
