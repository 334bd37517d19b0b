"""Long branches become tables that mean the same, and whose size apart from the tables is small."""

import random

import pytest

from blogllvm.core.terms import Case, Const
from blogllvm.core.traversal import children
from tests.front.answers import SETTINGS, assert_lowering_keeps
from tests.front.stages import lowered
from tests.oracle import posterior

INPUTS = """random Integer K ~ UniformInt(0, 12);
random Real X ~ Categorical({null -> 1, -1.0 -> 1, 0.0 -> 1, 0.5 -> 1, 2.25 -> 1, 3.0 -> 1, 7.5 -> 1, 99.0 -> 1});
random Boolean C ~ Categorical({true -> 1, false -> 2, null -> 1});"""
CONDITIONS = [
    "X < {x}", "{x} <= X", "X == {x}", "X > {x} & X <= {x} + 0.5", "K > {n} + 5", "K == {n}", "K >= {n} & K < 3",
    "K == {n} & X < {x}", "X + K < {x}", "K % 5 == {n} & C", "!(X < {x} + 5)",
]  # fmt: skip
VALUES = ["{i}", "K + {i}", "if C then {i} else K", "UniformInt({i}, {i} + toInt(C))"]


def chain(generator, runs):
    arms = []
    for condition in runs:
        values = generator.sample(VALUES, 2)
        for _ in range(generator.choice([1, 3, 35, 35])):
            holes = {"x": generator.randrange(-8, 32) / 4, "n": generator.randrange(40), "i": len(arms)}
            arms.append(f"if {condition} then ({generator.choice(values)})".format(**holes))
    return " else ".join(arms)


@pytest.mark.parametrize("seed", range(2 * len(CONDITIONS)))
def test_a_chain_keeps_its_meaning(seed):
    generator = random.Random(seed)
    runs = [CONDITIONS[seed // 2], *generator.sample(CONDITIONS, 2)]
    body = chain(generator, runs) + " else -1" * (seed % 2)
    text = f"{INPUTS} random Integer Y ~ {body}; query Y; query Y + 1000 * K; query Y + round(4000 * X);"
    assert_lowering_keeps(text, posterior(text), SETTINGS[0])


def code_size(term):
    if isinstance(term, Case) and all(isinstance(value, Const) for _, value in term.arms):
        return 1 + sum(map(code_size, term.keys))
    return 1 + sum(map(code_size, children(term)))


@pytest.mark.parametrize("condition", ["X < {0}.5", "X >= {0} & X < {0} + 1", "K == {0}", "B({0})", "X < {0} & B(K)"])
def test_code_does_not_grow_with_a_chain(condition):
    arms = " else ".join(f"if {condition} then Gaussian(X * {{0}} + K, 1)".format(i) for i in range(2000))
    text = f"{INPUTS} random Boolean B(Integer i) ~ Bernoulli(0.5); random Real Y ~ {arms};"
    assert code_size(lowered(text).families["Y"].body) < 200
