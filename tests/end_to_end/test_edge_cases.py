"""Valid models at the edges of the language, in both forms."""

import math

import pytest
from scipy import stats

from .judging import FORMS, assert_right, build, chance


def certain(label):
    return {"probs": {label: 1.0}}


def poisson(rate):
    return {"probs": {str(count): stats.poisson.pmf(count, rate) for count in range(40)}}


MODELS = {
    "an empty type": (
        """type T; random T Pick ~ UniformChoice({t for T t}); random Real W(T t) ~ Gaussian(0, 1);
        query size({t for T t}); query Pick; query forall T t W(t) > 0; query {t for T t};""",
        [certain("0"), certain("null"), certain("true"), certain("{}")],
    ),
    "an observed null": (
        """random Boolean C ~ BooleanDistrib(0.3); random Boolean D ~ BooleanDistrib(0.5);
        random Real X ~ if C & D then Gaussian(0, 1); obs X = null; query C;""",
        [chance(0.15 / 0.85)],
    ),
    "a Real argument": (
        "random Real F(Real x) ~ Gaussian(x, 1); random Real X ~ Gaussian(0, 1); obs F(X) = 1.0; query X;",
        [{"mean": 0.5, "sd": math.sqrt(0.5)}],
    ),
    "arguments far apart": (
        """random Real M ~ Gaussian(0, 1); random Real O(Integer t) ~ Gaussian(M, 1);
        obs O(-5000000000) = 1.0; obs O(9000000000000) = 2.0; query O(7);""",
        [{"mean": 1.0, "sd": math.sqrt(4 / 3)}],
    ),
    "two origins of one type": (
        """type Town; type Road; origin Town From(Road); origin Town To(Road);
        #Town ~ UniformInt(1, 3); #Road(From = a, To = b) ~ if a != b then Bernoulli(0.5) else 0;
        obs {r for Road r} = {R}; query size({t for Town t});""",
        [{"probs": {"2": 32 / 38, "3": 6 / 38}}],
    ),
    "tiny probabilities": (
        """random Boolean A ~ BooleanDistrib(1e-200); random Boolean B ~ BooleanDistrib(if A then 1.0 else 1e-200);
        obs B = true; query A;""",
        [chance(0.5)],
    ),
    "the whole range of Integers": (
        """random Integer A ~ UniformInt(-9223372036854775807, 9223372036854775807);
        random Boolean B ~ BooleanDistrib(if A > 0 then 0.9 else 0.1); obs B = true; query A > 0;""",
        [chance(0.9)],
    ),
    "a set observed to be empty": (
        """type Nest; type Egg; origin Nest Home(Egg); #Nest ~ Poisson(1); #Egg(Home = n) ~ Poisson(1);
        obs {x for Egg x} = {}; query size({n for Nest n});""",
        [poisson(math.exp(-1))],
    ),
    "a count that the prior all but rules out": (
        "random Integer N ~ Poisson(5); random Integer K ~ Binomial(N, 0.5); obs K = 50; query N > 52;",
        [chance(stats.poisson.sf(2, 2.5))],
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", MODELS)
def test_a_model_at_the_edge_is_right(name, form):
    text, exact = MODELS[name]
    assert_right(build(text, **FORMS[form]), exact, most=64_000)
