"""Counts from tables or that single moves cannot change, and choices that may be null or have two arguments."""

import numpy as np
import pytest
from scipy import stats

from blogllvm.options import Options
from blogllvm.pipeline import plan_sources
from blogllvm.source import Source
from tests.campaign import checks
from tests.end_to_end.judging import assert_right, build
from tests.oracle import posterior


def echoes(ships, each, clutter=None):
    return f"""
        type Ship; type Echo; origin Ship From(Echo);
        #Ship ~ {ships}; #Echo(From = s) ~ {each}; {f"#Echo ~ {clutter};" if clutter else ""}
        random Boolean Big(Ship s) ~ Bernoulli(0.3);
        random Boolean Loud(Echo x) ~ Bernoulli(if From(x) == null then 0.4 else if Big(From(x)) then 0.9 else 0.2);
        obs {{x for Echo x}} = {{A, B, C, D}}; obs Loud(A) = true; obs Loud(B) = true; obs Loud(C) = false;
        query From(A) == From(B); query Big(From(C));
    """


def general_parts(text, **options):
    return plan_sources([Source("model", text)], Options(**options)).facts.general


SHIPS = "query size({s for Ship s});"
HELD = {
    "tables": echoes("Categorical({1 -> 1, 2 -> 3, 3 -> 2})", "Categorical({0 -> 2, 1 -> 5, 2 -> 3, 3 -> 0})") + SHIPS,
    "at least one": echoes("UniformInt(0, 4)", "UniformInt(1, 3)") + SHIPS,
    "exactly two": echoes("UniformInt(0, 4)", "2"),
    "a gap, and clutter": echoes("Poisson(0.5)", "Categorical({1 -> 0.4, 3 -> 0.6})", "Poisson(1)") + SHIPS,
}
UNJOINED = {
    "two triples or three pairs": echoes("Poisson(2)", "UniformInt(2, 3)").replace("C, D}", "C, D, E, F}"),
    "a gap without clutter": echoes("Poisson(2)", "Categorical({1 -> 0.4, 3 -> 0.6})"),
    "a gap, and owners that cannot go": echoes("2", "Categorical({0 -> 0.4, 2 -> 0.6})", "Poisson(1)"),
    "no link": echoes("Poisson(2)", "UniformInt(1, 3)")
    + "random Boolean Seen(Ship s) ~ exists Echo x From(x) == s & Loud(x); random Ship Pal(Ship s) ~ s;"
    "random Boolean Heard(Echo x) ~ Bernoulli(if exists Ship s Seen(s) then 0.9 else 0.1); obs Heard(A) = true;",
}


@pytest.mark.parametrize("text", HELD.values(), ids=HELD)
def test_held_counts_give_the_exact_answer(text):
    assert not general_parts(text)
    assert_right(build(text), [{"probs": probs} for probs in posterior(text, budget=5_000_000).probs], draws=8000)


@pytest.mark.parametrize("text", UNJOINED.values(), ids=UNJOINED)
def test_counts_that_regrouping_cannot_join_stay_general(text):
    assert general_parts(text)


@pytest.mark.parametrize("options", [{"engine": "gibbs"}, {"without": ("split",)}])
def test_counts_stay_general_without_the_moves(options):
    assert general_parts(HELD["at least one"], **options)


def test_sources_that_each_need_many_events_are_counted():
    text = f"""
        type Source; type Event; origin Source Cause(Event);
        #Source ~ Poisson(3); #Event(Cause = s) ~ UniformInt(15, 35);
        obs {{x for Event x}} = {{{", ".join(f"V{i}" for i in range(61))}}};
        query size({{s for Source s}});
    """
    each, total, weights = stats.randint.pmf(np.arange(36), 15, 36), np.eye(62)[0], {}
    for sources in range(5):
        weights[str(sources)] = stats.poisson.pmf(sources, 3) * total[61]
        total = np.convolve(total, each)
    assert_right(build(text), [{"probs": {n: weight / sum(weights.values()) for n, weight in weights.items()}}])


OPTIONAL = """
    type Ship; #Ship ~ SHIPS;
    random Boolean Fake(Integer i) ~ Bernoulli(0.3);
    random Ship Of(Integer i) ~ if !Fake(i) then UniformChoice({s for Ship s});
    query size({s for Ship s}); query Of(0) == Of(1); query Fake(2); query Of(1) == null;
"""


def assert_kept(kinds, text, exact):
    faults, moves = checks.invariance(text, exact, 1, worlds=20_000)
    assert set(kinds.split()) <= {move.partition(".")[0] for move in moves}
    assert faults == []


def test_regrouping_an_optional_choice_keeps_the_posterior():
    text = OPTIONAL.replace("SHIPS", "UniformInt(0, 3)") + """
        random Integer Code(Ship s) ~ UniformInt(0, 2);
        random Boolean Garbled(Integer i) ~ Bernoulli(0.2);
        random Integer Read(Integer i) ~ if Of(i) == null | Garbled(i) then UniformInt(0, 2) else Code(Of(i));
        obs Read(0) = 1; obs Read(1) = 1; obs Read(2) = 2; query Code(Of(2)); query Garbled(0);
    """  # fmt: skip
    assert_kept("found renew split trade", text, posterior(text, budget=5_000_000))


def test_regrouping_an_optional_choice_keeps_the_joint_distribution():
    text = OPTIONAL.replace("SHIPS", "UniformInt(1, 4)") + """
        random Real Mean(Ship s) ~ Gaussian(0, 9);
        random Real Y(Integer i) ~ if Fake(i) then Gaussian(0, 16) else Gaussian(Mean(Of(i)), 1);
        obs Y(i) = 0.5 for Integer i : 0 <= i & i < 5;
        query abs(Y(0) - Mean(Of(0))); query abs(Y(0) - Y(1)) * toReal(Of(0) == Of(1));
    """  # fmt: skip
    assert_kept("found renew split trade", text, None)


@pytest.mark.parametrize(("gate", "kinds"), [("", "near split trade"), ("if !Fake(t, i) then", "found split trade")])
def test_regrouping_a_choice_with_two_arguments_keeps_the_joint_distribution(gate, kinds):
    text = f"""
        type Ship; #Ship ~ UniformInt(1, 4);
        random Boolean Fake(Integer t, Integer i) ~ Bernoulli(0.3);
        random Ship Of(Integer t, Integer i) ~ {gate} UniformChoice({{s for Ship s}});
        random Real At(Ship s, Integer t) ~ if t <= 1 then Gaussian(0, 9) else Gaussian(At(s, t - 1), 1);
        random Real Y(Integer i, Integer t) ~ if Of(t, i) == null then Gaussian(0, 9) else Gaussian(At(Of(t, i), t), 1);
        obs Y(0, 1) = 0.0; obs Y(1, 1) = 0.0; obs Y(2, 1) = 0.0; obs Y(0, 2) = 0.0; obs Y(1, 2) = 0.0;
        query size({{s for Ship s}}); query Of(1, 2) == Of(2, 0); query Of(2, 2) == Of(2, 1);
        query abs(Y(2, 1) - At(Of(1, 2), 1)); query abs(Y(0, 1) - Y(1, 2)) * toReal(Of(1, 0) == Of(2, 1));
    """
    assert_kept(kinds, text, None)
