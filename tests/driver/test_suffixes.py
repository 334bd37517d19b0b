"""A file holds what its name says, or is refused before any work."""

import json
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def coin(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.blog").write_text("random Boolean Heads ~ Bernoulli(0.5); query Heads;")


def test_the_suffix_chooses_the_form(call):
    assert call("explain", "m.blog", "-o", "m.json")[0] == call("compile", "m.blog", "-O", "0", "-o", "m.s")[0] == 0
    assert json.loads(Path("m.json").read_text())["format"] == 1
    assert ".globl" in Path("m.s").read_text()


@pytest.mark.parametrize(
    "words",
    [
        "simulate -o a.npz",
        "simulate --world a.csv",
        "compile -o a.bc",
        "explain -o a.jpg",
        "run -o a.csv -o a.npz",
        "simulate --world a.json --world a.txt",
        "run --world a.npz",
        "run --json -o a.png --plot a.png",
    ],
)
def test_a_name_that_would_mislead_is_refused(call, words):
    assert call(*words.split(), "m.blog")[0] == 2 and not list(Path().glob("a.*"))


@pytest.mark.parametrize(("start", "option"), [("a.json", "-o"), ("a.npz", "--shared-origins")])
def test_a_start_is_not_replaced_by_another_kind_of_file(call, start, option):
    Path(start).write_text("{}")
    status, _, said = call("run", "m.blog", "--init", start, option, start)
    assert status == 2 and "one of the input files" in said and Path(start).read_text() == "{}"
