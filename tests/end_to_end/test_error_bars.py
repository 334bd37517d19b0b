"""Reported errors are honest, and a run that cannot be trusted says so."""

import math

import pytest
from scipy import stats

from .judging import build, doubts

SEEDS = 200
COVERAGE = 0.9545  # of two standard errors
FALSE_ALARM = 1e-6

# The model, the draws for each chain, and the exact mean or probability of true.
FAST = (
    """random Real X ~ Gaussian(0, 1); random Real Y ~ Gaussian(X, 1); random Real Z ~ Gaussian(Y, 1);
    obs Z = 1.5; query X;""",
    1000,
    0.5,
)
SLOW = (
    """random Boolean A ~ BooleanDistrib(0.5); random Boolean B ~ BooleanDistrib(0.5);
    random Boolean Agree ~ BooleanDistrib(if A == B then 0.99 else 0.01); obs Agree = true; query A;""",
    8000,
    0.5,
)


@pytest.mark.parametrize(
    ("case", "engine"), [(FAST, "auto"), (SLOW, "gibbs"), (FAST, "lw")], ids=["fast", "slow", "lw"]
)
def test_the_truth_is_within_two_standard_errors_95_times_in_100(case, engine):
    text, draws, truth = case
    model = build(text, engine=engine)
    answers = [model.sample(draws, seed=seed)[0] for seed in range(SEEDS)]
    scores = [((answer.probs["true"] if answer.probs else answer.mean) - truth) / answer.mcse for answer in answers]
    assert sum(abs(score) < 2 for score in scores) >= stats.binom.ppf(FALSE_ALARM, SEEDS, COVERAGE)
    # Error bars that are too wide cover the truth too: the scores must also have a variance of 1.
    assert abs(sum(score**2 for score in scores) / SEEDS - 1) < 6 * math.sqrt(2 / SEEDS)
    if case is SLOW:
        assert max(answer.ess for answer in answers) < 4 * draws / 10


@pytest.mark.parametrize("engine", ["auto", "gibbs", "mh"])
@pytest.mark.parametrize("chains", [1, 4])
def test_a_stuck_chain_warns(engine, chains):
    """No single variable can change, and each of the two modes holds half of the posterior."""
    model = build(
        """random Boolean A ~ BooleanDistrib(0.5); random Boolean B ~ BooleanDistrib(0.5);
        random Boolean Same ~ A == B; obs Same = true; query A;""",
        engine=engine,
    )
    for seed in range(10):
        result = model.sample(2000, chains=chains, seed=seed)
        assert doubts(result) or abs(result["A"].probs["true"] - 0.5) < 6 * result["A"].mcse


def test_a_few_dominant_weights_warn():
    model = build(
        "random Real X ~ Gaussian(0, 1); random Real Y ~ Gaussian(X, 0.01); obs Y = 4.5; query X;", engine="lw"
    )
    for seed in range(10):
        assert any("A few weights dominate" in message for message in doubts(model.sample(5000, seed=seed)))
