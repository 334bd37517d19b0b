"""Models on which the campaign found a fault, shrunk."""

import pytest

from tests.oracle import posterior
from tests.random_models import RandomModel

from . import trials

MODELS = {
    "a type that is observed to be empty": """
        type Tree;
        #Tree ~ UniformInt(0, 2);
        random Boolean Wet ~ BooleanDistrib(0.4);
        obs size({t for Tree t}) = 0;
        query size({t for Tree t}) == 0 & Wet;
    """,
    "observed objects under a type that generates itself": """
        type Tree; type Bird;
        origin Tree Parent(Tree); origin Tree Home(Bird);
        #Tree ~ Bernoulli(0.1);
        #Tree(Parent = t) ~ Bernoulli(0.15);
        #Bird(Home = t) ~ Bernoulli(0.6);
        obs {b for Bird b} = {Wren};
        query Parent(Home(Wren)) == null;
    """,
    "a set whose condition needs one of its own type": """
        type Tree; type Bird;
        origin Tree Home(Bird);
        #Tree ~ UniformInt(1, 2);
        #Bird(Home = t) ~ Bernoulli(0.6);
        random Bird Heard ~ UniformChoice({b for Bird b});
        obs {b for Bird b : Home(b) == Home(Heard)} = {Wren};
        query size({t for Tree t});
    """,
    "evidence that splits the feasible worlds": """
        random Boolean Up(Integer i) ~ BooleanDistrib(0.2);
        random Boolean Same ~ Up(0) == Up(1);
        random Real Glow ~ Gaussian(if Up(0) then 1.0 else 0.0, 1);
        random Boolean Echo ~ BooleanDistrib(if Up(1) then 0.9 else 0.3);
        obs Same = true; obs Glow = 0.2;
        query Echo;
    """,
    "observed objects that can only move together": """
        type Tree; type Bird;
        origin Tree Home(Bird);
        #Tree ~ Bernoulli(0.4);
        #Bird(Home = t) ~ Categorical({0 -> 0.4, 2 -> 0.6});
        #Bird ~ Categorical({0 -> 0.5, 2 -> 0.5});
        obs size({b for Bird b}) = 2;
        query size({t for Tree t});
    """,
    "an origin that may not be left empty": """
        type Tree; type Bird;
        distinct Tree Oak;
        origin Tree Home(Bird);
        #Tree ~ UniformInt(0, 2);
        random Tree Best ~ UniformChoice({t for Tree t});
        #Bird(Home = t) ~ if Best == t then Poisson(1.0) else 1;
        obs size({b for Bird b}) = 2;
        query size({t for Tree t});
    """,
    "an attribute that decides how many offspring there are": """
        type Tree;
        origin Tree Parent(Tree);
        #Tree ~ Bernoulli(0.7);
        random Boolean Fertile(Tree t) ~ BooleanDistrib(0.5);
        #Tree(Parent = t) ~ if Parent(t) == null & Fertile(t) then Bernoulli(0.7) else 0;
        random Boolean Shade ~ BooleanDistrib(if size({t for Tree t}) > 1 then 0.7 else 0.4);
        obs Shade = true;
        query size({t for Tree t});
    """,
    "a size that is ruled out between others": """
        type Tree;
        #Tree ~ Poisson(1.2);
        random Boolean Wood ~ if size({t for Tree t}) == 1 then false else BooleanDistrib(0.5);
        obs Wood = true;
        query size({t for Tree t});
    """,
    "a choice from a type that starts empty": """
        type Tree;
        #Tree ~ Bernoulli(0.1);
        random Tree Felled ~ UniformChoice({t for Tree t});
        random Boolean Tall(Tree t) ~ BooleanDistrib(0.5);
        random Boolean Loud ~ BooleanDistrib(if Felled == null then 0.3 else if Tall(Felled) then 0.9 else 0.6);
        obs Loud = true;
        query Felled == null;
    """,
    "evidence that no object or two can explain, but not one": """
        type Tree;
        #Tree ~ Geometric(0.6);
        random Integer Kind(Tree t) ~ UniformInt(0, 2);
        random Tree Felled(Integer i) ~ UniformChoice({t for Tree t});
        random Integer Seen(Integer i) ~ if Felled(i) == null then UniformInt(0, 2) else Kind(Felled(i));
        obs Seen(0) = 0; obs Seen(1) = 0; obs Seen(2) = 1;
        query size({t for Tree t});
    """,
    "names of a set that cannot be pinned": """
        type Tree;
        distinct Tree Oak;
        #Tree ~ UniformInt(1, 2);
        random Boolean Tall(Tree t) ~ BooleanDistrib(0.5);
        random Tree Felled ~ UniformChoice({t for Tree t});
        obs {t for Tree t : Tall(t)} = {Giant};
        query Felled;
    """,
}


@pytest.mark.parametrize("text", MODELS.values(), ids=MODELS)
def test_fault_stays_fixed(text):
    outcome = trials.check_discrete(RandomModel(text, frozenset()), posterior(text), 1)
    assert outcome.faults == []
    assert {"run invariance", "run lw"} <= outcome.exercised
