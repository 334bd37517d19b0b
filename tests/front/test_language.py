"""What the forms of both dialects mean."""

import pytest

from blogllvm.errors import BlogError
from blogllvm.lower import lower
from blogllvm.syntax.decoding import source_from_text
from blogllvm.syntax.parser import parse
from blogllvm.typecheck import check
from tests.front.stages import GOOD_MODELS, checked, folded, lowered, shown

DECLARATIONS = """
type Town; distinct Town Ayr, Bath; distinct Town Far[3];
fixed Boolean Always(Town t) = true;
fixed Boolean Unknown = null;
fixed Integer Factorial(Integer n) = if n <= 1 then 1 else n * Factorial(n - 1);
fixed Boolean Road(Town a, Town b) = ListInterp(2, Ayr, Bath);
nonrandom Integer Miles(Town) = TabularInterp[1, Ayr, 4, Bath, 9];
fixed Integer Size(Town t) = 1;
fixed Integer Size(Real r) = 2;
"""
VALUES = {
    "1 + 2 * 3 - 4": "3",
    "-7 / 2": "-3",
    "-7 % 2": "-1",
    "7 / 2.0": "3.5",
    "-2 ^ 2": "-4.0",
    "2 * 3 ^ 2": "18.0",
    "2 ^ 3 ^ 2": "512.0",
    "2 ^ -1": "0.5",
    "+2 - +1": "1",
    "prev(@0)": "null",
    "prev(prev(@1))": "null",
    "prev(next(@0))": "0",
    "next(prev(@0))": "null",
    "@2 + -3": "null",
    "(@7 * 2 - 1) / 2 % 4": "2",
    "@2 - @5": "-3",
    "@2 < @3 & @2 == 2": "true",
    "size({t for Timestep t : t < @4})": "4",
    "forall Timestep t (t <= @2 => prev(t) != null)": "false",
    "sum({t for Timestep t : t <= @3 & prev(t) != null})": "6",
    r""""a\tb" + 'c' + "\101\u00e9\"" """: r'''"a\tbcAé\""''',
    '"\u2212 // x" == "- // x"': "false",
    'isEmptyString("") & !isEmptyString(" ")': "true",
    "isEmptyString(null)": "null",
    "toString(Far[1]) + toString(@2) + toString(-3) + toString(true) + toString(0.5)": '"Far[1]@2-3true0.5"',
    'case "b" in {"a" -> 1, "b" -> 2}': "2",
    ".5 + 1. + 1e1": "11.5",
    "true | false & false": "true",
    "false => false => false": "true",
    "false -> false": "true",
    "!Ayr = Bath": "true",
    "IF True THEN 1 ElseIf false Then 2": "1",
    "1 + if false then 2 else 3 * 4": "13",
    "if true then if false then 1 else 2": "2",
    "if false then 1": "null",
    "if false then true": "false",
    "if Unknown then 1 else 2": "null",
    "if Unknown then true else true": "false",
    "case null in {1 -> true}": "false",
    "case [Ayr, 2] in {[Ayr, 1] -> 5, [Ayr, Factorial(2)] -> 6}": "6",
    "case 1.5 in {1 -> Ayr, 1.5 -> Bath}": "Bath",
    "Always(null)": "null",
    "null + 1": "null",
    "null < 1": "null",
    "null == null": "true",
    "!Unknown": "true",
    "Unknown | false": "false",
    "false & 1 / 0 > 0": "false",
    "Factorial(20)": "2432902008176640000",
    "Road(Ayr, Bath) & !Road(Bath, Ayr)": "true",
    "Miles(Far[0])": "null",
    "Size(Ayr) * 10 + Size(1)": "12",
    "Far[1 + 1]": "Far[2]",
    "toInt(Far[1]) + toInt(true) + toInt(-1.9)": "3",
    "size({1, 1.0, 2 - 1, null})": "2",
    "sum({1 for Town t})": "5",
    "sum({Miles(t) for Town t})": "13",
    "sum({Miles(t) for Town t : false})": "0",
    "min({Miles(t) for Town t : t == Far[0]})": "null",
    "max(2, 3.5)": "3.5",
    "iota({t for Town t : Road(Ayr, t)})": "Bath",
    "#Town + #{Town t : t != Ayr}": "9",
    "forall Town t Road(Ayr, t) -> t = Bath": "true",
    "forall Town t Miles(t) > 0": "false",
    "exists Boolean b b": "true",
    "round(2 * pi + e)": "9",
}
# The Integers i that satisfy each condition are found through the bounds that it implies.
RANGES = {
    "-2 < i & i <= 1": range(-1, 2),
    "i == 4": [4],
    "i + 1 < 4 & 2 - i < 3": range(3),
    "abs(i - 10) <= 1": range(9, 12),
    "2 * i <= 7 & i * -3 < 7": range(-2, 4),
    "i > 0.5 & i / 1 < 9 & i * 0.1 <= 0.31": range(1, 4),
    "!(i < 0 | i > 2)": range(3),
    "i == 1 | i == 7 | (i > 3 & i < 6)": [1, 4, 5, 7],
    " | ".join(f"i == {3 * k}" for k in range(12)): range(0, 36, 3),
    "i == Miles(Far[0]) | i == 5": [5],
    "i >= 0 & i < Miles(Far[0])": [],
}


