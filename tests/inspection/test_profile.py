"""A profile counts what happened, and changes nothing."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import blogllvm
from blogllvm.results.profile import Profile
from tests.end_to_end.judging import FORMS, build

RADAR = Path(__file__).parents[2] / "examples/radar.blog"
COIN = "random Boolean A ~ BooleanDistrib(0.3); random Boolean B ~ BooleanDistrib(if A then 0.9 else 0.2);"
COIN += "obs B = true; query A;"
CHANCE = 0.27 / (0.27 + 0.14)


@pytest.mark.parametrize("form", FORMS)
def test_the_answers_are_those_of_a_plain_run(form):
    model = blogllvm.load(RADAR, opt=0, **FORMS[form])
    plain, profiled = model.sample(300, seed=1), model.sample(300, seed=1, profile=True)
    assert plain.profile is None and "profile" not in plain.as_json()
    assert profiled.as_json()["queries"] == plain.as_json()["queries"] and profiled.updates == plain.updates
    assert np.array_equal(profiled[0].draws, plain[0].draws)
    profile = profiled.profile
    assert 0 < sum(move.share for move in profile.moves) <= 1
    assert {(move.subject, move.line) for move in profile.moves} >= {("Rotor", 12), ("objects of Echo", 15)}
    assert all(0 <= move.changes <= move.updates for move in profile.moves)
    assert any(move.changes for move in profile.moves if "birth" in move.kernel or "idle" in move.kernel)
    assert Profile.from_json(json.loads(json.dumps(profiled.as_json(), allow_nan=False))["profile"]) == profile


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("engine", "rate"),
    # Gibbs draws anew. From false, Metropolis-Hastings accepts every proposal of true; as many moves go back.
    [("gibbs", 2 * CHANCE * (1 - CHANCE)), ("mh", 2 * (1 - CHANCE) * 0.3)],
)
def test_the_rate_of_change_is_the_exact_one(form, engine, rate):
    (move,) = build(COIN, engine=engine, **FORMS[form]).sample(5000, warmup=700, seed=1, profile=True).profile.moves
    assert move.updates == 4 * 5000  # warm-up is left out
    # Successive changes are correlated, by less than would treble the variance.
    assert move.change_rate == pytest.approx(rate, abs=5 * math.sqrt(3 * rate * (1 - rate) / move.updates))
    assert move.seconds > 0


def test_each_variable_of_a_family_counts():
    text = "random Real X(Integer i) ~ Gaussian(0, 1); random Real Y(Integer i) ~ Gaussian(X(i), 1); query X(0);"
    (move,) = build(text, data={"Y": np.zeros(7)}).sample(100, seed=1, profile=True).profile.moves
    assert (move.updates, move.changes) == (7 * 400, 7 * 400)


def test_it_says_why_a_family_is_on_general_code():
    text = "random Integer N ~ Geometric(0.5);\nrandom Real X(Integer i) ~ Gaussian(0, 1);"
    result = build(text + "random Real Y ~ Gaussian(X(N), 1); obs Y = 1.0; query N;").sample(100, profile=True)
    assert "because the argument i of X has no bound" in str(result) and "X (line 2)" in str(result)
    assert {move.subject for move in result.profile.moves} == {"N", "X"}


@pytest.mark.parametrize("engine", ["lw", "pf"])
def test_an_engine_without_moves_has_only_its_time(engine):
    profile = build(COIN, engine=engine).sample(1000, profile=True).profile
    assert profile.seconds > 0 and profile.moves == profile.fallbacks == ()
