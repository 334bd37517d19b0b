"""Tied variables move together, and so do some of the many that one observation constrains."""

import math

import numpy as np
import pytest
from scipy import stats

from blogllvm.analysis.joint import grounding
from tests.end_to_end.judging import build, chance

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
MARGINS = """
    type Row; distinct Row R[2]; type Column; distinct Column C[3];
    random Integer Cell(Row r, Column c) ~ Binomial(2, if r == R[0] & c == C[0] then 0.7 else 0.4);
    random Integer Across(Row r) ~ sum({Cell(r, c) for Column c});
    random Integer Down(Column c) ~ sum({Cell(r, c) for Row r});
    obs Across(R[0]) = 4; obs Across(R[1]) = 3; obs Down(C[0]) = 2; obs Down(C[1]) = 3; obs Down(C[2]) = 2;
    query Cell(R[0], C[0]); query Cell(R[1], C[1]);
"""
# Each pupil nearly copies the class that a latent choice puts it in. One is observed, and a class has evidence too.
CLASSES = """
    type Class; distinct Class K[2]; type Pupil; distinct Pupil P[5];
    random Class Attends(Pupil p) ~ if p == P[0] then UniformChoice({k for Class k})
        else if p == P[1] then K[1] else K[0];
    random Boolean Taught(Class k) ~ BooleanDistrib(0.3);
    random Boolean Knows(Pupil p) ~ BooleanDistrib(if Taught(Attends(p)) then 0.9999 else 0.0001);
    random Boolean Passes(Pupil p) ~ BooleanDistrib(if Knows(p) then 0.7 else 0.4);
    random Boolean Logged(Class k) ~ BooleanDistrib(if Taught(k) then 0.6 else 0.5);
    obs Passes(P[0]) = false; obs Passes(P[2]) = true; obs Passes(P[3]) = true; obs Passes(P[4]) = false;
    obs Knows(P[1]) = true; obs Logged(K[0]) = true;
    query Taught(K[0]); query Knows(P[3]);
"""
SMALL = {
    "margins": (MARGINS, {"swap.Cell.rectangle"}),
    "classes": (CLASSES, {"block.Taught.summed"}),
    "copies": (COPIES, {"block.Copy.tied"}),
    "neighbours": (NEIGHBOURS, {"block.Digit.tied"}),
    "seats": (SEATS, {"swap.Takes", "swap.Takes.redraw"}),
    "table": (TABLE, {"swap.Mark"}),
}


@pytest.fixture
def too_large_to_eliminate(monkeypatch):
    monkeypatch.setattr(grounding, "_MOST_LATENT", 0)


@pytest.mark.parametrize(("text", "wanted"), SMALL.values(), ids=SMALL)
def test_small_models_match_the_oracle(text, wanted, too_large_to_eliminate):
    assert_matches_oracle(text, wanted)


def test_swaps_among_unknown_objects_keep_the_posterior():
    assert_keeps_posterior(FLOCK, {"swap.Eggs", "swap.Eggs.redraw"})


def test_a_parent_of_many_near_copies():
    said = [True] * 152 + [False] * 148
    text = """
        type Witness; distinct Witness W[300];
        random Boolean Truth ~ BooleanDistrib(0.3);
        random Boolean Knows(Witness w) ~ BooleanDistrib(if Truth then 0.999 else 0.001);
        random Boolean Says(Witness w) ~ BooleanDistrib(if Knows(w) then 0.6 else 0.4);
        query Truth;
    """ + "".join(f"obs Says(W[{i}]) = {value};" for i, value in enumerate(said))
    agrees = 0.999 * 0.6 + 0.001 * 0.4
    odds = 0.3 / 0.7 * (agrees / (1 - agrees)) ** 4
    assert_matches(text, [chance(odds / (1 + odds))], {"block.Truth.summed"}, draws=500)


@pytest.mark.parametrize(("text", "kind"), [(CLASSES, "block"), (COPIES, "block"), (MARGINS, "swap")])
def test_a_move_is_explained_and_can_be_switched_off(text, kind, too_large_to_eliminate):
    derived = {name for name in kernels(text) if name.startswith(kind)}
    explanation = build(text).explain()
    assert derived
    assert all(name in explanation for name in derived)
    assert not any(name.startswith(kind) for name in kernels(text, without=(kind,)))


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
