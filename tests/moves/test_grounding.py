"""A small constrained part is drawn exactly, though its variables belong to families."""

import itertools

import numpy as np
import pytest

from tests.end_to_end.judging import build, chance

from .joint_checks import assert_matches, assert_matches_oracle, kernels
from .test_swaps import MARGINS

# Each cell must differ from the two before it, so no colouring is near another.
STRIP = """
    type Colour; distinct Colour R, G, B;
    random Colour Paint(Integer i) ~ Categorical({R -> 0.5, G -> 0.3, B -> 0.2});
    random Boolean Fits(Integer i) ~ forall Colour c (Paint(i) != c | (Paint(i - 1) != c & Paint(i - 2) != c));
    obs Fits(i) = true for Integer i : 2 <= i & i < 40;
    query Paint(0) == R; query Paint(38) == R;
"""
# A value may be null or observed, which variable is read depends on another, and the evidence has densities.
MIXED = """
    type Door; distinct Door D[3];
    fixed Door After(Door d) = case d in {D[0] -> D[1], D[1] -> D[2]};
    random Door Picked ~ UniformChoice({d for Door d});
    random Boolean Open(Door d) ~ BooleanDistrib(0.6);
    random Integer Coins(Door d) ~ if Open(d) then Binomial(2, 0.4);
    random Integer Clinks ~ Poisson(sum({Coins(d) for Door d : Open(After(d))}));
    random Real Weight ~ Gaussian(max({if Open(d) then Coins(d) else 0 for Door d}), if Open(Picked) then 0.2 else 1);
    obs Open(D[2]) = true; obs Clinks = 2; obs Weight = 1.3;
    query Picked; query Coins(D[0]); query Coins(D[2]); query Open(D[0]);
"""


@pytest.mark.parametrize(("text", "kernel"), [(MARGINS, "block.Cell.exact"), (MIXED, "block.Picked.exact")])
def test_small_models_match_the_oracle(text, kernel):
    assert_matches_oracle(text, {kernel})


def test_colourings_that_no_small_change_connects():
    orders = np.array(list(itertools.permutations(range(3))))
    weights = np.array([0.5, 0.3, 0.2])[orders[:, 0]] / 2  # the first colour is used once more than the others
    assert_matches(STRIP, [chance(weights @ (orders[:, i] == 0)) for i in (0, 2)], {"block.Paint.exact"})


def test_it_is_explained_replaces_the_other_moves_and_can_be_switched_off():
    assert kernels(STRIP) == {"block.Paint.exact"}
    assert "block.Paint.exact" in build(STRIP).explain()
    assert "swap.Paint" in kernels(STRIP, without=("block",))


def test_impossible_evidence_is_left_to_the_search_to_report():
    assert "block.Cell.exact" not in kernels(MARGINS.replace("Across(R[1]) = 3", "Across(R[1]) = 2"))
