"""The campaign's own tools say what they should."""

import math
from types import SimpleNamespace

import pytest

from tests.cases import case_path
from tests.oracle import posterior
from tests.random_models import RandomModel

from . import checks, restating


def test_a_filtered_answer_ignores_later_evidence():
    text = case_path("language/machine-wear").read_text().replace("; obs", ";\nobs") + "\nquery Worn(@0);"
    smoothed = posterior(text)
    filtered = restating.filtered(RandomModel(text, frozenset()), smoothed)
    worn, sound = 0.1 * math.exp(-3), 0.9 * math.exp(-1)
    assert filtered.probs[3]["true"] == pytest.approx(worn / (worn + sound))
    assert filtered.probs[2] == pytest.approx(smoothed.probs[2])


def test_observations_and_tables_become_data():
    text = "fixed RealMatrix M = [1, 2; 3, 4];\nrandom Integer N(Timestep t) ~ Poisson(1);\nobs N(@2) = 1;\n"
    assert restating.as_data(text) == (
        "fixed RealMatrix M;\nrandom Integer N(Timestep t) ~ Poisson(1);\n",
        {"N": {2: 1}, "M": [[1, 2], [3, 4]]},
    )


def test_a_wrong_log_evidence_is_a_miss():
    truth = posterior("random Boolean B ~ BooleanDistrib(0.2); obs B = true; query B;")
    for estimate, count in ((math.log(0.2), 0), (math.log(0.22), 1)):
        result = SimpleNamespace(log_evidence=estimate, log_evidence_mcse=0.01, draws=10_000)
        assert len(checks.evidence_misses(result, truth)) == count
