import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import blogllvm
from blogllvm import BlogError
from blogllvm.cli.simulate import simulate
from blogllvm.inputs import Inputs
from blogllvm.options import Options
from blogllvm.simulation import Simulation
from blogllvm.syntax.decoding import source_from_text

from .starting import agree, built, world_after

RADAR = """
type Craft; type Blip; origin Craft Source(Blip); origin Timestep Scan(Blip);
#Craft ~ Poisson(2);
random Real Place(Craft c) ~ Gaussian(0, 100);
#Blip(Source = c, Scan = t) ~ Poisson(1);
#Blip(Scan = t) ~ Poisson(3);
random Real Range(Blip b) ~ Gaussian(if Source(b) == null then 0.0 else Place(Source(b)), 1);
"""
LINE = """
fixed Real X(Integer i);
random Real Slope ~ Gaussian(0, 100);
random Real Mean(Integer i) ~ Slope * X(i);
random Real Y(Integer i) ~ Gaussian(Mean(i), 1);
query Slope;
"""
WALK = """
random Real Level(Timestep t) ~ Gaussian(if t == @0 then 0.0 else Level(prev(t)), 1);
random Real Gauge(Timestep t) ~ Gaussian(Level(t), 1);
query Level(@4);
"""


def drawn(text, worlds=None, *, data=None, as_world=False, seed=1, **choices):
    inputs = Inputs((source_from_text(text, "model.blog"),)).with_data(data)
    return Simulation(inputs, Options(), seed=seed, **choices).run(worlds, as_world)


def assert_mean(values, mean, variance):
    assert np.mean(values) == pytest.approx(mean, abs=4.5 * (variance / len(values)) ** 0.5)


def test_sets_have_their_prior_sizes_whatever_the_evidence():
    evidence = "obs {b for Blip b : Scan(b) == @0} = {}; obs {b for Blip b : Scan(b) == @1} = {x}; obs Range(x) = 50.0;"
    with pytest.warns(UserWarning, match="no Blip with Scan = [01]"):  # about one world in 40 has an empty scan
        worlds = drawn(RADAR + evidence + "query Source(unknown);", 600)
    assert_mean([len(world["Craft"]) for world in worlds], 2, 2)
    assert_mean([len(world["Blip"]) for world in worlds], 10, 10 + 4 * 2)
    assert {blip["Scan"] for world in worlds for blip in world["Blip"]} == {0, 1}
    places = [({None: 0} | {craft["name"]: craft["Place"] for craft in w["Craft"]}, w["Blip"]) for w in worlds]
    assert_mean([(blip["Range"] - place[blip["Source"]]) ** 2 for place, blips in places for blip in blips], 1, 2)
    # A blip's number says nothing of where it came from.
    assert_mean([blips[0]["Scan"] - blips[-1]["Scan"] for _, blips in places if blips], 0, 0.5)


@pytest.mark.filterwarnings("ignore:A world has no Blip")
def test_radar_reads_its_own_blips_and_starts_at_their_truth():
    data, truth = drawn(RADAR, over={"Scan": 3}, only="Scan,Range"), drawn(RADAR, over={"t": 3}, as_world=True)
    assert list(data) == ["Blip"] and list(data["Blip"][0]) == ["name", "Scan", "Range"]
    world = world_after(built(RADAR, False, json.dumps(data)), truth)["objects"]
    assert [*world["Craft"].values()] == [*truth["objects"]["Craft"].values()]
    assert len(world["Blip"]) == len(data["Blip"])
    assert all(agree(row, world["Blip"][row["name"]]) for row in data["Blip"])


def test_a_whole_world_of_objects_reads_back_as_data():
    text = RADAR.replace(", Scan = t", "").replace("(Scan = t)", "").replace("origin Timestep Scan(Blip);", "")
    data = next(world for world in drawn(text, 20) if world["Craft"] and world["Blip"][0]["Source"])
    queries = ["size({c for Craft c})", "Source(Blip[0])", "Place(Craft[0])"]
    count, source, place = blogllvm.compile(text, data=data, query=queries, engine="gibbs", opt=0).sample(20, seed=1)
    assert (count.probs, source.probs) == ({str(len(data["Craft"])): 1}, {data["Blip"][0]["Source"]: 1})
    assert place.mean == pytest.approx(data["Craft"][0]["Place"])


