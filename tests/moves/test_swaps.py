"""Tied variables move together, and so do some of the many that one observation constrains."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.end_to_end.judging import chance

from .joint_checks import assert_keeps_posterior, assert_matches, assert_matches_oracle, kernels

COPIES = """
    type Item; distinct Item I[3];
    random Boolean Real1(Item i) ~ BooleanDistrib(0.3);
    random Boolean Copy(Item i) ~ BooleanDistrib(if Real1(i) then 0.99999 else 0.00001);
    random Boolean Other(Item i) ~ BooleanDistrib(0.6);
    random Boolean Differ(Item i) ~ Copy(i) != Other(i);
    obs Differ(I[0]) = true; obs Differ(I[1]) = false; obs Differ(I[2]) = true; obs Other(I[2]) = true;
    query Real1(I[0]); query Other(I[1]);
"""
NEIGHBOURS = """
    random Integer Digit(Integer i) ~ Categorical({0 -> 0.5, 1 -> 0.3, 2 -> 0.2});
    random Integer Pair(Integer i) ~ Digit(i) + Digit(i + 1);
    obs Pair(0) = 2; obs Pair(2) = 3;
    query Digit(0); query Digit(3);
"""
SEATS = """
    type Guest; distinct Guest G[5]; type Seat; distinct Seat S[5];
    random Seat Takes(Guest g) ~ UniformChoice({s for Seat s});
    random Boolean Sunny(Seat s) ~ s == S[0] | s == S[1];
    random Boolean Smiles(Guest g) ~ BooleanDistrib(if Sunny(Takes(g)) then 0.8 else 0.3);
    obs (forall Seat s exists Guest g Takes(g) == s) = true;
    obs Smiles(G[0]) = true; obs Smiles(G[1]) = false;
    query Takes(G[0]); query Takes(G[1]) == S[0];
"""
FLOCK = """
    type Bird; #Bird ~ UniformInt(2, 4);
    random Integer Eggs(Bird b) ~ Categorical({0 -> 0.5, 1 -> 0.2, 2 -> 0.3});
    random Boolean Full ~ BooleanDistrib(if sum({Eggs(b) for Bird b}) == 3 then 0.9 else 0.01);
    obs Full = true;
    query size({b for Bird b}); query size({b for Bird b : Eggs(b) == 1});
"""
TABLE = """
    type Row; distinct Row R[3]; type Column; distinct Column C[3];
    random Boolean Mark(Row r, Column c) ~ BooleanDistrib(if c == C[0] then 0.6 else 0.3);
    random Integer Marks(Row r) ~ size({c for Column c : Mark(r, c)});
    obs Marks(R[0]) = 1; obs Marks(R[1]) = 2; obs Marks(R[2]) = 2; obs Mark(R[2], C[1]) = true;
    query Mark(R[0], C[0]); query Mark(R[1], C[2]); query Mark(R[2], C[0]);
"""
SMALL = {
    "copies": (COPIES, {"block.Copy.tied"}),
    "neighbours": (NEIGHBOURS, {"block.Digit.tied"}),
    "seats": (SEATS, {"swap.Takes", "swap.Takes.redraw"}),
    "table": (TABLE, {"swap.Mark"}),
}


@pytest.mark.parametrize(("text", "wanted"), SMALL.values(), ids=SMALL)
def test_small_models_match_the_oracle(text, wanted):
    assert_matches_oracle(text, wanted)


def test_swaps_among_unknown_objects_keep_the_posterior():
    assert_keeps_posterior(FLOCK, {"swap.Eggs", "swap.Eggs.redraw"})


COINS = """
    type Coin; distinct Coin C[200];
    random Boolean Heads(Coin c) ~ BooleanDistrib(if c == C[0] then 0.9 else 0.3);
    query Heads(C[0]);
"""


def test_a_count_over_many_coins():
    heads, tails = 0.9 * stats.binom.pmf(54, 199, 0.3), 0.1 * stats.binom.pmf(55, 199, 0.3)
    text = COINS + "obs size({c for Coin c : Heads(c)}) = 55;"
    assert_matches(text, [chance(heads / (heads + tails))], {"swap.Heads"})


def test_a_parity_over_many_coins():
    text = COINS + "obs size({c for Coin c : Heads(c)}) % 2 = 1; query size({c for Coin c : Heads(c)}) > 60;"
    counts = np.convolve(stats.binom.pmf(range(200), 199, 0.3), [0.1, 0.9])
    assert_matches(text, [chance(0.9), chance(counts[61::2].sum() / counts[1::2].sum())], {"swap.Heads.redraw"})


def test_unbounded_counts_with_a_known_sum():
    text = """
        type Shop; distinct Shop S[2];
        random Integer Sold(Shop s) ~ Poisson(if s == S[0] then 30 else 70);
        obs sum({Sold(s) for Shop s}) = 104; query Sold(S[0]);
    """
    assert_matches(text, [{"mean": 104 * 0.3, "sd": math.sqrt(104 * 0.21)}], {"swap.Sold"})


def test_a_sum_over_more_single_variables_than_a_table_holds():
    text = "".join(f"random Integer D{i} ~ Bernoulli({0.4 if i else 0.8});" for i in range(18))
    text += f"obs {' + '.join(f'D{i}' for i in range(18))} = 6; query D0 == 1;"
    one, zero = 0.8 * stats.binom.pmf(5, 17, 0.4), 0.2 * stats.binom.pmf(6, 17, 0.4)
    assert_matches(text, [chance(one / (one + zero))], {"swap.D0"})


def test_loose_evidence_brings_no_joint_move():
    text = COINS + "random Real Noisy ~ Gaussian(size({c for Coin c : Heads(c)}), 4); obs Noisy = 55.5;"
    assert kernels(text) == {"gibbs.Heads"}
