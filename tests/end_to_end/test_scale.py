"""Large models, several threads, and names that are awkward in IR."""

import math
import re
from concurrent.futures import ThreadPoolExecutor

import llvmlite.binding as llvm
import numpy as np
import pytest

import blogllvm
from tests.cases import case_answers, case_path

from .judging import FORMS, assert_right, build, chance, misses


@pytest.mark.parametrize("form", FORMS)
def test_a_chain_of_a_million_parents(form):
    """The walk ends at a million, with a standard deviation of 1,000. The vague evidence keeps it all in the world."""
    model = build(
        """random Real Walk(Integer i) ~ if i == 0 then 0.0 else Gaussian(Walk(i - 1) + 1, 1);
        random Real Seen ~ Gaussian(Walk(1000000), 1e12); obs Seen = 1e6; query Walk(1000000);""",
        **FORMS[form],
    )
    assert abs(model.sample(1, warmup=0, chains=1, seed=1)[0].mean - 1e6) < 6 * 1000


@pytest.mark.parametrize("form", FORMS)
def test_a_thousand_named_blips_start_at_once(form):
    """The prior expects 7 blips, so no world with 1,000 could be waited for."""
    names = [f"B{index}" for index in range(1000)]
    model = build(
        f"""type Craft; type Blip; origin Craft Source(Blip);
        #Craft ~ Poisson(5); #Blip(Source = c) ~ Poisson(1); #Blip ~ Poisson(2);
        random Boolean Bright(Blip b) ~ BooleanDistrib(if Source(b) == null then 0.1 else 0.8);
        obs {{b for Blip b}} = {{{", ".join(names)}}};
        {" ".join(f"obs Bright({name}) = true;" for name in names)}
        query size({{b for Blip b : Bright(b)}});""",
        **FORMS[form],
    )
    assert model.sample(1, warmup=0, chains=1, seed=1)[0].probs == {"1000": 1.0}


def _rate(key):
    return (key * 37 % 89 + 5) / 100


def _keyed(size, body):
    """Key is uniform, and Hit is observed with a chance of `_rate(Key)`."""
    text = f"random Integer Key ~ UniformInt(0, {size - 1}); random Boolean Hit ~ {body};"
    rates = [_rate(key) for key in range(size)]
    return text + "obs Hit = true; query Key < 3;", [chance(sum(rates[:3]) / sum(rates))]


def else_if_chain(size):
    return _keyed(size, " else ".join(f"if Key == {key} then BooleanDistrib({_rate(key)})" for key in range(size)))


def table(size):
    rows = ", ".join(f"[{key // 10}, {key % 10}] -> BooleanDistrib({_rate(key)})" for key in range(size))
    return _keyed(size, f"case [Key / 10, Key % 10] in {{{rows}}}")


def observations(size):
    values = [round(math.sin(index), 3) for index in range(size)]
    text = "random Boolean Up ~ BooleanDistrib(0.5); query Up;"
    text += "random Real Reading(Integer i) ~ Gaussian(if Up then 0.25 else -0.25, 1);"
    text += "".join(f"obs Reading({index}) = {value};\n" for index, value in enumerate(values))
    return text, [chance(1 / (1 + math.exp(-0.5 * sum(values))))]


def _instructions(model):
    module = llvm.parse_assembly(model.ir())
    return sum(1 for function in module.functions for block in function.blocks for _ in block.instructions)


@pytest.mark.parametrize(
    ("make", "sizes"), [(else_if_chain, (2000, 4000)), (table, (2000, 4000)), (observations, (100, 10_000))]
)
def test_data_does_not_grow_the_code(make, sizes):
    """A small domain may get another move altogether, so both tables are large."""
    text, exact = make(sizes[1])
    small, large = build(make(sizes[0])[0]), build(text)
    assert _instructions(large) <= 1.05 * _instructions(small)
    assert len(large.ir()) <= 1.05 * len(small.ir())
    assert_right(large, exact, draws=500)


def test_two_threads_sample_one_model_at_once():
    model = blogllvm.load(case_path("paper/radar"), opt=0)
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(lambda seed: model.sample(20_000, seed=seed), [1, 2]))
    for result in together:
        alone = model.sample(20_000, seed=result.seed)
        assert result.as_json()["queries"] == alone.as_json()["queries"]
        assert np.array_equal(result[0].draws, alone[0].draws)
        assert misses(result, case_answers("paper/radar")) == []


NAMED = """type {0}; distinct {0} {1}, {2};
random {0} {3} ~ Categorical({{{1} -> 0.25, {2} -> 0.75}});
random Boolean {4}({0} x) ~ BooleanDistrib(if x == {3} then 0.9 else 0.1);
obs {4}({1}) = true; query {3};"""


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "names",
    [
        ("Größe", "groß", "小さい", "Размер", "Βαρύ"),
        ("ptr", "i64", "undef", "malloc", "_longjmp"),
        ("entry", "poison", "state", "log", "free"),
    ],
    ids=["alphabets", "symbols", "internals"],
)
def test_any_name_stays_a_name(names, form):
    model = build(NAMED.format(*names), **FORMS[form])
    llvm.parse_assembly(model.ir()).verify()
    assert re.search(r"^define ", model.ir(function=names[3]), re.MULTILINE)
    assert_right(model, [{"probs": {names[1]: 0.75, names[2]: 0.25}}])


def test_a_file_name_or_comment_cannot_write_ir(tmp_path):
    attack = '"\ndefine void @planted() { ret void }\n;'
    path = tmp_path / f"{attack}.blog"
    path.write_text(f"random Boolean Coin ~ /*{attack}*/ BooleanDistrib(0.3); query Coin /*{attack}*/ | false;")
    model = blogllvm.load(path, opt=0)
    assert not re.search(r"^define void @planted", model.ir(), re.MULTILINE)
    llvm.parse_assembly(model.ir()).verify()
    assert_right(model, [chance(0.3)])
