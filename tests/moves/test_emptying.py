"""A chain jumps between no objects and several, where one object alone cannot explain the evidence."""

import pytest

from tests.end_to_end.judging import build

from .joint_checks import assert_keeps_posterior, assert_matches_oracle, kernels

# The number of trees depends on a variable, and one observation reads them all.
TREES = """
    type Tree; random Boolean Dry ~ BooleanDistrib(0.5);
    #Tree ~ Binomial(3, if Dry then 0.5 else 0.8);
    random Integer Kind(Tree t) ~ UniformInt(0, 1);
    random Tree Felled(Integer i) ~ UniformChoice({t for Tree t});
    random Integer Seen(Integer i) ~ if Felled(i) == null then UniformInt(0, 1) else Kind(Felled(i));
    random Boolean Shade ~ BooleanDistrib(if exists Tree t Kind(t) == 1 then 0.7 else 0.4);
    obs Seen(0) = 0; obs Seen(1) = 1; obs Shade = false;
    query size({t for Tree t}); query Dry; query Kind(Felled(1));
"""


def test_it_matches_the_oracle():
    assert_matches_oracle(TREES, {"fresh.Tree.empty"})


def test_it_keeps_the_posterior():
    assert_keeps_posterior(TREES, {"fresh.Tree.empty"})


def test_it_is_explained_and_can_be_switched_off():
    assert "fresh.Tree.empty" in build(TREES).explain()
    assert "fresh.Tree.empty" not in kernels(TREES, without=("fresh",))


@pytest.mark.parametrize("seen", ["Kind(Felled(i))", "Poisson(1 + Kind(Felled(i)))", "if Felled(i) != null then i"])
def test_evidence_that_needs_an_object_brings_no_such_move(seen):
    text = TREES.replace("if Felled(i) == null then UniformInt(0, 1) else Kind(Felled(i))", seen)
    assert "fresh.Tree.empty" not in kernels(text)
