"""Discrete chains are drawn whole, and recursions through several families are held."""

import numpy as np
import pytest
from scipy import stats

import blogllvm
from tests.end_to_end.judging import build, chance

from .joint_checks import assert_keeps_posterior, assert_matches, assert_matches_oracle, kernels, plan_of

# No step can change alone. One is observed, and the children read one step or two, directly or through a function.
RING = """
    random Integer At(Integer t) ~ if t == 0 then UniformInt(0, 2)
        else case At(t - 1) in {0 -> Categorical({1 -> 0.8, 2 -> 0.2}), 1 -> 2, 2 -> Categorical({0 -> 0.7, 1 -> 0.3})};
    random Boolean High(Integer t) ~ At(t) == 2;
    random Boolean Rose(Integer t) ~ At(t) > At(t - 1);
    random Boolean Bell(Integer t) ~ BooleanDistrib(if High(t) then 0.7 else 0.2);
    random Boolean Horn(Integer t) ~ BooleanDistrib(if Rose(t) then 0.6 else 0.3);
    obs Bell(0) = true; obs Bell(2) = false; obs Bell(6) = true; obs Horn(1) = true; obs Horn(5) = false; obs At(4) = 1;
    query At(0); query At(2); query At(6); query Rose(5); query At(1) == At(3);
"""
# They read each other across steps, their arrays end at different ones, and each object has its own chain.
COUPLED = """
    type Town; distinct Town A, B;
    random Boolean Rain(Town n, Timestep t) ~ if t == @0 then BooleanDistrib(0.4)
        else BooleanDistrib(if Wet(n, prev(t)) then 0.8 else 0.3);
    random Boolean Wet(Town n, Timestep t) ~ if Rain(n, t) then true else BooleanDistrib(0.3);
    random Boolean Seen(Town n, Timestep t) ~ BooleanDistrib(if Rain(n, t) then 0.8 else 0.1);
    obs Seen(A, @0) = false; obs Seen(A, @2) = true; obs Seen(B, @1) = false; obs Seen(B, @2) = false;
    query Rain(A, @1); query Wet(A, @0); query Wet(B, @1); query Rain(B, @3);
"""
# It runs downward, one child reads the whole chain, and another is null or drawn.
COUNTED = """
    random Boolean On(Integer t) ~ if t >= 4 then BooleanDistrib(0.5)
        else if On(t + 1) then true else BooleanDistrib(0.3);
    random Boolean Many ~ BooleanDistrib(if size({t for Integer t : t >= 0 & t < 5 & On(t)}) > 2 then 0.9 else 0.3);
    random Integer Load ~ if On(2) then UniformInt(1, 3) else null;
    random Boolean Heavy ~ BooleanDistrib(if Load == 3 then 0.8 else 0.4);
    obs Many = true; obs Heavy = true;
    query On(0); query On(3); query Load;
"""
# A reading finds its step through a latent variable, and a state may be null.
UNDATED = """
    type Side; distinct Side L, R; type Photo; distinct Photo P[2];
    random Side Bird(Integer t) ~ if t == 0 then UniformChoice({s for Side s})
        else if Bird(t - 1) == L then Categorical({L -> 0.6, null -> 0.4}) else Categorical({L -> 0.2, R -> 0.8});
    random Integer Day(Photo p) ~ UniformInt(0, 3);
    random Boolean Blurred(Photo p) ~ BooleanDistrib(if Bird(Day(p)) == R then 0.9 else 0.2);
    obs Blurred(P[0]) = true; obs Blurred(P[1]) = false;
    query Bird(0); query Bird(3); query Day(P[0]);
"""
# Only its walls bound it, and the evidence names its steps by constants.
WALK = """
    random Integer At(Timestep t) ~ if t == @0 then UniformInt(0, 3)
        else UniformInt(max(At(prev(t)) - 1, 0), min(At(prev(t)) + 1, 3));
    random Boolean High(Timestep t) ~ At(t) > 1;
    random Boolean Rested ~ BooleanDistrib(if At(@2) == At(@3) then 0.9 else 0.2);
    obs High(@1) = false; obs High(@3) = true; obs High(@6) = false; obs Rested = true;
    query At(@0); query At(@2); query At(@4);
"""
# It reads two steps back, over an odd number of them, and a child reads them through a function of two.
SECOND_ORDER = """
    random Boolean Bit(Integer t) ~ if t < 2 then BooleanDistrib(0.4)
        else BooleanDistrib(if Bit(t - 1) != Bit(t - 2) then 0.999 else 0.001);
    random Boolean Rose(Integer t) ~ Bit(t) & !Bit(t - 1);
    random Boolean Seen(Integer t) ~ BooleanDistrib(if Rose(t - 1) then 0.7 else if Rose(t) then 0.5 else 0.3);
    obs Seen(2) = true; obs Seen(3) = false; obs Seen(5) = true; obs Seen(6) = true;
    query Bit(0); query Bit(3); query Bit(6); query Rose(4);
"""
SMALL = {
    "second order": (SECOND_ORDER, {"chain.Bit"}),
    "second order, with zeros": (SECOND_ORDER.replace("0.999 else 0.001", "0.9 else 0.0"), {"chain.Bit"}),
    "walk": (WALK, {"chain.At"}),
    "ring": (RING, {"chain.At"}),
    "coupled": (COUPLED, {"chain.Rain"}),
    "counted": (COUNTED, {"chain.On", "chain.On.wide"}),
    "undated": (UNDATED, {"chain.Bird"}),
}


