"""Compiled models on data, against exact answers."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

import blogllvm
from blogllvm import cli

REGRESSION = """
fixed Real X(Integer i); fixed Real Noise;
random Real Slope ~ Gaussian(0, 1);
random Real Y(Integer i) ~ Gaussian(Slope * X(i), Noise);
random Integer Count(Integer i) ~ Poisson(2);
query Slope;
"""
ECHOES = """
type Craft; type Echo; origin Craft Source(Echo);
#Craft ~ Poisson(1); #Echo(Source = c) ~ Poisson(1); #Echo ~ Poisson(1);
random Boolean Loud(Echo x) ~ if Source(x) == null then Bernoulli(0.1) else Bernoulli(0.8);
query Source(a) == null;
"""


def assert_slope(mean, mcse, x, y, noise):
    x, y = np.array(x, float), np.array(y, float)
    x, y = x[~np.isnan(y)], y[~np.isnan(y)]
    assert abs(mean - x @ y / (noise + x @ x)) <= 5 * mcse + 1e-9


def slope(model):
    answer = model.sample(2000)["Slope"]
    return answer.mean, answer.mcse


def test_new_data_of_another_length_runs_on_the_same_code():
    random = np.random.default_rng(1)
    waiting = blogllvm.compile(REGRESSION, opt=0, cache=False)
    with pytest.raises(blogllvm.BlogError, match="`X` has no value"):
        waiting.sample(10)
    x, y = random.normal(size=(2, 500))
    y[3] = np.nan
    given = y[:30].copy()
    short = waiting.with_data(X=x[:30], Y=given, Noise=2)
    given[:] = 99
    long = short.with_data({"X": x}, Y=y)
    assert long._executable.library is short._executable.library
    assert_slope(*slope(long), x, y, 2)
    assert_slope(*slope(short), x[:30], y[:30], 2)
    with pytest.raises(blogllvm.BlogError, match=r"data\['Count'\]\[1\]"):
        long.with_data(Count=[1, -1]).sample(10)


def test_a_table_is_set_evidence():
    # One loud echo. A craft has no echo with chance 1/e and one with chance 1/e, so the odds are 0.1 to 0.8/e.
    answer = blogllvm.compile(ECHOES, data={"Echo": {"name": ["a"], "Loud": [True]}}, opt=0).sample(20_000)[0]
    assert abs(answer.probs["true"] - 0.1 / (0.1 + 0.8 / np.e)) < 5 * answer.mcse


def test_the_command_line_never_serves_stale_data(folder, monkeypatch, capsys):
    def call(*arguments):
        monkeypatch.setattr(
            sys, "argv", ["blogllvm", *arguments, "m.blog", "--data", "d.csv", "--data", "Noise=n.json"]
        )
        with pytest.raises(SystemExit) as exit:
            cli.main()
        return exit.value.code, *capsys.readouterr()

    monkeypatch.setenv("BLOGLLVM_CACHE_DIR", str(folder / "cache"))
    Path("m.blog").write_text(REGRESSION)
    Path("n.json").write_text("0.5")
    for count in (40, 50):
        x, y = np.random.default_rng(count).normal(size=(2, count)).tolist()
        Path("d.csv").write_text("X,Y\n" + "".join(f"{a},{b}\n" for a, b in zip(x, y, strict=True)))
        status, out, _ = call("run", "--json", "-n", "2000", "-O", "0", "--query", "Slope > 99")
        answer, extra = json.loads(out)["queries"]
        assert (status, extra["query"]) == (0, "Slope > 99")
        assert_slope(answer["mean"], answer["mcse"], x, y, 0.5)
    assert len(list((folder / "cache").iterdir())) == 1
    assert call("run", "-o", "d.csv")[0] == call("run", "--without", "luck")[0] == 2
    Path("d.csv").write_text("X,Y,Notes\n1,2,a\n")
    assert "d.csv:1:5: warning: the column `Notes` matches nothing" in call("check")[2]
    Path("d.csv").write_text("Xs,Y\n1,2\n")
    status, _, said = call("check")
    assert status == 1 and "`X` has no value" in said and "`Xs` matches nothing" in said


def test_a_loaded_matrix_is_read_again():
    Path("m.blog").write_text('fixed RealMatrix M = loadRealMatrix("m.txt"); query M[0][1];')
    for value in (2, 3):
        Path("m.txt").write_text(f"1 {value}\n4 5\n")
        assert blogllvm.load("m.blog", opt=0).sample(10)[0].mean == value


@pytest.mark.parametrize(("obs", "scans"), [([], 7), (["{x for Blip x : Scan(x) == @9} = {}"], 8)])
def test_a_table_covers_the_timesteps_from_its_first_to_its_last(obs, scans):
    text = """type Blip; origin Timestep Scan(Blip);
        random Real Rate ~ Gamma(1, 1); #Blip(Scan = t) ~ Poisson(Rate); query Rate;"""
    answer = blogllvm.compile(text, data={"Blip": {"Scan": [2, 8]}}, obs=obs, opt=0).sample(2000)["Rate"]
    assert abs(answer.mean - 3 / (1 + scans)) <= 5 * answer.mcse + 1e-9


def test_ids_that_differ_only_in_leading_zeros_are_reported():
    text = "type Site; random Real R ~ Gamma(1, 1); random Integer N(Site s) ~ Poisson(R); query R;"
    model = blogllvm.compile(text, data={"Site": ["007", "7"], "N": [3, 3]}, opt=0)
    assert any("`007` and `7` are read as one" in warning.message for warning in model.sample(10, seed=1).warnings)
