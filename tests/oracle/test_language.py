"""The oracle against worked examples of time, loops, weights, strings and matrices."""

import pytest

from tests.oracle import distance, posterior

COIN = "random Boolean Heads(Integer i) ~ BooleanDistrib(0.25);"
EXAMPLES = {
    "no time before the first": ("query prev(@0); query prev(@3);", [{"null": 1}, {"@2": 1}]),
    "a set of Timesteps starts at zero": ("query size({t for Timestep t : t < @3});", [{"3": 1}]),
    "statements that loop": (
        COIN + "obs Heads(i) = (i == 0) for Integer i : 0 <= i & i < 2; query Heads(i) for Integer i : 0 <= i & i < 3;",
        [{"true": 1}, {"false": 1}, {"true": 0.25, "false": 0.75}],
    ),
    "a weighted choice": (
        """type T; distinct T Big; #T ~ UniformInt(1, 2);
        random T C ~ Categorical({t -> if t == Big then 2.0 else 1.0 for T t}); query C == Big;""",
        [{"true": (2 / 3 + 2 / 4) / 2, "false": (1 / 3 + 2 / 4) / 2}],
    ),
    "a weighted choice of nothing": (
        "type T; random T C ~ Categorical({t -> 1.0 for T t}); query C;",
        [{"null": 1}],
    ),
    "strings are equal by their text": (
        COIN + 'query (if Heads(0) then "a" else "ab") + (if Heads(1) then "b" else "");',
        [{"ab": 1 / 16 + 9 / 16, "a": 3 / 16, "abb": 3 / 16}],
    ),
    "Discrete on a row": (
        "fixed RealMatrix M = [1, 3; 2, 0]; random Integer K(Integer i) ~ Discrete(M[i]); query K(0); query K(1);",
        [{"0": 0.25, "1": 0.75}, {"0": 1}],
    ),
    "Multinomial": (
        "random RealMatrix N ~ Multinomial(2, [1; 3]); query round(N[0]);",
        [{"0": 9 / 16, "1": 6 / 16, "2": 1 / 16}],
    ),
    "NoisyOr": (
        "random Boolean B ~ NoisyOr([2; 0; 1], [0.5; 0.9; 0.2]); query B;",
        [{"false": 0.25 * 0.8, "true": 0.8}],
    ),
}


@pytest.mark.parametrize(("text", "answers"), EXAMPLES.values(), ids=EXAMPLES)
def test_example(text, answers):
    for probs, answer in zip(posterior(text).probs, answers, strict=True):
        assert distance(probs, answer) < 1e-12
