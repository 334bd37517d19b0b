"""Evidence that no draw from the prior comes near. The search has to follow the distance by which it is missed."""

import pytest

from tests.end_to_end.judging import assert_right, build, chance

DICE = "random Integer D(Integer i) ~ UniformInt(1, 6);"
TOTAL = "sum({D(i) for Integer i : 0 <= i & i < 60})"
COINS = "type C; distinct C c[200]; random Boolean H(C x) ~ Bernoulli(0.1);"
HEADS = "size({x for C x : H(x)})"
REALS = "random Real A(Integer i) ~ Gaussian(0, 1);"

# Each with a query that the evidence makes true.
TIGHT = {
    "an inequality": f"{DICE} obs ({TOTAL} > 300) = true; query {TOTAL} > 300;",
    "a branch": f"{DICE} random Boolean Y ~ if {TOTAL} > 300 then Bernoulli(0.9); obs Y = true; query {TOTAL} > 300;",
    "a support": f"{COINS} random Integer S ~ Binomial({HEADS}, 0.9); obs S = 120; query {HEADS} >= 120;",
    "a quantifier": f"{COINS} obs (forall C x H(x)) = true; query {HEADS} == 200;",
    "a conjunction": f"{REALS} obs (A(0) > 5 & A(1) < -5 & A(2) > A(0) & A(2) < 5.01) = true; query A(0) > 5;",
    "narrow windows": f"""{REALS}
        random Real Y ~ UniformReal(A(0) - 0.001, A(0) + 0.001); obs Y = 4.5;
        random Real Z ~ UniformReal(A(0) + A(1) - 0.001, A(0) + A(1) + 0.001); obs Z = 0.3;
        query abs(A(1) + 4.2) < 0.002;""",
}


@pytest.mark.parametrize("text", TIGHT.values(), ids=TIGHT)
def test_a_world_is_found(text):
    assert build(text).sample(20, seed=1)[0].probs["true"] == 1


def test_the_slope_is_gone_once_a_world_is_found():
    assert_right(build(f"{COINS} obs {HEADS} = 150; query H(c[0]);"), [chance(0.75)], draws=4000)
    assert_right(build(f"{DICE} obs {TOTAL} = 300; query D(0);"), [{"mean": 5, "sd": 1.24913}], draws=4000)


def test_an_attempt_that_draws_a_huge_world_does_not_end_the_search():
    model = build("""
        type Source; random Real Density ~ Gamma(4, 0.5); #Source ~ Poisson(Density);
        type Blip; origin Source Of(Blip); origin Timestep At(Blip);
        #Blip(Of = s, At = t) ~ UniformInt(1, 2);
        #Blip(At = t) ~ Bernoulli(0.4);
        random Real Place(Source s) ~ Gaussian(0, 3);
        random Real Seen(Blip b) ~ if Of(b) == null then Gaussian(0, 6) else Gaussian(Place(Of(b)), 0.0001);
        obs {b for Blip b : At(b) == @0} = {B0, B1};
        obs {b for Blip b : At(b) == @1} = {B2};
        obs Seen(B0) = 0.5; obs Seen(B1) = 0.5; obs Seen(B2) = 0.5;
        query size({s for Source s}) == 1;
    """)
    assert model.sample(4, warmup=0, chains=50, seed=1)[0].probs["true"] == 1
