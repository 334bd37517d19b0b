import csv
import itertools
import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import blogllvm
from blogllvm.cli.commands import blogllvm as command
from blogllvm.worlds.shared_origins import _together

FOXES = Path(__file__).parents[2] / "examples" / "foxes.blog"
BLIPS = """
type Craft; type Blip; origin Craft Source(Blip);
#Craft ~ UniformInt(0, 2);
random Boolean Big(Craft c) ~ Bernoulli(0.3);
#Blip(Source = c) ~ Poisson(1);
#Blip ~ Poisson(0.5);
random Boolean Loud(Blip b) ~ Bernoulli(if Source(b) == null then 0.4 else if Big(Source(b)) then 0.95 else 0.1);
"""
NAMED = "obs {b for Blip b} = {x, y, z}; obs Loud(x) = true; obs Loud(y) = true; obs Loud(z) = false;"
# A distinct blip that might be in the set keeps its members from becoming constants.
UNPINNED = "distinct Blip Old; random Boolean Odd ~ Bernoulli(1e-9);" + NAMED.replace("b}", "b : b != Old | Odd}")
DRAWS = 16_000


def together(weighted):
    pairs = [(weight, [[a == b and a is not None for a in own] for b in own]) for weight, own in weighted]
    return sum(weight * np.array(matrix) for weight, matrix in pairs) / sum(weight for weight, _ in pairs)


def blip_worlds():
    for count in range(3):
        for big, sources in itertools.product(
            itertools.product([True, False], repeat=count), itertools.product([None, *range(count)], repeat=3)
        ):
            weight = math.exp(-count) * math.prod(0.3 if each else 0.7 for each in big)
            for source, is_loud in zip(sources, [True, True, False], strict=True):
                rate, chance = (0.5, 0.4) if source is None else (1, 0.95 if big[source] else 0.1)
                weight *= rate * (chance if is_loud else 1 - chance)
            yield weight, sources


def fox_worlds():
    offsets = np.array([64, 66, 75]) - 70
    for count in range(1, 5):
        for shown in itertools.product(range(count), repeat=3):
            covariance = 64 * np.equal.outer(shown, shown) + 9 * np.eye(3)
            density = math.exp(-offsets @ np.linalg.solve(covariance, offsets) / 2) / np.linalg.det(covariance) ** 0.5
            yield density / count**3, shown


def assert_near(shared, exact, draws_per_independent):
    assert shared.probs == pytest.approx(exact, abs=4.5 * 0.5 * (draws_per_independent / shared.draws) ** 0.5)


@cache
def blips():
    return blogllvm.compile(BLIPS + NAMED, engine="gibbs", opt=0)


@pytest.mark.parametrize("form", ["held", "general", "unpinned"])
def test_shared_sources_are_exact(form):
    text = BLIPS + (UNPINNED if form == "unpinned" else NAMED)
    model = blips() if form == "held" else blogllvm.compile(text, engine="gibbs", general=True, opt=0)
    shared = model.sample(DRAWS, chains=2, seed=1, shared_origins=True).shared_origins()
    assert (shared.function, shared.labels, shared.draws) == ("Source", ("x", "y", "z"), 2 * DRAWS)
    assert_near(shared, together(blip_worlds()), 30)
    assert shared["z", "x"] == shared.probs[0, 2]


def test_shared_choices_are_exact_from_a_given_start_and_over_a_run_that_is_thinned():
    init = {"objects": {"Fox": {"only": {"Length": 0}}}}
    result = blogllvm.load(FOXES, opt=0).sample(70_000, chains=1, seed=1, shared_origins=True, init=init)
    shared = result.shared_origins("Shown")
    assert (shared.labels, shared.draws) == (("P[0]", "P[1]", "P[2]"), 17_500)
    assert_near(shared, together(fox_worlds()), 4)
    assert shared.to_pandas().loc["P[0]", "P[2]"] == shared.probs[0, 2]


def test_recording_changes_no_draw():
    plain, recorded = (blips().sample(300, seed=3, shared_origins=wanted) for wanted in (False, True))
    assert plain.world(2) == recorded.world(2)
    with pytest.raises(ValueError, match="shared_origins=True"):
        plain.shared_origins()


def test_they_survive_saving_pickling_and_executors(tmp_path):
    result = blips().sample(300, seed=3, shared_origins=True)
    result.save(tmp_path / "run.npz")
    with ThreadPoolExecutor(2) as executor:
        elsewhere = blips().sample(300, seed=3, shared_origins=True, executor=executor)
    for other in (blogllvm.Result.load(tmp_path / "run.npz"), pickle.loads(pickle.dumps(result)), elsewhere):
        assert np.array_equal(other.shared_origins().probs, result.shared_origins().probs)
        assert other.world(3) == result.world(3)


@pytest.mark.parametrize("groups", [2, 40, 2**17])
def test_pairs_are_counted_exactly(groups):
    rows = np.random.default_rng(groups).integers(-1, groups, (600, 50), np.int32)
    rows[:, :3] = 1, 1, 1 + 2**16 * (groups > 2**16)
    equal = (rows[:, :, np.newaxis] == rows[:, np.newaxis]) & (rows[:, np.newaxis] >= 0)
    assert np.array_equal(_together(rows), equal.sum(axis=0))


def test_what_cannot_be_shared_is_refused():
    with pytest.raises(blogllvm.BlogError, match=r"(?s)for `Loud`.*Source"):
        blips().sample(10, shared_origins="Loud")
    with pytest.raises(ValueError, match="no chain of worlds"):
        blogllvm.compile("random Real X ~ Gaussian(0, 1); query X;", engine="lw", opt=0).sample(10, shared_origins=True)


def test_the_command_line_writes_matrices_and_worlds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.blog").write_text(BLIPS)
    Path("blips.json").write_text(json.dumps({"Blip": {"id": ["=1+1", 'a,"b"'], "Loud": [True, False]}}))
    Path("world.json").write_text('{"objects": {"Craft": {}}}')

    def run(*more):
        arguments = "run model.blog --data blips.json --engine gibbs -O0 -n 200 --seed 1 --init world.json"
        return CliRunner().invoke(command, [*arguments.split(), *more], catch_exceptions=False)

    for name in ("s.csv", "Source=s.json", "s.npz"):
        assert run("--shared-origins", name, "--world", "last.json").exit_code == 0
    with open("s.csv", newline="") as file:
        header, *rows = csv.reader(file)
    written, arrays = json.loads(Path("s.json").read_text()), np.load("s.npz")
    assert header == ["Source (format 1)", "'=1+1", 'a,"b"']
    assert written["labels"] == ["=1+1", 'a,"b"'] == list(arrays["labels"])
    assert np.array([row[1:] for row in rows], float) == pytest.approx(arrays["probs"], abs=1e-5)
    assert np.array(written["probs"]) == pytest.approx(arrays["probs"], abs=1e-5)
    assert set(json.loads(Path("last.json").read_text())["objects"]["Blip"]) == set(written["labels"])
    for wrong in (
        ["--shared-origins", "s.txt"],
        ["--world", "model.blog"],
        ["--engine", "lw"],
        ["--world", "w", "-o", "w"],
    ):
        assert run(*wrong).exit_code == 2
