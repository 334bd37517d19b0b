"""Every sampler in the race must sample the distribution that it is scored on."""

import math
import shutil

import numpy as np
import pytest
from scipy import special, stats

from benchmarks import baselines, figures, problems
from benchmarks.baselines.tabulated import conditionals
from benchmarks.network import read_network
from benchmarks.peers import jags
from blogllvm.core.show import show_model
from blogllvm.options import Options
from blogllvm.pipeline import core_model
from blogllvm.syntax.decoding import source_from_text

needs_gcc = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
needs_jags = pytest.mark.skipif(not shutil.which("jags"), reason="needs JAGS")

# Arms and values out of order, weights that do not sum to one, and parents of different sizes.
LAWN = """
type Sky; distinct Sky Clear, Grey, Storm;
type Tap; distinct Tap Off, On;
type Lawn; distinct Lawn Dry, Wet;
random Sky Weather ~ Categorical({Storm -> 1.0, Clear -> 6.0, Grey -> 3.0});
random Tap Hose ~ Categorical({Off -> 0.75, On -> 0.25});
random Lawn Grass ~ case [Weather, Hose] in {
  [Storm, On] -> Categorical({Wet -> 1.0}),
  [Clear, Off] -> Categorical({Dry -> 0.9, Wet -> 0.1}),
  [Clear, On] -> Categorical({Dry -> 0.2, Wet -> 0.8}),
  [Grey, Off] -> Categorical({Dry -> 0.6, Wet -> 0.4}),
  [Grey, On] -> Categorical({Dry -> 0.1, Wet -> 0.9}),
  [Storm, Off] -> Categorical({Dry -> 0.3, Wet -> 0.7})};
obs Grass = Wet;
query Weather;
"""


@pytest.fixture
def lawn(tmp_path):
    (tmp_path / "lawn.blog").write_text(LAWN)
    return read_network(tmp_path / "lawn.blog")


def assert_agree(runs, exact):
    """By Student's t over the runs, on every mean and on every probability that a short run can estimate."""
    limit = stats.t.isf(1e-7, len(runs) - 1)
    for index, wanted in enumerate(exact):
        answers = [run.answers[index] for run in runs]
        if "probs" in wanted:
            common = {value: share for value, share in wanted["probs"].items() if share > 0.01}
            pairs = [([answer["probs"].get(value, 0) for answer in answers], common[value]) for value in common]
        else:
            pairs = [([answer["mean"] for answer in answers], wanted["mean"])]
        for estimates, truth in pairs:
            assert abs(np.mean(estimates) - truth) <= limit * stats.sem(estimates)


def test_the_alarm_network_gives_the_exact_answers():
    alarm = problems.case_problem("alarm")
    network = read_network(alarm.path)
    axes = {name: axis for axis, name in enumerate(network.states)}
    factors = []
    for name, parents in network.parents.items():
        rows = np.array([network.tables[name][given] for given in network.combinations(parents)])
        if name in network.observed:
            rows = rows * (np.arange(rows.shape[1]) == network.observed[name])
        scope = (*parents, name)
        factors += [rows.reshape([len(network.states[each]) for each in scope]), [axes[each] for each in scope]]
    for name, exact in zip(network.queried, alarm.exact, strict=True):
        marginal = np.einsum(*factors, [axes[name]], optimize=("greedy", 10**6))
        probs = dict(zip(network.states[name], marginal / marginal.sum(), strict=True))
        assert probs == pytest.approx(exact["probs"], abs=1e-6)


def test_a_full_conditional_weighs_prior_and_children(lawn):
    blanket, rows = conditionals(lawn, "Weather")
    assert blanket == ["Hose"]
    assert np.allclose(rows, [[0.06, 0.12, 0.07], [0.48, 0.27, 0.1]])


def test_only_a_plain_network_is_read():
    with pytest.raises(ValueError, match="not a plain Bayes net"):
        read_network(problems.case_problem("pond").path)


