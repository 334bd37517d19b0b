"""The moves that regroup observations among unknown objects: each keeps the posterior, from exact starts."""

import pytest

from blogllvm.options import Options
from blogllvm.pipeline import plan_sources
from blogllvm.source import Source
from tests.campaign import checks
from tests.oracle import posterior

ECHOES = """
    type Ship; type Echo; origin Ship From(Echo);
    obs {x for Echo x} = {E1, E2, E3};
    query size({s for Ship s}); query From(E1) == From(E2); query From(E3) == null; query From(E2) == From(E3);
"""
CHOICES = """
    type Ship; random Ship Of(Integer i) ~ CHOICE;
    query size({s for Ship s}); query Of(0) == Of(1); query Of(0) == Of(2) & Of(1) == Of(3);
"""
UNIFORM = CHOICES.replace("CHOICE", "UniformChoice({s for Ship s})")
# The kinds of kernel that must run, and a model that the oracle can solve.
DISCRETE = {
    "clutter, and counts that depend on an attribute": (
        "found idle near split swap trade",
        ECHOES + """
        #Ship ~ Poisson(0.7); #Echo ~ Geometric(0.6);
        random Boolean Big(Ship s) ~ Bernoulli(0.3);
        #Echo(From = s) ~ Binomial(3, if Big(s) then 0.7 else 0.3);
        random Boolean Loud(Echo x) ~ Bernoulli(if From(x) == null then 0.4 else if Big(From(x)) then 0.9 else 0.2);
        obs Loud(E1) = true; obs Loud(E2) = true; obs Loud(E3) = false; query Big(From(E1));
        """,
    ),
    "owners with origins, and a reader of them all": (
        "found split trade",
        ECHOES + """
        origin Boolean Foreign(Ship); #Ship(Foreign = f) ~ Binomial(2, if f then 0.2 else 0.5);
        #Echo ~ Poisson(1); #Echo(From = s) ~ Poisson(1.2);
        random Boolean Odd(Echo x) ~ Bernoulli(if Foreign(From(x)) == true then 0.8 else 0.3);
        random Boolean Alarm ~ Bernoulli(1.0 / (1 + size({s for Ship s})));
        obs Odd(E1) = true; obs Odd(E2) = false; obs Alarm = true; query Foreign(From(E1));
        """,
    ),
    "a set for each timestep": (
        "found near split swap trade",
        """
        type Ship; type Echo; origin Ship From(Echo); origin Timestep Time(Echo);
        #Ship ~ UniformInt(0, 3); #Echo(From = s, Time = t) ~ Bernoulli(0.6); #Echo(Time = t) ~ Poisson(0.5);
        obs {x for Echo x : Time(x) == @0} = {A, B}; obs {x for Echo x : Time(x) == @1} = {C};
        random Boolean Big(Ship s) ~ Bernoulli(0.5);
        random Boolean Loud(Echo x) ~ Bernoulli(if Big(From(x)) == true then 0.9 else 0.2);
        obs Loud(A) = true; obs Loud(B) = false; obs Loud(C) = true;
        query size({s for Ship s}); query From(A) == From(C); query From(B) == null; query Big(From(C));
        """,
    ),
    "copies that may be garbled": (
        "near split trade",
        """
        type Ship; #Ship ~ UniformInt(1, 2); random Ship Of(Integer i) ~ UniformChoice({s for Ship s});
        random Integer Code(Ship s) ~ Binomial(17, 0.1);
        random Boolean Garbled(Integer i) ~ Bernoulli(0.3);
        random Integer Read(Integer i) ~ if Garbled(i) then UniformInt(0, 3) else Code(Of(i));
        obs Read(0) = 1; obs Read(1) = 1; obs Read(2) = 2;
        query size({s for Ship s}); query Of(0) == Of(1); query Code(Of(2)); query Garbled(0); query Garbled(2);
        """,
    ),
}  # fmt: skip
MISFIT = "query abs(Y(0) - Mean(Of(0))); query Mean(Of(1)); query abs(Y(0) - Y(1)) * toReal(Of(0) == Of(1));"
SEEN = "obs Y(0) = 0.5; obs Y(1) = 0.5; obs Y(2) = 0.5; obs Y(3) = 0.5;"
# The data are drawn along with the rest, so the observed values play no part.
CONTINUOUS = {
    "weights, means and precisions": (
        "conjugate.Weight birth near split trade",
        CHOICES.replace("CHOICE", "Categorical({s -> Weight(s) for Ship s})") + SEEN + MISFIT + """
        #Ship ~ UniformInt(1, 4); random Real Weight(Ship s) ~ Gamma(1.5, 2);
        random Real Mean(Ship s) ~ Gaussian(0, 9); random Real Precision(Ship s) ~ Gamma(2, 1);
        random Real Y(Integer i) ~ Gaussian(Mean(Of(i)), 1 / Precision(Of(i)));
        query Weight(Of(0)); query Precision(Of(0)); query sum({Weight(s) for Ship s});
        """,
    ),
    "no conjugacy, in groups that grow large": (
        "split trade",
        UNIFORM + MISFIT + """
        #Ship ~ UniformInt(1, 3); random Real Mean(Ship s) ~ UniformReal(-2, 2);
        random Real Y(Integer i) ~ Laplace(Mean(Of(i)), 2); obs Y(i) = 0.5 for Integer i : 0 <= i & i < 20;
        """,
    ),
    "vectors, covariances and shares": (
        "near split trade",
        UNIFORM + """
        #Ship ~ UniformInt(1, 3);
        random RealMatrix Mean(Ship s) ~ MultivarGaussian([0; 1], [4, 1; 1, 2]);
        random RealMatrix Spread(Ship s) ~ InverseWishart([3, 1; 1, 3], 7);
        random RealMatrix Taste(Ship s) ~ Dirichlet([1; 2; 0.5]);
        random RealMatrix Y(Integer i) ~ MultivarGaussian([1, 0.5; 0, 1] * Mean(Of(i)), Spread(Of(i)));
        random Integer Word(Integer i) ~ Discrete(Taste(Of(i)));
        obs Y(i) = [0; 0] for Integer i : 0 <= i & i < 4; obs Word(i) = 0 for Integer i : 0 <= i & i < 4;
        query abs(Y(0)[1] - Mean(Of(0))[1]); query Mean(Of(1))[0] ^ 2; query log(det(Spread(Of(0))));
        query Taste(Of(2))[Word(2)]; query abs(Y(0)[0] - Y(1)[0]) * toReal(Of(0) == Of(1));
        """,
    ),
    "a vector for each timestep": (
        "found split trade",
        ECHOES + """
        #Ship ~ Poisson(1); #Echo ~ Poisson(1); #Echo(From = s) ~ Poisson(2);
        random RealMatrix At(Ship s, Integer t) ~
          if t == 0 then MultivarGaussian([0; 0], eye(2))
          else MultivarGaussian([1, 1; 0, 1] * At(s, t - 1), 0.2 * eye(2));
        random Integer When(Echo x) ~ UniformInt(0, 2);
        random Real Y(Echo x) ~ if From(x) == null then Gaussian(0, 5) else Gaussian(At(From(x), When(x))[0], 0.5);
        obs Y(E1) = 0.0; obs Y(E2) = 0.0; obs Y(E3) = 0.0;
        query abs(Y(E1) - At(From(E1), When(E1))[0]); query abs(At(From(E1), 2)[1] - At(From(E1), 1)[1]);
        """,
    ),
    "tracks": (
        "found idle split trade",
        ECHOES + """
        #Ship ~ Poisson(1); #Echo ~ Poisson(1);
        random Real Rate(Ship s) ~ Gamma(4, 2); #Echo(From = s) ~ Poisson(Rate(s));
        random Real Speed(Ship s) ~ UniformReal(-1, 1);
        random Real At(Ship s, Integer t) ~ if t == 0 then Gaussian(0, 4) else Gaussian(At(s, t - 1) + Speed(s), 0.3);
        random Integer When(Echo x) ~ UniformInt(0, 2);
        random Real Y(Echo x) ~ if From(x) == null then Gaussian(0, 5) else Gaussian(At(From(x), When(x)), 0.5);
        obs Y(E1) = 0.0; obs Y(E2) = 0.0; obs Y(E3) = 0.0;
        query abs(Y(E1) - At(From(E1), When(E1))); query Rate(From(E2));
        query abs(At(From(E1), 2) - At(From(E1), 1) - Speed(From(E1))); query abs(Speed(From(E3)));
        """,
    ),
}  # fmt: skip


