"""The generators give well-formed models that reach every feature."""

from collections import Counter
from functools import partial

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings

from blogllvm.library.distributions import DISTRIBUTIONS
from tests.oracle import TooLarge, distance, interpreter, posterior, typed_model
from tests.random_models import (
    CONTINUOUS_FEATURES,
    FEATURES,
    continuous_model_from_seed,
    model_from_seed,
    random_models,
    solvable_from_seed,
    solve,
)
from tests.random_models.associations import association
from tests.random_models.choices import Choices
from tests.random_models.constraints import constrained
from tests.random_models.language import vectors_and_text
from tests.random_models.series import series
from tests.random_models.sources import LEAST_EVIDENCE
from tests.random_models.statistical import statistical


@pytest.fixture(scope="module")
def solved():
    return [solvable_from_seed(seed) for seed in range(40)]


def test_a_seed_fixes_the_model(solved):
    assert model_from_seed(3) == model_from_seed(3) != model_from_seed(4)
    assert solvable_from_seed(3) == solved[3]


def test_discrete_models_are_well_typed_and_reach_every_feature():
    counts = Counter()
    for model in map(model_from_seed, range(300)):
        assert not typed_model(model.text).warnings, model
        counts.update(model.features)
    assert counts.keys() == set(FEATURES)
    assert min(counts.values()) >= 10


@pytest.mark.parametrize(
    ("build", "features"),
    [
        (association, {"association-by-origin", "weighted-choice", "clutter", "set-for-each-time", "tight-counts"}),
        (partial(association, joint=True), {"velocity", "object-chain", "gamma-attribute", "two-kinds-of-offspring"}),
        (constrained, {"parity", "observed-count", "observed-sum", "distinct-choices", "sharp-likelihood"}),
        (series, {"timestep", "chain-for-each-object", "matrix-index"}),
        (vectors_and_text, {"Discrete", "Multinomial", "NoisyOr", "strings", "for-statement"}),
        (statistical, {"regression", "mixture", "topics", "InverseWishart", "state-space"}),
    ],
)
def test_each_kind_of_model_is_well_typed_and_varied(build, features):
    models = [build(Choices.from_seed(seed)) for seed in range(80)]
    for model in models:
        assert not typed_model(model.text).warnings, model
    assert features <= set().union(*(model.features for model in models))


def test_solvable_models_have_tight_answers(solved):
    for model, answer in solved:
        assert answer.error <= 1e-3, model
        assert answer.evidence >= LEAST_EVIDENCE * (1 - answer.error), model


def test_symmetry_changes_no_answer(solved):
    compared = 0
    for model, answer in solved:
        try:
            plain = posterior(model.text, tolerance=0.01, budget=100_000, symmetry=False)
        except TooLarge:
            continue
        compared += 1
        assert max(map(distance, answer.probs, plain.probs)) <= answer.error + plain.error + 1e-12, model
    assert compared >= len(solved) / 2


@settings(max_examples=30, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck))
@given(random_models())
def test_models_from_hypothesis_never_fail_at_run_time(model):
    answer = solve(model)
    assert answer is None or len(answer.probs) == model.text.count("\nquery ")


def test_continuous_models_are_well_typed_and_reach_every_feature():
    counts = Counter()
    for model in map(continuous_model_from_seed, range(150)):
        observed = typed_model(model.text + "".join(f"obs {term} = 0.5;" for term in model.data_terms))
        assert not observed.warnings, model.text
        assert {query.subject.type.name for query in observed.queries} == {"Real"}
        assert {evidence.subject.type.name for evidence in observed.evidence} == {"Real"}
        counts.update(model.features)
    assert counts.keys() == set(CONTINUOUS_FEATURES)
    assert min(counts.values()) >= 5


def test_continuous_models_keep_their_promises_when_drawn_forward(monkeypatch):
    rng = np.random.default_rng(0)
    samplers = {
        "Bernoulli": lambda p: rng.binomial(1, p),
        "Beta": rng.beta,
        "Binomial": rng.binomial,
        "Exponential": lambda rate: rng.exponential(1 / rate),
        "Gamma": lambda shape, rate: rng.gamma(shape, 1 / rate),
        "Gaussian": lambda mean, variance: rng.normal(mean, variance**0.5),
        "Geometric": lambda p: rng.geometric(p) - 1,
        "Laplace": rng.laplace,
        "Poisson": rng.poisson,
        "UniformInt": lambda low, high: rng.integers(low, high + 1),
        "UniformReal": rng.uniform,
    }

    def draw(name, parameters, convert):
        assert all(p.admits(value) for p, value in zip(DISTRIBUTIONS[name].parameters, parameters, strict=True))
        return convert(samplers[name](*parameters))

    # The oracle then draws each parametric distribution, and enumerates only the other choices.
    monkeypatch.setattr(interpreter, "parametric", draw)
    for model in map(continuous_model_from_seed, range(100)):
        data = "".join(f"query {term};" for term in model.data_terms)
        probs = posterior(data + model.text, tolerance=0.5, budget=50_000).probs
        for index, labels in enumerate(probs):
            assert "null" not in labels, model.text
            assert index < len(model.data_terms) or all(abs(float(label)) <= 1 for label in labels), model.text
