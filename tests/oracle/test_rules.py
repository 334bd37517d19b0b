"""The oracle against one small worked example of each rule of the language, and of each way it gives up."""

import math

import pytest

from tests.oracle import Impossible, ModelFails, TooLarge, Unsupported, distance, posterior

# Each `Maybe` is null with probability 0.25.
PRELUDE = """
type Hue; distinct Hue Red, Green;
type Ghost;
random Boolean Known ~ BooleanDistrib(0.75);
random Hue MaybeRed ~ if Known then Red;
random Integer MaybeTwo ~ if Known then 2;
random Boolean IsRed(Hue h) ~ h == Red;
random Boolean MaybeTrue ~ IsRed(MaybeRed);
random Boolean Loops ~ if Known then Loops else true;
"""
BALLS = "type Ball; origin Hue Paint(Ball);"


def sometimes(usual, otherwise):
    return {usual: 0.75, otherwise: 0.25}


RULES = {
    "a missing else is null": ("query MaybeRed;", sometimes("Red", "null")),
    "a missing else is false for a Boolean": (
        "random Boolean X ~ if Known then true; query X;",
        sometimes("true", "false"),
    ),
    "a missing else is 0 for a number statement": (
        "type T; #T ~ if Known then 2; query size({t for T t});",
        sometimes("2", "0"),
    ),
    "no matching key is null": ("query case Known in {true -> 1};", sometimes("1", "null")),
    "no matching key is false for a Boolean": ("query case Known in {true -> true};", sometimes("true", "false")),
    "if on null takes no branch": ("query if MaybeTrue then 1 else 2;", sometimes("1", "null")),
    "if on null is false for a Boolean": ("query if MaybeTrue then true else true;", sometimes("true", "false")),
    "if on null tries no later arm": ("query if MaybeTrue then 1 else if true then 2;", sometimes("1", "null")),
    "case on null takes no branch": ("query case MaybeRed in {Red -> 1, Green -> 2};", sometimes("1", "null")),
    "a tuple with a null takes no branch": (
        "query case [MaybeRed, true] in {[Red, false] -> 1, [Red, true] -> 2};",
        sometimes("2", "null"),
    ),
    "a Boolean function of null is null": ("query MaybeTrue;", sometimes("true", "null")),
    "a fixed function of null is null": ("fixed Integer F(Hue h) = 1; query F(MaybeRed);", sometimes("1", "null")),
    "arithmetic on null is null": ("query 0 * MaybeTwo + 1;", sometimes("1", "null")),
    "null equals null": ("query MaybeRed == null;", sometimes("false", "true")),
    "null differs from a value": ("query MaybeRed != Red;", sometimes("false", "true")),
    "not treats null as false": ("query !MaybeTrue;", sometimes("false", "true")),
    "and treats null as false": ("query true & MaybeTrue;", sometimes("true", "false")),
    "or treats null as false": ("query false | MaybeTrue;", sometimes("true", "false")),
    "implies treats null as false": ("query MaybeTrue => false;", sometimes("false", "true")),
    "and stops early": ("query !Known & Loops;", sometimes("false", "true")),
    "or stops early": ("query Known | Loops;", {"true": 1}),
    "forall treats null as false": ("query forall Hue h MaybeTrue;", sometimes("true", "false")),
    "an order on null is null": ("query MaybeTwo < 3;", sometimes("true", "null")),
    "a null parameter gives null": (
        "random Boolean X ~ BooleanDistrib(0.5 * MaybeTwo); query X;",
        sometimes("true", "null"),
    ),
    "a null weight gives null": (
        "random Hue X ~ Categorical({Red -> MaybeTwo, Green -> 0}); query X;",
        sometimes("Red", "null"),
    ),
    "a null count is 0": ("type T; #T ~ Binomial(MaybeTwo, 1); query size({t for T t});", sometimes("2", "0")),
    "sum skips nulls and counts repeats": ("query sum({MaybeTwo for Hue h});", sometimes("4", "0")),
    "min skips nulls": ("query min({if h == Red then MaybeTwo else 5 for Hue h});", sometimes("2", "5")),
    "max of nothing is null": ("query max({MaybeTwo for Hue h});", sometimes("2", "null")),
    "size counts nulls": ("query size({MaybeTwo for Hue h});", {"2": 1}),
    "a choice from nothing is null": ("random Ghost X ~ UniformChoice({g for Ghost g}); query X;", {"null": 1}),
    "an unset origin is null": (
        BALLS + "#Ball ~ 1; #Ball(Paint = h) ~ 1; random Ball X ~ UniformChoice({b for Ball b}); query Paint(X);",
        {"null": 1 / 3, "Red": 1 / 3, "Green": 1 / 3},
    ),
    "null can be observed": ("obs MaybeTrue = null; query Known;", {"false": 1}),
    "a function of null can be observed": ("obs IsRed(MaybeRed) = null; query Known;", {"false": 1}),
    "an explicit set drops repeats": ("query size({MaybeRed, Red});", sometimes("1", "2")),
    "a choice from a multiset counts repeats": (
        "random Integer X ~ UniformChoice({i / 3 for Integer i : i >= 0 & i < 4}); query X;",
        sometimes("0", "1"),
    ),
    "a null bound leaves no Integers": ("query size({i for Integer i : -1 <= i & i < MaybeTwo});", sometimes("3", "0")),
    "division truncates": ("query (0 - 7) / MaybeTwo;", sometimes("-3", "null")),
    "a repeated observation counts once": (
        "random Boolean X ~ BooleanDistrib(if Known then 0.2 else 0.6); obs X = true; obs X = true; query Known;",
        {"true": 0.5, "false": 0.5},
    ),
    "names are in random order": (
        BALLS + "#Ball(Paint = h) ~ if h == Red then 3 else 1; obs {b for Ball b} = {A, B, C, D}; query Paint(D);",
        sometimes("Red", "Green"),
    ),
    "names differ": ("type T; #T ~ Poisson(1); obs {t for T t} = {A, B}; query A == B;", {"false": 1}),
    "objects are labelled by name or origins": (
        BALLS + "distinct Ball Own; #Ball ~ 1; #Ball(Paint = h) ~ 1; obs {b for Ball b : Paint(b) == Red} = {A};"
        "query {b for Ball b};",
        {"{A, Ball(), Ball(Paint = Green), Own}": 1},
    ),
    "Geometric counts failures": ("random Integer X ~ Geometric(0.75); query X == 0;", sometimes("true", "false")),
    "NegativeBinomial counts failures": (
        "random Integer X ~ NegativeBinomial(2, 0.75); query X == 1;",
        {"true": 2 * 0.75**2 * 0.25, "false": 1 - 2 * 0.75**2 * 0.25},
    ),
    "the edge of a range is valid": ("random Integer X ~ Poisson(0); query X;", {"0": 1}),
}


