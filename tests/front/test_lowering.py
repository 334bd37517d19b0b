"""Lowering keeps the posterior, and gives the forms that later stages rely on."""

import pytest
from scipy.stats import norm

from blogllvm.core.terms import Case
from tests.front.answers import SETTINGS, assert_lowering_keeps, lowered_posterior
from tests.front.stages import lowered, shown
from tests.oracle import Impossible, TooLarge, posterior
from tests.random_models import model_from_seed

COINS = "random Boolean B(Integer i) ~ Bernoulli(0.3); random Integer I(Integer i) ~ UniformInt(0, 2);"
COUNTS = COINS + "random Integer N(Integer i) ~ Poisson(0.3 + 0.2 * i); query I(0); query I(1); query N(1);"
BALLS = """type Ball; #Ball ~ UniformInt(1, 3); random Boolean Big(Ball b) ~ Bernoulli(0.4);
    random Boolean Red(Ball b) ~ if Big(b) then Bernoulli(0.7) else Bernoulli(0.2); query size({b for Ball b});"""
DISCRETE = {
    "landing": COUNTS + "obs N(I(0)) = 2;",
    "landing together": COUNTS + "obs N(I(0)) = 2; obs N(I(1)) = 2; obs N(I(2)) = 1;",
    "landing on direct evidence": COUNTS + "obs N(I(0)) = 1; obs N(2) = 1; obs N(0) = 0;",
    "landing in two shapes": COUNTS + "obs N(I(0)) = 1; obs N(2 - I(1)) = 1;",
    "landing under an if": COUNTS + "obs (if B(0) then N(0) else if B(1) then N(1) else I(0)) = 2;",
    "landing by table": COUNTS + "obs (if B(0) then N(0) else N(1)) = 2; obs (if B(1) then N(2) else N(3)) = 1;",
    "landing on null": COUNTS + "obs N(if B(0) then I(0)) = 1; obs N(if B(1) then I(1)) = null;",
    "landing by its own value": COUNTS + "obs N(min(N(0), 1)) = 1;",
    "null arguments when inlined": COINS
    + """random Boolean Sure(Integer i, Integer j) ~ i > 0 | j == null; fixed Integer One(Integer i) = 1;
    query Sure(if B(0) then I(0), if B(1) then 1); query One(if B(0) then I(0) + I(1) + I(2));""",
    "chain of tests": COINS
    + """random Integer M ~ if B(0) then I(0);
    query if M == null then 9 else if M == 0 then 5 else if M == 1 then 6 else if M > 5 then 7;
    query if M == 0 & I(1) == 0 then 1 else if M == 1 & I(1) == 2 then 2 else 3;""",
    "keys that are not constants": COINS
    + "query case [if B(0) then I(0), I(1) / 2.0] in {[I(2), 0.5] -> 1, [null, 0] -> 2, [1, 1] -> 3};",
    "explicit sets": COINS
    + """random Integer C ~ UniformChoice({I(0), I(1), 2}); obs C = 2;
    query sum({I(0), I(1), if B(0) then 1}); query {I(0), 1}; query size({1, size({I(0), I(1)})});""",
    "guarded evidence": COINS + "obs I(0) > 0 & 4 / I(0) == 2 = true; obs B(0) & I(1) == 1 = true; query I(0);",
    "counts as reals": "random Real R ~ Binomial(3, 0.5); random Real S ~ Binomial(round(R), 0.5); obs S = 1; query R;",
    "overlapping sets": BALLS
    + "obs {b for Ball b : Big(b)} = {A, B}; obs {b for Ball b : Red(b)} = {C}; query A == C; query Big(C);",
    "disjoint sets": BALLS + "obs {b for Ball b : Big(b)} = {A}; obs size({b for Ball b : !Big(b)}) = 1; query Red(A);",
    "distinct members": BALLS
    + "distinct Ball Old; obs {b for Ball b : Big(b)} = {A, B}; obs Red(A) = true; query A == Old;",
    "a set of known objects": BALLS + "distinct Ball Old, New; obs {b for Ball b : Red(b)} = {Old}; query Big(New);",
}


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
@pytest.mark.parametrize("text", DISCRETE.values(), ids=DISCRETE)
def test_the_posterior_is_kept(text, settings):
    assert_lowering_keeps(text, posterior(text, budget=200_000), settings, budget=400_000)


def test_the_posteriors_of_random_models_are_kept():
    compared = 0
    for text in (model_from_seed(seed).text for seed in range(60)):
        try:
            expected = posterior(text, tolerance=0.02, budget=30_000, least_evidence=1e-5)
            for settings in SETTINGS:
                assert_lowering_keeps(text, expected, settings, tolerance=0.05, budget=60_000)
        except (TooLarge, Impossible):
            continue
        compared += 1
    assert compared >= 15


