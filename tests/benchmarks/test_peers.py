"""Reading what other programs print, and how they end."""

import json
import math
import sys

import pytest
from click.testing import CliRunner

from benchmarks.__main__ import main
from benchmarks.peers import jags, java_blog, swift
from benchmarks.processes import Failure, Finished, execute
from benchmarks.scoring import Run

SWIFT_OUTPUT = """
init time: 0.000222s

sample time: 0.750000s (#iter = 2000)
>> query : Weather
Clear -> 0.75000000
Sky(#-1) -> 0.25000000
>> query : Centre(C[3])
Mean = -1.50000000   Var = 0.00721940
[-2.000000, -1.000000] -> 1.00000000
>> query : Count
-1 -> 0.40000000
2 -> 0.60000000
"""


def test_swift_output():
    answers = [{"probs": {"Clear": 0.75, "null": 0.25}}, {"mean": -1.5}, {"probs": {"-1": 0.4, "2": 0.6}}]
    assert swift.read_output(SWIFT_OUTPUT) == Run(0.75, 2000, answers)


def test_java_blog_output_has_log_weights():
    output = "Samples done: 500.  \tTime elapsed: 0.5 s.\nSamples done: 1000.  \tTime elapsed: 0.934 s.\n"
    results = [
        ["Count", [["1", 900 + math.log(3)], ["2", 900]]],
        ["Depth", [["1.0", math.log(3)], ["5.0E0", 0], ["null", 2]]],
    ]
    run = java_blog.read_output(output, json.dumps(results), [{"probs": {}}, {"mean": 0, "sd": 1}])
    assert (run.seconds, run.updates) == (0.934, 1000)
    assert run.answers[0]["probs"] == pytest.approx({"1": 0.75, "2": 0.25})
    assert run.answers[1] == pytest.approx({"mean": 2})


def test_output_without_a_time_is_a_failure():
    with pytest.raises(Failure, match="no time"):
        swift.read_output("init time: 0.1s\n")
    with pytest.raises(Failure, match="no time"):
        java_blog.read_output("Running for 10 samples...\n", "[]", [])


def test_coda_lines_and_jags_states_count_from_one():
    traces = jags.read_coda("Hose 1 2\ncentre[4] 3 4\n", "11  2\n12  1\n11  12.5\n12  11.5\n")
    assert traces == {"Hose": [2, 1], "centre[4]": [12.5, 11.5]}
    assert jags.summarise([2, 2, 2, 1], ("Off", "On")) == {"probs": {"On": 0.75, "Off": 0.25}}
    assert jags.summarise(traces["centre[4]"], None) == {"mean": 12}


def test_jags_is_not_charged_for_setting_up():
    lines = ("Compiling model graph\n", "/scratch\n", "Updating 20\n", "/scratch\n", "Updating 20\n", "/scratch\n")
    finished = Finished(lines, (0, 100, 100, 102, 102, 105), "", 106, 0)
    assert jags.stretch_seconds(finished, "/scratch") == [2, 3]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("print('starting'); raise SystemExit('Error: no such type')", "failed: Error: no such type"),
        ("import os; os.kill(os.getpid(), 15)", "ended with SIGTERM"),
    ],
)
def test_a_program_that_fails_is_reported(code, message):
    with pytest.raises(Failure, match=message):
        execute(sys.executable, "-c", code)


def test_a_program_that_hangs_is_stopped():
    with pytest.raises(Failure, match="stopped after"):
        execute(sys.executable, "-c", "import time; time.sleep(60)", time_limit=0.1)


def test_a_missing_program_is_reported(tmp_path):
    with pytest.raises(Failure, match="cannot run"):
        execute(tmp_path / "absent")


@pytest.mark.parametrize("arguments", [["radr"], ["--seeds", "1"], ["--swift", "absent"]])
def test_wrong_usage_is_refused_before_measuring(arguments):
    result = CliRunner().invoke(main, ["race", *arguments])
    assert result.exit_code == 2
    assert "Invalid value" in result.stderr