@pytest.mark.parametrize("rule", RULES)
def test_rule(rule):
    text, expected = RULES[rule]
    assert posterior(PRELUDE + text).probs[0] == pytest.approx(expected, abs=1e-9)


def test_probability_of_set_evidence_is_that_of_the_size():
    result = posterior("type T; #T ~ Poisson(2); obs {t for T t} = {A, B, C}; query A;")
    assert result.evidence == pytest.approx(math.exp(-2) * 2**3 / 6)


@pytest.mark.parametrize("tolerance", [0.1, 1e-3, 1e-6])
def test_error_bound_holds(tolerance):
    # Thinning a Poisson: the unmarked ones are independent of the marked ones.
    text = """type T; #T ~ Poisson(4); random Boolean Marked(T t) ~ BooleanDistrib(0.5);
              obs size({t for T t : Marked(t)}) = 3; query size({t for T t : !Marked(t)});"""
    result = posterior(text, tolerance=tolerance, budget=100_000)
    exact = {str(k): math.exp(-2) * 2**k / math.factorial(k) for k in range(40)}
    assert distance(result.probs[0], exact) <= result.error + 1e-12
    assert result.error <= tolerance
    assert exact["3"] * (1 - result.error) - 1e-12 <= result.evidence <= exact["3"] + 1e-12


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("obs MaybeRed = Green; query Known;", Impossible),
        ("query Loops;", ModelFails),
        ("query 1 / (MaybeTwo - 2);", ModelFails),
        ("random Boolean X ~ BooleanDistrib(MaybeTwo); query X;", ModelFails),
        ("random Real X ~ Gaussian(0, 1); query X > 0;", Unsupported),
        ("random Integer X(Integer i) ~ X(i + 1); query X(0);", TooLarge),
        ("type T; origin T From(T); #T ~ 1; #T(From = t) ~ Poisson(2); query size({t for T t});", TooLarge),
        ("type T; origin T From(T); #T ~ 1; #T(From = t) ~ 1; query size({t for T t});", TooLarge),
    ],
)
def test_gives_up(text, error):
    with pytest.raises(error):
        posterior(PRELUDE + text, budget=50_000)


def test_unlikely_evidence_is_impossible_on_request():
    text = "random Integer X ~ Poisson(1); obs X + 1 = 7; query X;"
    assert posterior(text).probs[0] == {"6": 1}
    with pytest.raises(Impossible):
        posterior(text, least_evidence=0.005)
