"""Queries that differ only in their constants share their code."""

import pytest

from blogllvm import BlogError

from ..end_to_end.judging import build, chance, misses

MODEL = """
    random Real X(Timestep t) ~ Gaussian(toInt(t), 1);
    random Real Y(Timestep t) ~ Gaussian(X(t), 1);
    random Integer N(Timestep t) ~ UniformInt(toInt(t), toInt(t) + 1);
    obs Y(t) = 0.0 for Timestep t : t < @{half};
    query X(t) for Timestep t : t < @{steps};
    query N(t) for Timestep t : t < @{steps};
    query N(t) == toInt(t) for Timestep t : t < @{steps};
"""


def test_each_has_its_own_answer_whether_or_not_its_variable_is_held():
    exact = [{"mean": t / 2, "sd": 0.5**0.5} if t < 100 else {"mean": t, "sd": 1} for t in range(200)]
    exact += [{"probs": {str(t): 0.5, str(t + 1): 0.5}} for t in range(200)] + [chance(0.5)] * 200
    model = build(MODEL.format(half=100, steps=200))
    assert misses(model.sample(2000, seed=1), exact) == []
    assert build(MODEL.format(half=200, steps=400)).ir(0).count("\n") <= model.ir(0).count("\n")


def test_a_fault_names_the_query_that_met_it():
    text = "random Integer N(Integer i) ~ UniformInt(i, i);\n" + "".join(
        f"query 1 / (N({i}) - 17);\n" for i in range(20)
    )
    with pytest.raises(BlogError, match=r":19:\d+: error: division by zero, in the query 1 / \(N\(17\) - 17\)"):
        build(text).sample(10)