def test_jags_tables_are_in_column_major_order(lawn):
    model = jags.network_model(lawn)
    assert "Grass ~ dcat(p.Grass[Weather, Hose, ])" in model.text
    cells = "0.9, 0.6, 0.3, 0.2, 0.1, 0.0, 0.1, 0.4, 0.7, 0.8, 0.9, 1.0"
    assert f"p.Grass <- structure(c({cells}), .Dim = c(3, 2, 2))\nGrass <- 2\n" in model.data


def test_jags_starts_each_point_at_the_nearest_centre():
    assert jags.mixture_model([-3.0, 1.9, 2.1, 12.0, 31.0]).start == "cluster <- c(1, 1, 2, 4, 8)\n"


def test_the_mixture_answer_matches_importance_sampling():
    points = problems.mixture_points(1000)
    exact = problems.mixture_answer(points)
    data, prior = np.array(points)[:, None], 4.0 * np.arange(8)
    guess = np.array([np.mean(points[cluster::8]) for cluster in range(8)])
    noise = np.random.default_rng(1).standard_normal((4000, 8))
    centres = guess + 0.13 * noise
    logs = np.array([np.log(np.exp(-0.5 * (data - each) ** 2).sum(1)).sum() for each in centres])
    weights = special.softmax(logs - 2 * ((centres - prior) ** 2).sum(1) + 0.5 * (noise**2).sum(1))
    for values, truth in ((centres[:, 3], exact["mean"]), ((centres[:, 3] - exact["mean"]) ** 2, exact["sd"] ** 2)):
        estimate = weights @ values
        assert abs(estimate - truth) < 5 * math.sqrt(weights**2 @ (values - estimate) ** 2)


def core(text):
    return core_model([source_from_text(text, "model")], Options())


def test_radar_at_six_blips_is_the_papers_model():
    assert show_model(core(problems.radar_text(6))) == show_model(core(problems.case_problem("radar").path.read_text()))


def test_radar_grows_in_proportion():
    text = problems.radar_text(60)
    assert "Helicopter -> Poisson(10), Plane -> Poisson(40)" in text
    assert "#Echo ~ Poisson(20)" in text
    flickers = [observation.value for observation in core(text).families["Flickers"].observations]
    assert (len(flickers), sum(flickers)) == (60, 10)


def test_the_mixture_observes_its_points():
    points = problems.mixture_points(24)
    assert [each.value for each in core(problems.mixture_text(points)).families["X"].observations] == points


@pytest.mark.parametrize("figure", figures.FIGURES, ids=lambda figure: figure.problem)
def test_a_figure_plots_a_value_that_its_query_takes(figure):
    assert figure.estimate(problems.case_problem(figure.problem).exact) > 0


@needs_gcc
@pytest.mark.parametrize("name", problems.NAMES)
def test_a_baseline_finds_the_exact_answers(name, tmp_path):
    problem = problems.problem(name, tmp_path)
    executable = baselines.build(problem, tmp_path)
    runs = [baselines.sample(executable, baselines.SWEEPS[name] // 20, seed) for seed in range(1, 21)]
    assert_agree(runs, problem.exact)


@needs_jags
def test_jags_finds_a_networks_answer(lawn, tmp_path):
    weights = {"Clear": 0.6 * 0.275, "Grey": 0.3 * 0.525, "Storm": 0.1 * 0.775}
    runs = jags.stretches(jags.network_model(lawn), tmp_path, seed=1, warmup=100, sweeps=2000, count=20)
    assert_agree(runs, [{"probs": {value: weight / sum(weights.values()) for value, weight in weights.items()}}])


@needs_jags
def test_jags_finds_the_mixtures_answer(tmp_path):
    points = problems.mixture_points(400)
    runs = jags.stretches(jags.mixture_model(points), tmp_path, seed=1, warmup=20, sweeps=50, count=20)
    assert_agree(runs, [problems.mixture_answer(points)])