def test_a_regression_keeps_its_covariates():
    x = np.linspace(-2, 2, 400)
    model = blogllvm.compile(LINE, data={"X": x}, opt=0)
    truth, data = model.simulate(seed=5), model.simulate(seed=5, only="Y")
    assert list(truth) == ["Slope", "Y"] and data == {"Y": truth["Y"]}
    assert_mean((data["Y"] - truth["Slope"] * x) ** 2, 1, 2)
    slope, precision = model.with_data(data).sample(1000, seed=1)["Slope"], x @ x + 0.01
    assert slope.mean == pytest.approx(x @ data["Y"] / precision, abs=4.5 * slope.mcse + 1e-9)
    assert drawn(LINE, data={"X": x}, seed=5, only=["Mean"])["Mean"] == pytest.approx(truth["Slope"] * x)


def test_a_series_goes_through_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("walk.blog").write_text(WALK)
    arguments = "walk.blog --over t=2:5 --only Gauge -n 2 --seed 1 -o gauge-{}.csv --world truth-{}.json"
    assert CliRunner().invoke(simulate, arguments, catch_exceptions=False).exit_code == 0
    times, gauge, version = np.loadtxt("gauge-1.csv", delimiter=",", skiprows=1).T
    assert list(times) == [2, 3, 4] and set(version) == {1}
    assert list(json.loads(Path("truth-1.json").read_text())["values"]["Gauge"].values()) == list(gauge)
    level = blogllvm.load("walk.blog", data="gauge-1.csv", opt=0).sample(2000, seed=1, init="truth-1.json")[0]
    exact = (times + 1) @ np.linalg.solve(np.minimum.outer(times, times) + 1 + np.eye(3), gauge)
    assert level.mean == pytest.approx(exact, abs=4.5 * level.mcse + 1e-9)


def test_a_series_has_its_prior_and_runs_as_far_as_the_evidence():
    worlds = drawn(WALK + "obs Gauge(@0) = 99.0; obs Gauge(@3) = 99.0;", 500)
    assert {(len(world["Level"]), len(world["Gauge"])) for world in worlds} == {(4, 4)}
    assert_mean([world["Gauge"][3] ** 2 for world in worlds], 5, 50)


def test_every_type_of_value_reads_back():
    text = """
    type Box; distinct Box A, B;
    random String Word(Box b) ~ Categorical({"é, \\"x\\"" -> 1, "=1" -> 1});
    random RealMatrix Spot(Integer i) ~ MultivarGaussian([0; 0], [1, 0; 0, 1]);
    random Real Count ~ Poisson(30);
    random Box Pick(Boolean side, Integer i) ~ UniformChoice({b for Box b});
    query Word(B); query Spot(1)[1]; query Count; query Pick(true, 1);
    """
    data = json.loads(json.dumps(drawn(text, over={"i": 2})))
    word, spot, count, pick = blogllvm.compile(text, data=data, engine="gibbs", opt=0).sample(10, seed=1)
    assert (word.probs, pick.probs) == ({data["Word"]["B"]: 1}, {data["Pick"]["true"]["1"]: 1})
    assert (spot.mean, count.mean) == pytest.approx((data["Spot"][1][1][0], data["Count"]))


@pytest.mark.parametrize(
    ("text", "choices", "said"),
    [
        (WALK, {}, "to simulate `Gauge`, `t` needs a range"),
        (RADAR, {"only": "Range"}, "`Scan` needs a range"),
        (WALK, {"over": {"day": 3}}, "`day` is no Integer or Timestep parameter"),
        (WALK, {"only": "Guage"}, "did you mean `Gauge`"),
        ("type T; distinct T A; #T ~ Poisson(1);", {"only": "T"}, "cannot be written as data"),
        ("random Real X ~ Gaussian(0, 1); random Real Y ~ Gaussian(0, -X * X - 1);", {}, "variance"),
    ],
)
def test_what_cannot_be_simulated_is_refused(text, choices, said):
    with pytest.raises(BlogError, match=said):
        drawn(text, **choices)


@pytest.mark.parametrize("file", ["y.json", "y.csv"])
def test_a_file_has_a_version_which_is_checked(file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.blog").write_text("random Real Y(Integer i) ~ Gaussian(0, 1); query Y(0);")
    assert CliRunner().invoke(simulate, f"m.blog --over i=1 --seed 1 -o {file}").exit_code == 0
    result = blogllvm.load("m.blog", data=file, opt=0).sample(10, seed=1)
    assert result[0].sd == 0 and not result.warnings
    Path(file).write_text(Path(file).read_text().replace('format": 1', 'format": 2').replace(",1\n", ",2\n"))
    with pytest.raises(BlogError, match="is in format `2"):
        blogllvm.load("m.blog", data=file)


@pytest.mark.parametrize(("text", "fate"), [("NA", "unobserved"), ("", "unobserved"), (" x", "'x'")])
def test_a_string_that_would_not_read_back_is_reported(text, fate):
    with pytest.warns(UserWarning, match=f"for Code, which will read back as {fate}"):
        drawn(f'random String Code ~ Categorical({{"{text}" -> 1}});')
