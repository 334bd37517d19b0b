"""What lowering rewrites most heavily, sampled against exact answers."""

import math

import numpy as np
from scipy import stats

from tests.end_to_end.judging import LIMIT, assert_right, build, chance


def test_evidence_on_a_moving_matrix_and_shapes_that_vary():
    text = """random Integer K ~ UniformInt(0, 1);
    random RealMatrix X(Integer k) ~ DiagGaussian([k, 0], [1, 4]);
    obs X(K) = [2; 3];
    random Integer N ~ UniformInt(1, 2);
    random RealMatrix Block = repmat([5, 7], N, 1);
    random Boolean Fired ~ NoisyOr([1; N], [0.5; 0.2]);
    query K == 1; query X(0)[1] == 3; query matsum(Block[0]) == 12; query Fired;"""
    moved = 1 / (1 + math.exp(-1.5))
    exact = [chance(moved), chance(1 - moved), chance(0.5), chance(1 - 0.25 * (0.8 + 0.64))]
    assert_right(build(text), exact)


def test_no_object_comes_before_time_zero():
    text = """type Blip; origin Timestep Time(Blip); #Blip(Time = t) ~ Bernoulli(0.5);
    random Integer Shift ~ UniformInt(-1, 0);
    query exists Blip b Time(b) <= @1; query exists Blip b Time(b) == Shift;"""
    assert_right(build(text), [chance(0.75), chance(0.25)])


def test_long_chains():
    means = np.arange(200) % 7 / 2
    steps = " else ".join(f"if X < {(i + 1) / 200} then Gaussian(toInt(Up) + {m}, 1)" for i, m in enumerate(means))
    firsts = " else ".join(f"if Hit({i}) then {i % 2}" for i in range(120))
    text = f"""random Real X ~ UniformReal(0, 1); random Boolean Up ~ Bernoulli(0.5);
    random Real Y ~ {steps}; obs Y = 0.5;
    random Boolean Hit(Integer i) ~ Bernoulli(0.3); random Integer Parity = {firsts};
    query Up; query X < 0.02; query Parity == 0;"""
    weights = stats.norm.pdf(0.5, [means, means + 1])
    weights /= weights.sum()
    assert_right(build(text), [chance(weights[1].sum()), chance(weights[:, :4].sum()), chance(1 / 1.7)])


def test_an_observed_object_stays_within_time():
    text = """type Blip; origin Timestep Time(Blip); #Blip(Time = t) ~ Poisson(t + 1);
    obs {b for Blip b : Time(b) <= @1} = {B}; query Time(B) == @0;"""
    assert_right(build(text), [chance(1 / 3)])


def test_loops_over_data():
    text = """type Plot; fixed Real Area(Plot p); fixed Integer N; fixed RealMatrix Seen;
    random Real Mean ~ Gaussian(0, 1); random Real Y(Integer i) ~ Gaussian(Mean, 1);
    obs Y(i) = Seen[i] for Integer i : 0 <= i & i < numrows(Seen);
    query Mean; query Area(Plot[i]) > 5 for Integer i : 0 <= i & i < N;"""
    data = {"Plot": {"Area": [4.0, 6.0]}, "N": 2, "Seen": np.ones((15, 1))}
    assert_right(build(text, data=data), [{"mean": 15 / 16, "sd": 0.25}, chance(0), chance(1)])


def test_sets_with_names_and_of_tuples():
    text = """type Town; distinct Town A, B, C;
    random Boolean Road(Town x, Town y) ~ Bernoulli(0.5);
    random Set Exits(Town x) = {y for Town y : y != x & Road(x, y)};
    random Set Roads ~ {x, y for Town x, Town y : x != y & Road(x, y)};
    fixed Set Tolls = {1, 2, 2, 4};
    random Town Next(Town y) ~ UniformChoice(Exits(y));
    obs Next(A) = B;
    query size(Exits(A)) == 2; query #Roads == 1; query sum(Tolls) == 7; query #Exits(iota(Exits(A))) == 2;"""
    assert_right(build(text), [chance(1 / 3), chance(2 / 3 / 16), chance(1), chance(2 / 3 / 4)])


def test_what_cannot_change_gets_no_warning():
    text = """type Hen; type Egg; origin Hen Layer(Egg);
    #Hen ~ 2; random Real Rate(Hen h) ~ Gamma(2, 1); #Egg(Layer = h) ~ Poisson(Rate(h));
    obs {x for Egg x} = {A, B};
    random Integer Step(Timestep t) ~ if t == @0 then 3 else Poisson(Step(prev(t)) + 1);
    obs Step(@2) = 4;
    query Layer(A) == Layer(B); query #Egg; query Step(@0);
    query {x for Egg x}; query {t for Timestep t : t < @2};"""
    result = build(text).sample(10_000, chains=2, seed=1)
    assert abs(result[0].probs["true"] - 0.6) < LIMIT * result[0].mcse
    assert (result[1].mean, result[2].mean, list(result.warnings)) == (2, 3, [])
