"""The filter's answers and log evidence, against exact ones."""

import itertools
import math
import re
from pathlib import Path

import numpy as np
import pytest

from .exact import assert_evidence, assert_near, assert_probs, density, forward, kalman, run

SEEN = [0.3, -0.4, None, 1.2, 2.0, None, None, 0.7, -0.5, 0.1, 0.9, 1.4]


def lines(form, values):
    return "".join(form.format(t=t, value=value) for t, value in enumerate(values) if value is not None)


@pytest.mark.parametrize("general", [False, True])
def test_a_kalman_filter_with_two_lags_gaps_and_a_forecast(general):
    text = """
        random Real X(Timestep t) ~ if t == @0 then Gaussian(0, 2) else if t == @1 then Gaussian(0.5 * X(@0), 1)
            else Gaussian(0.5 * X(prev(t)) + 0.3 * X(prev(prev(t))), 1);
        random Real Y(Timestep t) ~ Gaussian(X(t), 0.5);
        random Real Coming(Timestep t) = Y(next(t));
        query X(t) for Timestep t : t < @14;
        query Coming(@3);
        query X(@10) - X(@11);
    """
    result = run(text + lines("obs Y(@{t}) = {value};", SEEN), general=general)
    system = [[0], [0]], np.diag([2, 0]), [[0.5, 0.3], [1, 0]], np.diag([1, 0]), [1, 0], 0.5
    states, log_evidence = kalman(*system, [*SEEN, None, None])
    for answer, (mean, covariance) in zip(result, states, strict=False):
        assert_near([answer.mean, answer.sd], [mean[0, 0], math.sqrt(covariance[0, 0])], answer.mcse)
        assert abs(answer.draws.mean() - answer.mean) < 0.05
    # Y(@4) is observed, but not yet.
    assert_near(result[14].mean, 0.5 * states[3][0][0, 0] + 0.3 * states[3][0][1, 0], result[14].mcse)
    assert_near(result[15].mean, states[11][0][1, 0] - states[11][0][0, 0], result[15].mcse)
    assert_evidence(result, log_evidence)
    assert not result.warnings


def test_the_example_in_the_manual():
    (text,) = re.findall(r"```blog\n(.*?)```", (Path(__file__).parents[2] / "docs/time.md").read_text(), re.DOTALL)
    for answer, (mean, _) in zip(run(text), kalman(0, 1, 0.9, 1, 1, 1, [0.4, 1.3, None, None])[0], strict=True):
        assert_near(answer.mean, mean.item(), answer.mcse)


def test_the_errors_are_as_large_as_they_claim_to_be():
    seen = np.random.default_rng(0).normal(0, 1.5, 300).round(2)
    text = """
        random Real X(Timestep t) ~ Gaussian(if t == @0 then 0.0 else 0.5 * X(prev(t)), 1);
        random Real Y(Timestep t) ~ Gaussian(X(t), 1);
        query X(t) for Timestep t : t < @300;
    """
    states = kalman(0, 1, 0.5, 1, 1, 1, seen)[0]
    result = run(text, 4000, data={"Y": seen})
    ratios = [(answer.mean - mean.item()) / answer.mcse for answer, (mean, _) in zip(result, states, strict=True)]
    # Student's t on 15 degrees has a mean square of 1.15, whose standard error here is about 0.11.
    assert 0.5 < np.mean(np.square(ratios)) < 1.8


def test_a_kalman_filter_on_matrices():
    seen = [round(0.4 * t + math.sin(t), 2) for t in range(40)]  # long enough for matrices to be collected
    text = """
        fixed RealMatrix Q = [0.3, 0.1; 0.1, 0.2];
        random RealMatrix X(Timestep t) ~ if t == @0 then MultivarGaussian([0; 1], Q)
            else MultivarGaussian([1, 1; 0, 0.9] * X(prev(t)), Q);
        random RealMatrix Y(Timestep t) ~ MultivarGaussian([1, 0] * X(t), [2]);
        query X(t) for Timestep t : t < @40;
    """
    result, noise = run(text + lines("obs Y(@{t}) = [{value}];", seen)), [[0.3, 0.1], [0.1, 0.2]]
    states, log_evidence = kalman([[0], [1]], noise, [[1, 1], [0, 0.9]], noise, [1, 0], 2, seen)
    for answer, (mean, covariance) in zip(result, states, strict=True):
        assert_near([answer.mean, answer.sd], [mean, np.sqrt(np.diag(covariance))[:, None]], answer.mcse)
    assert_evidence(result, log_evidence)
    assert (result[0].type, result[0].draws.shape[2:]) == ("RealMatrix", (2, 1))