@pytest.mark.parametrize(("expression", "value"), VALUES.items())
def test_values(expression, value):
    assert folded(expression, DECLARATIONS) == value


@pytest.mark.parametrize(("condition", "members"), RANGES.items())
def test_bounds_admit_every_member(condition, members):
    total = folded(f"sum({{2 ^ i for Integer i : {condition}}})", DECLARATIONS)
    assert float(total) == sum(2.0**i for i in members)


def test_bounds_through_other_variables():
    assert folded("size({i for Integer i, Integer j : 0 <= i & i < j & j < 5})") == "10"
    assert folded("sum({i for Integer i, Town t : 0 <= i & i < Miles(t)})", DECLARATIONS) == "42"
    assert folded("forall Integer i forall Integer j (0 < i & i < j & j < 4 => i * j <= 6)") == "true"


def test_a_long_sum_keeps_its_signs():
    terms = [(-1) ** (k * k // 3) * k for k in range(1, 200)]
    assert folded("0" + "".join(f" {'-' if term < 0 else '+'} {abs(term)}" for term in terms)) == str(sum(terms))


@pytest.mark.parametrize(
    ("expression", "warns"),
    [
        *((text, True) for text in ["true | true & true", "2 * 2 ^ 2", "-2 ^ 2", "2 ^ 2 ^ 2", "true => true => true"]),
        *((text, False) for text in ["true & true | true", "true | (true & true)", "2 ^ 2 * 2", "(-2) ^ 2", "2 ^ -2"]),
        ("0.5 + 1 / 2", True),
        ("0.5 + 4 / 2", False),
        ("case 1 in {1 -> 2, 1 -> 3}", True),
        ("case 1 in {null -> 2}", True),
    ],
)
def test_warnings(expression, warns):
    assert len(lowered(f"query {expression};").warnings) == warns


def test_the_dialects_agree():
    classic = """
        type Day; guaranteed Day Day[2]; generating Day On(Storm); type Storm; nonrandom Real V = 2;
        random Real Rain(Day); random Integer Hits(Storm); random Boolean Wet(Day);
        #Storm(On = d) { if d = Day1 then ~ Poisson[1] elseif Wet(d) then = 2 };
        Wet(d) ~ TabularCPD[[0.25]];
        Rain(d) ~ UnivarGaussian[V](#{Storm s : On(s) = d});
        Hits(s) ~ Binomial[0.5](3);
        obs {Storm s} = {S};"""
    modern = """
        type Day; distinct Day Day1, Day2; origin Day On(Storm); type Storm;
        #Storm(On = d) ~ if d == Day1 then Poisson(1) else if Wet(d) then 2;
        random Boolean Wet(Day d) ~ Categorical({true -> 0.25, false -> 0.75});
        random Real Rain(Day d) ~ Gaussian(size({s for Storm s : On(s) == d}), 2);
        random Integer Hits(Storm s) ~ Binomial(3, 0.5)
        obs {s for Storm s} = {S}"""
    assert shown(classic) == shown(modern)


def test_the_last_parent_of_a_table_varies_fastest():
    lines = shown("""
        type T; guaranteed T P, Q; random T A ~ TabularCPD[[0.5]]; random Boolean B ~ Bernoulli[0.5];
        random Integer N ~ TabularCPD[[1], [0, 1], [0.5, 0], [0.25]](A, B);""")
    assert lines[-1] == (
        "random Integer N ~ case [A, B] in {[P, true] -> Categorical({0 -> 1.0}), "
        "[P, false] -> Categorical({0 -> 0.0, 1 -> 1.0}), [Q, true] -> Categorical({0 -> 0.5, 1 -> 0.0, 2 -> 0.5}), "
        "[Q, false] -> Categorical({0 -> 0.25, 1 -> 0.75})};"
    )


def test_own_names_shadow_built_in_ones():
    assert (
        folded(
            "e + size(2) + Gamma", "fixed Integer e = 1; fixed Integer size(Integer n) = n; fixed Integer Gamma = 4;"
        )
        == "7"
    )


def test_several_files_are_one_model():
    texts = {"q.blog": "query X  +\n 1 /* one */ + 0;", "m.blog": "random Integer X ~ Poisson(1);"}
    model = check([parse(source_from_text(text, name), 100) for name, text in texts.items()])
    assert [query.text for query in model.queries] == ["X + 1 + 0"]


def test_the_nesting_limit():
    text = "query " + "abs(" * 30 + "1" + ")" * 30
    with pytest.raises(BlogError, match="--nesting-limit"):
        checked(text, nesting_limit=29)
    assert len(checked(text, nesting_limit=30).queries) == 1


@pytest.mark.parametrize("path", GOOD_MODELS, ids=lambda path: path.stem)
def test_good_models_keep_their_queries(path):
    model = checked(path.read_text(encoding="utf-8"))
    for setting in (True, False):
        result = lower(model, pin=setting, inline=setting)
        assert [query.text for query in result.queries] == [query.text for query in model.queries]
        assert not result.warnings
