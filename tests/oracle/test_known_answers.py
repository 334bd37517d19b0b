"""The oracle against models whose answers were worked out without it."""

import pytest

from tests.cases import case_answers, case_path
from tests.models import model_path
from tests.models.answers import ANSWERS
from tests.oracle import distance, posterior

CASES = (
    "core/classic-forms",
    "core/count-evidence",
    "core/empty-set",
    "core/filtered-choice",
    "core/moving-evidence",
    "core/named-geometric",
    "core/nested-origins",
    "core/noisy-total",
    "core/pond",
    "core/queried-child",
    "core/random-depth",
    "core/reversing-edges",
    "core/two-origins",
    "core/unbounded-integer",
    "core/world-size",
    "language/machine-wear",
    "language/tables-and-strings",
    "mixing/one-to-one",
    "mixing/parity",
    "paper/blade-flash",
    "paper/infinite-chain",
)
MODELS = ("gear-train", "league", "market-stall", "meteors", "outbreak", "stamp-album", "wasp-nests")

# The stored answers are rounded, and leave out the rarest values.
ROUNDING = 1e-6
BUDGETS = {"core/pond": 10_000_000, "outbreak": 3_000_000, "core/named-geometric": 3_000_000}


def assert_matches(name, text, answers):
    result = posterior(text, budget=BUDGETS.get(name, 1_000_000))
    for query, probs, answer in zip(result.queries, result.probs, answers, strict=True):
        assert distance(probs, answer["probs"]) <= result.error + ROUNDING, query


@pytest.mark.parametrize("name", CASES)
def test_case(name):
    assert_matches(name, case_path(name).read_text(), case_answers(name))


@pytest.mark.parametrize("name", MODELS)
def test_model(name):
    assert_matches(name, model_path(name).read_text(), ANSWERS[name]())