def test_the_forward_algorithm_with_a_static_parameter_and_a_chain_that_is_seldom_read():
    """The echo's past depends on states that are long forgotten by the time that it is read."""
    seen = [0, 1, 1, 1, 0, 0, 1, 1, 1, 1]
    text = """
        random Boolean Sticky ~ Bernoulli(0.4);
        random Boolean S(Timestep t) ~ if t == @0 then Bernoulli(0.3)
            else Bernoulli(if S(prev(t)) then (if Sticky then 0.9 else 0.5) else 0.2);
        random Integer O(Timestep t) ~ Bernoulli(if S(t) then 0.8 else 0.1);
        random Boolean Echo(Timestep t) ~ if t == @0 then S(t) else if S(t) then !Echo(prev(t)) else Echo(prev(t));
        random Timestep Latest(Timestep t) ~ if S(t) | t == @0 then t else Latest(prev(t));
        query S(t) for Timestep t : t < @10;
        query Echo(@9); query Sticky; query Latest(@1);
    """
    result = run(text + lines("obs O(@{t}) = {value};", seen), 20000)
    worlds = list(itertools.product([0, 1], repeat=3))  # Sticky, S, Echo

    def chance(p, happens):
        return p if happens else 1 - p

    first = [chance(0.4, k) * chance(0.3, s) * (e == s) for k, s, e in worlds]
    move = [
        [(k == k2) * chance([0.2, [0.5, 0.9][k]][s], s2) * (e2 == e ^ s2) for k2, s2, e2 in worlds]
        for k, s, e in worlds
    ]
    beliefs, log_evidence = forward(first, move, [[chance([0.1, 0.8][s], o) for _, s, _ in worlds] for o in seen])
    states = np.array(beliefs) @ worlds
    for answer, p in zip(result, [*states[:, 1], states[-1, 2], states[-1, 0]], strict=False):
        assert_probs(answer, {"true": p, "false": 1 - p})
    assert_probs(result[-1], {"@1": states[1, 1], "@0": 1 - states[1, 1]})
    assert result[-1].type == "Timestep"
    assert_evidence(result, log_evidence)


def test_unknown_objects_with_set_evidence_at_each_timestep():
    blips = [[0.9], [1.1, -0.2], [], [0.0, 0.8], [1.0]]
    text = """
        type Plane; type Blip;
        origin Plane Source(Blip); origin Timestep Time(Blip);
        #Plane ~ UniformInt(0, 2);
        random Boolean High(Plane a, Timestep t) ~
            Bernoulli(if t == @0 then 0.5 else if High(a, prev(t)) then 0.9 else 0.3);
        #Blip(Source = a, Time = t) ~ Bernoulli(0.7);
        #Blip(Time = t) ~ Bernoulli(0.4);
        random Real Place(Blip b) ~ if Source(b) == null then Gaussian(0, 4)
            else Gaussian(if High(Source(b), Time(b)) then 1.0 else 0.0, 0.3);
        query size({a for Plane a : High(a, t)}) for Timestep t : t < @5;
        query size({a for Plane a});
    """
    for t, places in enumerate(blips):
        text += f"obs {{b for Blip b : Time(b) == @{t}}} = {{{', '.join(f'b{t}x{k}' for k in range(len(places)))}}};"
        text += "".join(f"obs Place(b{t}x{k}) = {place};" for k, place in enumerate(places))
    result = run(text, 20000)
    worlds = [high for count in range(3) for high in itertools.product([0, 1], repeat=count)]
    step = [[0.7, 0.3], [0.1, 0.9]]
    move = [
        [math.prod(step[a][b] for a, b in zip(v, w, strict=True)) if len(v) == len(w) else 0 for w in worlds]
        for v in worlds
    ]

    def likelihood(world, places):
        sources = [*((0.7, high, 0.3) for high in world), (0.4, 0, 4)]
        return sum(
            math.prod(p if k in chosen else 1 - p for k, (p, _, _) in enumerate(sources))
            * math.prod(density(place, *sources[k][1:]) for k, place in zip(chosen, places, strict=True))
            for chosen in itertools.permutations(range(len(sources)), len(places))
        ) / math.factorial(len(places))

    first = [0.5 ** len(world) / 3 for world in worlds]
    beliefs, log_evidence = forward(first, move, [[likelihood(world, places) for world in worlds] for places in blips])
    for answer, belief, measure in zip(result, [*beliefs, beliefs[-1]], [sum] * 5 + [len], strict=True):
        assert_probs(answer, {str(n): belief @ [measure(world) == n for world in worlds] for n in range(3)})
    assert_evidence(result, log_evidence)
    assert_evidence(run(text, 20000, engine="lw"), log_evidence)


