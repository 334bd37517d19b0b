"""The `blogllvm` command, in a process of its own."""

import json
import re
import subprocess
import sys
from types import SimpleNamespace

import llvmlite.binding as llvm
import pytest

from tests.cases import case_answers, case_path

from .judging import chance, misses

RADAR = case_path("paper/radar")
MODEL = "random Boolean Rain ~ BooleanDistrib(0.2);\nrandom Boolean Wet ~ BooleanDistrib(if Rain then 0.9 else 0.1);\n"
EVIDENCE = "obs Wet = true;\nquery Rain;\n"
RAIN = [chance(0.18 / 0.26)]


def call(*arguments, text=None, status=0):
    command = [sys.executable, "-m", "blogllvm", *map(str, arguments)]
    child = subprocess.run(command, input=text or "", capture_output=True, encoding="utf-8", timeout=300)
    assert child.returncode == status, child.stderr
    assert "Traceback" not in child.stderr and "internal error" not in child.stderr
    return child


def run_json(*arguments, text=None):
    return json.loads(call("run", *arguments, "--json", text=text).stdout, parse_constant=pytest.fail)


class Printed(list):
    """A JSON report, shaped like a Result."""

    def __init__(self, report):
        super().__init__(SimpleNamespace(**query) for query in report["queries"])
        self.draws = report["draws"]


def test_run_with_no_options_prints_the_answers():
    child = call("run", RADAR)
    assert child.stderr == ""
    assert all(f"Kind(Reflector(E{index}))" in child.stdout for index in range(1, 7))
    assert re.search(r"Helicopter +0\.4[78]", child.stdout)


def test_json_is_right_and_a_seed_fixes_every_bit():
    options = (RADAR, "-n", 20_000, "-O", 0, "--seed")
    first, cached, fresh, other = (run_json(*options, *rest) for rest in ([7], [7], [7, "--no-cache"], [8]))
    assert {key: first[key] for key in ("format", "engine", "seed", "chains", "draws", "warnings")} == {
        "format": 1, "engine": "auto", "seed": 7, "chains": 4, "draws": 20_000, "warnings": []
    }  # fmt: skip
    assert misses(Printed(first), case_answers("paper/radar")) == []
    assert first | {"seconds": None} == cached | {"seconds": None} == fresh | {"seconds": None}
    assert first["queries"] != other["queries"]


def test_files_and_standard_input_make_one_model(tmp_path):
    (tmp_path / "model.blog").write_text(MODEL)
    (tmp_path / "evidence.blog").write_text(EVIDENCE)
    options = ("-n", 5000, "--seed", 1, "-O", 0)
    from_files = run_json(tmp_path / "evidence.blog", tmp_path / "model.blog", *options)
    from_both = run_json(tmp_path / "model.blog", "-", *options, text=EVIDENCE)
    assert misses(Printed(from_files), RAIN) == misses(Printed(from_both), RAIN) == []


def test_a_warning_goes_to_standard_error_and_is_no_failure():
    child = call("run", case_path("paper/blade-flash"), "--engine", "noblock", "-n", 1000, "-O", 0)
    assert "warning" in child.stderr and "Wing" in child.stderr
    assert "Wing" in child.stdout and "warning" not in child.stdout


def test_a_model_with_no_query_says_so():
    child = call("run", "-", "-n", 100, "-O", 0, text=MODEL)
    assert re.search("no quer(y|ies)", child.stdout + child.stderr)


def test_check_passes_a_good_model_and_places_the_error_in_a_bad_one(tmp_path):
    assert call("check", RADAR).stderr == ""
    (tmp_path / "model.blog").write_text(MODEL)
    (tmp_path / "typo.blog").write_text("obs Wet = true;\nquery Rian;\n")
    child = call("check", tmp_path / "model.blog", tmp_path / "typo.blog", status=1)
    assert child.stdout == ""
    assert child.stderr.startswith(f"{tmp_path / 'typo.blog'}:2:7: error: ")
    assert "^~~~" in child.stderr and "Rain" in child.stderr


def test_a_fault_at_run_time_exits_with_1():
    text = "random Real V ~ Gaussian(1, 1);\nrandom Real X ~ Gaussian(0, V);\nquery X;"
    child = call("run", "-", "-O", 0, "--json", text=text, status=1)
    assert child.stdout == ""
    assert re.match(r"\S+:2:\d+: error: .*variance", child.stderr)


@pytest.mark.parametrize(
    ("flag", "text"),
    [
        (
            "--memory-limit",
            "type T; #T ~ Poisson(1e7); random Real M(T t) ~ Gaussian(0, 1); query max({M(t) for T t});",
        ),
        ("--stack-limit", "fixed Integer F(Integer i) = if i < 0 then 0 else F(i + 1) % 7; query F(N);"),
    ],
    ids=["memory", "stack"],
)
def test_the_limit_flags_reach_the_chains(flag, text):
    child = call("run", "-", "-O", 0, flag, "3M", text=text + "random Integer N ~ Poisson(1);", status=1)
    assert "limit of 3M" in child.stderr and flag in child.stderr


def test_wrong_usage_exits_with_2():
    assert "--engine" in call("run", RADAR, "--engine", "fastest", status=2).stderr


def test_explain_names_the_moves_and_how_children_are_found():
    text = call("explain", RADAR).stdout
    assert all(words in text for words in ("Rotor", "Flickers", "inverse list of Reflector"))
    report = json.loads(call("explain", RADAR, "--json").stdout)
    assert report["format"] == 1
    (family,) = [f for f in report["families"] if any(move["kernel"] == "gibbs.Kind" for move in f["moves"])]
    assert family["leaves_core"] == ["Rotor"]


def test_the_module_verifies_and_a_reader_can_find_the_weight_loop():
    """Kind is the paper's WingType, and Reflector its Source."""
    llvm.parse_assembly(call("compile", RADAR, "--emit-ir").stdout).verify()
    kernel = call("compile", RADAR, "--function", "gibbs.Kind").stdout
    assert re.search(r'^define .*@"?gibbs\.Kind"?\(', kernel, re.MULTILINE)
    assert "Reflector.inverse" in kernel
    assert not re.search(r"^define .*gibbs\.Rotor", kernel, re.MULTILINE)