@pytest.mark.parametrize(("text", "wanted"), SMALL.values(), ids=SMALL)
def test_small_chains_match_the_oracle(text, wanted):
    assert_matches_oracle(text, wanted)


@pytest.mark.parametrize("name", ["coupled", "counted"])
def test_chains_keep_the_posterior(name):
    assert_keeps_posterior(*SMALL[name])


def test_a_state_that_falls_far_behind_is_not_lost():
    """The first readings favour the last state by thousands of nats. It is never left, and later ones rule it out."""
    readings = np.array([2.0] * 30 + [0.5] * 40)
    text = """
        random Integer Stage(Integer t) ~ if t == 0 then UniformInt(0, 2) else case Stage(t - 1) in
            {0 -> Categorical({0 -> 0.99, 1 -> 0.01}), 1 -> Categorical({1 -> 0.99, 2 -> 0.01}), 2 -> 2};
        random Real Reading(Integer t) ~ Gaussian(if Stage(t) == 2 then 2.0 else 0.5 + 0.0001 * Stage(t), 0.005);
    """ + "".join(f"obs Reading({t}) = {reading};" for t, reading in enumerate(readings))
    with np.errstate(divide="ignore"):
        steps = np.log([[0.99, 0.01, 0], [0, 0.99, 0.01], [0, 0, 1]])
    seen = stats.norm.logpdf(readings[:, None], [0.5, 0.5001, 2.0], 0.005**0.5)
    forward, backward = seen.copy(), np.zeros_like(seen)
    for t in range(1, len(seen)):
        forward[t] += np.logaddexp.reduce(forward[t - 1][:, None] + steps, axis=0)
        backward[-1 - t] = np.logaddexp.reduce(steps + seen[-t] + backward[-t], axis=1)
    logs = forward + backward
    smoothed = np.exp(logs - np.logaddexp.reduce(logs, axis=1, keepdims=True))
    exact = [chance(smoothed[t, 0]) for t in (0, 40)]
    assert_matches(text + "query Stage(0) == 0; query Stage(40) == 0;", exact, {"chain.Stage"}, draws=500)


def test_a_running_parity_is_drawn_with_its_coins():
    text = """
        random Boolean Coin(Integer i) ~ BooleanDistrib(0.004);
        random Boolean Odd(Integer i) ~ if i == 0 then Coin(0) else Odd(i - 1) != Coin(i);
        obs Odd(199) = true; query Odd(49); query Odd(149);
    """

    def odd(count):
        return (1 - 0.992**count) / 2

    exact = [chance(odd(count) * (1 - odd(200 - count)) / odd(200)) for count in (50, 150)]
    assert_matches(text, exact, {"chain.Coin"}, draws=500)


def test_gaussian_families_that_read_each_other():
    text = """
        random Real Place(Timestep t) ~ if t == @0 then Gaussian(0, 1)
            else Gaussian(Place(prev(t)) + Speed(prev(t)), 1);
        random Real Speed(Timestep t) ~ if t == @0 then Gaussian(0, 1) else Gaussian(-0.5 * Place(prev(t)), 1);
        random Real Seen(Timestep t) ~ Gaussian(Place(t), 1);
        obs Seen(@1) = 1.5; obs Seen(@3) = -2.0;
        query Speed(@0); query Place(@2); query Speed(@2);
    """
    noise = np.eye(8)
    place, speed = [noise[0]], [noise[1]]
    for t in range(1, 4):
        place, speed = [*place, place[-1] + speed[-1] + noise[2 * t]], [*speed, noise[2 * t + 1] - 0.5 * place[-1]]
    seen = np.array([place[1], place[3]])
    covariance = np.linalg.inv(noise + seen.T @ seen)
    mean = covariance @ seen.T @ [1.5, -2.0]
    exact = [{"mean": row @ mean, "sd": (row @ covariance @ row) ** 0.5} for row in (speed[0], place[2], speed[2])]
    assert_matches(text, exact, set(), check_moves=True)


def test_a_chain_with_nothing_latent_around_it_needs_no_other_move():
    assert kernels(WALK) == kernels(RING) == {"chain.At"}


def test_without_the_move_a_chain_with_zeros_takes_the_general_form():
    assert "At" in plan_of(RING, without=("chain",)).facts.general
    assert "At" in plan_of(RING, engine="gibbs").facts.general


def test_a_tree_that_fails_in_a_possible_state_is_still_an_error():
    text = """
        random Integer Level(Integer t) ~ if t == 0 then UniformInt(0, 1)
            else if Level(t - 1) == 0 then Categorical({0 -> 0.99, 1 -> 0.01}) else UniformInt(0, 1);
        random Real Seen(Integer t) ~ Gaussian(0, 1 - 2 * Level(t));
        obs Seen(1) = 0.1; obs Seen(2) = 0.3; query Level(0);
    """
    assert "chain.Level" in kernels(text)
    with pytest.raises(blogllvm.BlogError, match="variance"):
        build(text).sample(5000, seed=1)