BORN = """
    type Job; origin Timestep Came(Job);
    #Job(Came = t) ~ Bernoulli(if t == @0 then 1.0 else 0.2);
    random Boolean Heavy(Job j) ~ Bernoulli(0.4);
    random Job Newest(Timestep t) ~ if size({j for Job j : Came(j) == t}) > 0
        then UniformChoice({j for Job j : Came(j) == t}) else Newest(prev(t));
    random Integer Noise(Timestep t) ~ Bernoulli(if Heavy(Newest(t)) then 0.9 else 0.2);
"""


def test_an_object_that_is_born_in_time_lasts_while_something_refers_to_it():
    seen = [1, 1, 1, None, 1, 0, 0, 0, 1, 0]
    queries = "query Heavy(Newest(t)) for Timestep t : t < @10; query Newest(@1);"
    result = run(BORN + queries + lines("obs Noise(@{t}) = {value};", seen))
    likelihoods = [[1, 1] if o is None else [[0.8, 0.1], [0.2, 0.9]][o] for o in seen]
    beliefs, log_evidence = forward([0.6, 0.4], 0.8 * np.eye(2) + 0.2 * np.array([0.6, 0.4]), likelihoods)
    for answer, belief in zip(result, beliefs, strict=False):
        assert_probs(answer, {"false": belief[0], "true": belief[1]})
    stays, comes = 0.8 * (beliefs[0] @ [0.2, 0.9]), 0.2 * 0.48
    assert_probs(result[-1], {"Job(Came = 0)": stays / (stays + comes), "Job(Came = 1)": comes / (stays + comes)})
    assert_evidence(result, log_evidence)


@pytest.mark.parametrize("engine", ["pf", "lw"])
def test_a_mass_outweighs_a_density_and_adds_nothing_to_the_evidence(engine):
    text = """
        random Boolean Off(Timestep t) ~ Bernoulli(0.25);
        random Real Y(Timestep t) ~ if Off(t) then 0.0 else Gaussian(1, 1);
        obs Y(@0) = 0.0; obs Y(@1) = 0.5; obs Y(@2) = 0.0;
        query Off(@2);
    """
    result = run(text, engine=engine)
    assert result[0].probs["true"] == 1
    assert_evidence(result, math.log(0.25**2 * 0.75 * density(0.5, 1, 1)))


def test_evidence_that_lands_on_a_chosen_variable_and_chains_over_integers():
    seen = [(0, 0.5), (1, -1.0), (0, 1.5), (0, 0.2), (1, 0.4)]
    text = """
        random Integer Sensor(Timestep t) ~ UniformInt(0, 1);
        random Real X(Integer k, Timestep t) ~ Gaussian(if t == @0 then 0.0 else X(k, prev(t)), 1);
        random Real Y(Integer k, Timestep t) ~ Gaussian(X(k, t), 1);
        query X(1, t) for Timestep t : t < @5;
    """
    text += "".join(f"obs Sensor(@{t}) = {k}; obs Y(Sensor(@{t}), @{t}) = {y};" for t, (k, y) in enumerate(seen))
    result = run(text)
    chains = [kalman(0, 1, 1, 1, 1, 1, [y if k == own else None for k, y in seen]) for own in range(2)]
    for answer, (mean, _) in zip(result, chains[1][0], strict=True):
        assert_near(answer.mean, mean.item(), answer.mcse)
    assert_evidence(result, chains[0][1] + chains[1][1] + 5 * math.log(0.5))


def test_sets_that_overlap_and_a_model_without_time():
    text = """
        type Ball; #Ball ~ UniformInt(1, 3);
        random Boolean Red(Ball b) ~ Bernoulli(0.5); random Boolean Big(Ball b) ~ Bernoulli(0.5);
        obs {b for Ball b : Red(b)} = {R}; obs {b for Ball b : Big(b)} = {B};
        query R == B; query size({b for Ball b}); query B;
    """
    result, weights = run(text), np.array([(n / 2**n) ** 2 / 3 for n in (1, 2, 3)])
    same = (weights / [1, 2, 3]).sum() / weights.sum()
    assert_probs(result[0], {"true": same, "false": 1 - same})
    assert_probs(result[1], dict(zip("123", weights / weights.sum(), strict=True)))
    assert_probs(result[2], {"R": same, "B": 1 - same})
    assert_evidence(result, math.log(weights.sum()))
