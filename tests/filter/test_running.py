"""What the filter keeps, what it warns of, and how it fails."""

import pytest

from blogllvm import BlogError
from blogllvm.driver.chain import Chain
from blogllvm.program.protocol import STORED, Command
from blogllvm_rt.arrays import MEMORY_USED

from ..end_to_end.judging import build, doubts
from .exact import run
from .test_answers import BORN

WALK = """
    random Real X(Timestep t) ~ Gaussian(if t == @0 then 0.0 else 0.9 * X(prev(t)), 1);
    random Real Y(Timestep t) ~ Gaussian(X(t), 1);
"""
RADAR = """
    type Plane; type Blip; origin Plane Source(Blip); origin Timestep Time(Blip);
    #Plane ~ UniformInt(1, 2); #Blip(Source = a, Time = t) ~ Bernoulli(0.7);
    random Real Spot(Plane a, Timestep t) ~ Gaussian(if t == @0 then 0.0 else 0.9 * Spot(a, prev(t)), 1);
    random Real Place(Blip b) ~ Gaussian(Spot(Source(b), Time(b)), 1);
"""


def long_model(steps):
    text = f"{WALK}{BORN}{RADAR} obs Y(t) = 0.5 for Timestep t : t < @{steps}; query X(@0) - X(@{steps});"
    text += f"obs Noise(t) = 1 for Timestep t : t < @{steps};"
    blips = (f"obs {{b for Blip b : Time(b) == @{t}}} = {{b{t}}}; obs Place(b{t}) = 0.5;" for t in range(steps))
    return build(text + "".join(blips), engine="pf")


def test_neither_memory_nor_code_grows_with_the_timesteps():
    sizes = []
    for model in map(long_model, (60, 600)):
        with Chain(model._executable) as chain:
            chain[STORED] = 1
            chain.run(Command.START)
            chain.run(Command.SAMPLE, 200)
            sizes.append((chain[MEMORY_USED.name], model.ir(0).count("\n")))
        assert not model._executable.program.warnings
    assert sizes[1][0] <= 2 * sizes[0][0]  # an array may double once more
    assert sizes[1][1] == sizes[0][1]


def test_it_says_when_it_must_keep_the_past():
    text = WALK + "obs Y(t) = 0.5 for Timestep t : t < @80; query sum({X(t) for Timestep t : t < @80});"
    model = build(text, engine="pf")
    assert "keeps the past of X" in model.sample(100, seed=1).warnings[0].message
    assert "at most 80 of its timesteps" in model.explain()


def test_evidence_on_a_chosen_variable_keeps_no_past_and_warns_if_the_variable_is_static():
    text = """
        random Integer Pick(Timestep t) ~ UniformInt(0, 1);
        random Real Reading(Integer k, Timestep t) ~ Gaussian(k, 1); random Real Level(Integer k) ~ Gaussian(k, 1);
        obs Reading(Pick(t), t) = 0.5 for Timestep t : t < @80; obs Level(Pick(@3)) = 0.5;
        query Level(Pick(@1));
    """
    (warning,) = build(text, engine="pf")._executable.program.warnings
    assert "later evidence gives Level exact values" in warning.message


def test_collapse_is_reported():
    text = """
        random Real Drift ~ Gaussian(0, 1);
        random Real X(Timestep t) ~ Gaussian(if t == @0 then 0.0 else X(prev(t)) + Drift, 1);
        random Real Y(Timestep t) ~ Gaussian(X(t), if t == @7 then 1e-6 else 1.0);
        obs Y(t) = 0.5 for Timestep t : t < @30;
        query Drift;
    """
    messages = " ".join(doubts(run(text, 2000)))
    assert "collapsed at @7" in messages
    assert "does not change with time: Drift" in messages


def test_a_step_that_no_particle_survives_names_its_observation():
    text = """
        random Integer N(Timestep t) ~ if t == @0 then UniformInt(0, 3) else UniformInt(N(prev(t)), 3);
        random Integer Seen(Timestep t) = N(t) + 1;
        obs Seen(@0) = 3;
        obs N(@1) = 3;
        obs N(@2) = 1;
        obs N(@3) = 3;
    """
    model = build(text, engine="pf")
    for length in ({"draws": 500}, {"seconds": 0.1}):
        with pytest.raises(BlogError, match=r":6:\d+: error: none of \d+ particles agrees"):
            model.sample(**length, seed=1)


def test_a_fault_in_a_carried_variable_counts_only_if_something_reads_it():
    text = """
        random Real V(Integer k, Timestep t) ~ Gaussian(if t == @0 then 0.0 else V(k, prev(t)), abs(k - 1.0));
        query V(0, @5); query V(2, @5);
    """
    assert run(text)[0].sd == pytest.approx(6**0.5, rel=0.05)
    with pytest.raises(BlogError, match=r"variance of Gaussian must be .*, in V\(1, @?0\)"):
        run(text + "query V(1, @5);")


@pytest.fixture(scope="module")
def walk():
    return build(WALK + "obs Y(t) = 0.5 for Timestep t : t < @20; query X(@19);", engine="pf")


def test_a_seed_fixes_the_result(walk):
    first, again, other = (walk.sample(4001, seed=seed).as_json() | {"seconds": 0, "seed": 0} for seed in (1, 1, 2))
    assert first == again != other
    assert first["draws"] == 4001


def test_a_timed_run_forgets_its_trials(walk):
    timed, counted = walk.sample(seconds=0.5), walk.sample(20000, seed=1)
    assert abs(timed[0].mean - counted[0].mean) < 8 * counted[0].sd * (1 / timed.draws + 1 / counted.draws) ** 0.5
    assert "log evidence" in str(timed)
