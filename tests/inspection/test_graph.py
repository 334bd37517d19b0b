"""The model's graph, and its contingent edges."""

import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

import blogllvm
from blogllvm.cli.inspection import explain
from blogllvm.cli.output import OutputError
from tests.end_to_end.judging import build

from .models import HOSTILE, ROTOR, STRINGS

needs_dot = pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")


def edges(dot):
    names = dict(re.findall(r'(n\d+) \[label="(.*?)", shape', dot))
    found = re.findall(r'(n\d+) -> (n\d+)(?: \[style=dashed, label="(.*)"\])?;', dot)
    return {(names[a], names[b]): " ".join(label.replace("\\n", " ").split()) for a, b, label in found}


def test_only_the_contingent_edge_has_a_label():
    assert edges(build(ROTOR).graph()) == {
        ("Kind", "Rotor"): "",
        ("Kind", "Flash"): "",
        ("Rotor", "Flash"): "Kind = Helicopter",
    }


def test_an_unknown_argument_makes_an_edge_contingent():
    dot = blogllvm.load(Path(__file__).parents[2] / "examples/radar.blog", opt=0).graph()
    found = edges(dot)
    assert found["Rotor(c)", "Flickers(x)"] == "Kind(Reflector(x)) ≠ Plane, Reflector(x) = c"
    assert found["#Craft(Kind = k)", "#Echo(Reflector = c)"] == ""
    assert re.findall(r'label="(\w+)[^"]*".*style=filled', dot) == ["obs", "Flickers"]


@pytest.mark.parametrize(
    ("mean", "label"),
    [
        ("if A then X else 2 * X", ""),
        ("case A in {true -> X, false -> 2 * X}", ""),
        ("if !A then X else 0.0", "A = false"),
        ("if A then 0.0 else if B then X else 1.0", "A = false, B = true"),
        ("case [A, B] in {[true, true] -> X, [false, false] -> X}", "A = true, B = true or A = false, B = false"),
        ("if A & X > 0 then 1.0 else 0.0", "A = true"),
    ],
)
def test_a_label_says_when_the_parent_is_read(mean, label):
    text = "random Boolean A ~ BooleanDistrib(0.5); random Boolean B ~ BooleanDistrib(0.5);"
    text += f"random Real X ~ Gaussian(0, 1); random Real Y ~ Gaussian({mean}, 1);"
    assert edges(build(text).graph())["X", "Y"] == label


@needs_dot
def test_strings_are_drawn_as_they_are_written():
    svg = subprocess.run(["dot", "-Tsvg"], input=build(STRINGS).graph().encode(), capture_output=True, check=True)
    tree = ElementTree.fromstring(svg.stdout)
    assert not [each for each in tree.iter() if each.tag.endswith("script")]
    assert f"S = {HOSTILE}" in [each.text.strip() for each in tree.iter() if each.tag.endswith("text")]


@needs_dot
@pytest.mark.parametrize(
    ("suffix", "start"), [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF"), ("dot", b"//")]
)
def test_the_suffix_chooses_the_picture(tmp_path, suffix, start):
    path = tmp_path / f"model.{suffix}"
    assert CliRunner().invoke(explain, ["-", "--graph", "-o", str(path)], input=ROTOR).exit_code == 0
    assert path.read_bytes().startswith(start)


def test_a_picture_without_graphviz_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    error = CliRunner().invoke(explain, ["-", "--graph", "-o", str(tmp_path / "model.svg")], input=ROTOR).exception
    assert isinstance(error, OutputError) and "apt install graphviz" in str(error)
    assert "not .bmp" in CliRunner().invoke(explain, ["-", "--graph", "-o", "model.bmp"], input=ROTOR).output