def assert_kept(kinds, text, exact):
    faults, moves = checks.invariance(text, exact, 1, worlds=20_000)
    assert [kind for kind in kinds.split() if not any(move.startswith(kind) for move in moves)] == []
    assert faults == []


@pytest.mark.parametrize(("kinds", "text"), DISCRETE.values(), ids=DISCRETE)
def test_moves_keep_the_posterior(kinds, text):
    assert_kept(kinds, text, posterior(text, budget=5_000_000))


@pytest.mark.parametrize(("kinds", "text"), CONTINUOUS.values(), ids=CONTINUOUS)
def test_moves_keep_the_joint_distribution(kinds, text):
    assert_kept(kinds, text, None)


def kernels(text, **options):
    return {move.name.partition(".")[0] for move in plan_sources([Source("model", text)], Options(**options)).sweep}


@pytest.mark.parametrize("kind", ["found", "idle", "split", "trade"])
def test_each_move_can_be_switched_off(kind):
    text = CONTINUOUS["tracks"][1]
    assert kernels(text) - kernels(text, without=(kind,)) == {kind}


def test_a_model_whose_newborns_fit_gets_no_regrouping():
    text = DISCRETE["a set for each timestep"][1]
    assert not kernels(text) & {"found", "near", "split", "trade"}
