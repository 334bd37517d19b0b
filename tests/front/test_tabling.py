"""Long branches become tables that mean the same, and whose size apart from the tables is small."""

import random

import pytest

from blogllvm.core.terms import Case, Const
from blogllvm.core.traversal import children
from blogllvm.lower import evaluation, tabling
from tests.front.stages import lowered

INPUTS = """fixed Real Number(Integer j) =
  case j in {1 -> -1.0, 2 -> 0.0, 3 -> 0.5, 4 -> 2.25, 5 -> 3.0, 6 -> 7.5, 7 -> 99.0};
fixed Boolean Truth(Integer c) = if c == 0 then null else c == 1;
query Y(k, j, c) for Integer k, Integer j, Integer c : 0 <= k & k < 7 & 0 <= j & j < 8 & 0 <= c & c < 3;"""
CONDITIONS = [
    "X < {x}", "{x} <= X", "X == {x}", "X > {x} & X <= {x} + 0.5", "K > {n} + 5", "K == {n}", "K >= {n} & K < 3",
    "K == {n} & X < {x}", "X + K < {x}", "K % 5 == {n} & C", "!(X < {x} + 5)",
]  # fmt: skip
VALUES = ["{i}", "K + {i}", "if C then {i} else K", "size({{n for Integer n : K <= n & n < {i}}})"]


def chain(generator, runs, interleaved):
    arms = []
    for own, length in zip(runs, [35, generator.choice([2, 35]), generator.choice([2, 35])], strict=True):
        values = generator.sample(VALUES, 2)
        for _ in range(length):
            condition = generator.choice(runs) if interleaved else own
            holes = {"x": generator.randrange(-8, 32) / 4, "n": generator.randrange(-9, 9), "i": len(arms)}
            arms.append(f"if {condition} then ({generator.choice(values)})".format(**holes))
    return " else ".join(arms)


@pytest.mark.parametrize("interleaved", [False, True])
@pytest.mark.parametrize("seed", range(len(CONDITIONS)))
def test_a_chain_keeps_its_meaning(seed, interleaved, monkeypatch):
    generator = random.Random(seed)
    runs = [CONDITIONS[seed], *generator.sample(CONDITIONS, 2)]
    body = chain(generator, runs, interleaved) + " else -1" * (seed % 2)
    body = body.replace("X", "Number(j)").replace("C", "Truth(c)")
    monkeypatch.setattr(evaluation, "_STEPS_IN_ALL", 10**8)
    monkeypatch.setattr(tabling, "_FEWEST_SCANNED", 32)

    def answers():
        return [
            query.term.value
            for query in lowered(f"{INPUTS} fixed Integer Y(Integer K, Integer j, Integer c) = {body};").queries
        ]

    with_tables = answers()
    monkeypatch.setattr(tabling, "_FEWEST_ARMS", 10**8)
    assert with_tables == answers()


def code_size(term):
    if isinstance(term, Case) and all(isinstance(value, Const) for _, value in term.arms):
        return 1 + sum(map(code_size, term.keys))
    return 1 + sum(map(code_size, children(term)))


FORMS = ["X < {0}.5", "X >= {0} & X < {0} + 1", "K == {0}", "B({0})", "X < {0} & B(K)"]


@pytest.mark.parametrize("forms", [*([form] for form in FORMS), FORMS, ["K == {0}", "K == {0}", "K == {0} & B(0)"]])
def test_code_does_not_grow_with_a_chain(forms):
    arms = " else ".join(f"if {forms[i % len(forms)]} then Gaussian(X * {{0}} + K, 1)".format(i) for i in range(500))
    text = "random Integer K ~ Poisson(5); random Real X ~ Gaussian(0, 1);"
    text += f"random Boolean B(Integer i) ~ Bernoulli(0.5); random Real Y ~ {arms};"
    assert code_size(lowered(text).families["Y"].body) < 200