LEVELS = """random Boolean B(Integer i) ~ Bernoulli(0.3); random Real X(Integer i) ~ Gaussian(i, 1); query B(0);"""
D0, D1, D2 = (norm.pdf(0.25, mean) for mean in range(3))
# The weights of B(0) being true and false.
CONTINUOUS = {
    "obs X(toInt(B(0))) = 0.25;": (0.3 * D1, 0.7 * D0),
    "obs (if B(0) then X(2) else X(0)) = 0.25;": (0.3 * D2, 0.7 * D0),
    "random Real Y ~ if B(0) then X(2) else X(1); obs (Y == 0.25) = true;": (0.3 * D2, 0.7 * D1),
    "random Real Y ~ if B(0) then Gaussian(2, 1) else X(toInt(B(1))); obs Y = 0.25;": (
        0.3 * D2,
        0.7 * (0.3 * D1 + 0.7 * D0),
    ),
    "obs (if B(0) then X(0) else X(1)) = 0.25; obs (if B(1) then X(2) else X(3)) = 9.0;": (0.3 * D0, 0.7 * D1),
}


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
@pytest.mark.parametrize(("evidence", "weights"), CONTINUOUS.items())
def test_moving_evidence_carries_the_density(evidence, weights, settings):
    answer = lowered_posterior(LEVELS + evidence, settings)
    assert answer.probs[0]["true"] == pytest.approx(weights[0] / sum(weights))


@pytest.mark.parametrize("inline", [True, False])
def test_censored_evidence(inline):
    model = "random Real X ~ Gaussian(0, 1); random Real Y ~ if X > 0 then X else 0.0;"
    assert shown(model + "obs Y = 1.5;", inline=inline)[-3:] == [
        "random Boolean obs.1 ~ X > 0.0;",
        "obs X = 1.5;",
        "obs obs.1 = true;",
    ]
    assert shown(model + "obs Y = 0.0;", inline=inline)[-2:] == [
        "random Real obs.1 ~ if X > 0.0 then null else 0.0;",
        "obs obs.1 = 0.0;",
    ]


def test_a_bound_is_not_computed_where_the_condition_guards_it():
    text = COINS + "query size({i for Integer i : I(0) > 0 & i >= 0 & i < 4 / I(0)});"
    assert lowered_posterior(text, SETTINGS[0]).probs[0] == pytest.approx({"0": 1 / 3, "4": 1 / 3, "2": 1 / 3})


def test_repeated_evidence_counts_once():
    model = lowered(COUNTS + "obs N(1) = 2; obs N(I(0)) = 1; obs (N(2 - 1) == 2) = true; obs 1 = N(I(0));")
    assert {name: len(f.observations) for name, f in model.families.items() if f.observations} == {"N": 1, "obs.1": 1}


BLIPS = """type Site; distinct Site East, West; type Blip; origin Site At(Blip); origin Integer Time(Blip);
    #Blip(At = s, Time = t) ~ Poisson(1); random Boolean Loud(Blip b) ~ Bernoulli(0.5);"""


@pytest.mark.parametrize(
    ("first", "second", "pinned"),
    [
        ("Time(b) == 0", "Time(b) == 1", 2),
        ("Time(b) == 0 & At(b) == East", "At(b) != East & Time(b) == 0", 2),
        ("Time(b) == 0 & Loud(b)", "Time(b) == 0 & !Loud(b)", 2),
        ("0 <= Time(b) & Time(b) < 3", "3 <= Time(b) & Time(b) < 5", 2),
        ("0 <= Time(b) & Time(b) <= 3", "3 <= Time(b) & Time(b) < 5", 1),
        ("0 <= Time(b) & Time(b) < 3", "Time(b) == 2", 1),
        ("Time(b) == 0 & Loud(b)", "Time(b) == 0 & At(b) == East", 1),
    ],
)
def test_only_disjoint_sets_are_pinned(first, second, pinned):
    text = BLIPS + f"distinct Blip Test; obs {{Blip b : {first}}} = {{A, B}}; obs {{Blip b : {second}}} = {{C}};"
    assert [(entry.first, entry.count) for entry in lowered(text).pinned_sets] == [(1, 2), (3, 1)][:pinned]
    assert not lowered(text, pin=False).pinned_sets


def test_a_chain_of_tests_is_a_table():
    model = lowered("random Integer K ~ Poisson(1); query if K == 1 then 5 else if 2 == K then 6 else 7;")
    assert isinstance(model.queries[0].term, Case)


def test_inlining_is_optional():
    text = "random Integer K ~ Poisson(1); random Integer Twice ~ 2 * K; query Twice;"
    assert [list(lowered(text, inline=inline).families) for inline in (True, False)] == [["K"], ["K", "Twice"]]
