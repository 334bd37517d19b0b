"""Each stage as text, for this machine and for others."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from llvmlite import binding as llvm

import blogllvm
from blogllvm.cli.compile import compile_model
from tests.end_to_end.judging import build

from .models import HOSTILE, STRINGS, SWITCH, switch

RADAR = Path(__file__).parents[2] / "examples/radar.blog"


@pytest.fixture(scope="module")
def model():
    return switch()


@pytest.fixture(scope="module")
def radar():
    return blogllvm.load(RADAR, opt=0)


def test_the_typed_model_shows_types_and_conversions():
    text = build("random Integer N ~ Poisson(2); random Real X ~ Gaussian(N, 1); query X;").show("typed")
    assert "Gaussian(to_real(N: Integer): Real, 1.0: Real): Real" in text


@pytest.mark.parametrize(
    ("stage", "wanted", "unwanted"),
    [
        ("typed", "random Span Rotor(Craft c)", "Flickers"),
        ("core", "random Span Rotor(Craft c) ~ if Kind(c) == Helicopter", "Flickers"),
        ("facts", "site 0: Kind(c); always read, a switch", "Flickers (line"),
        ("plan", "gibbs.Rotor: Update of Rotor", "gibbs.Kind"),
        ("raw-ir", "@gibbs.Rotor(", "@gibbs.Kind("),
        ("asm", "gibbs.Rotor:", "gibbs.Kind:"),
    ],
)
def test_a_function_is_picked_out_of_every_stage(radar, stage, wanted, unwanted):
    picked = radar.show(stage, function="gibbs.Rotor")
    assert wanted in picked and unwanted not in picked
    with pytest.raises(ValueError, match="did you mean 'Rotor'"):
        radar.show(stage, function="Roter")


def test_objects_are_picked_by_type_origin_or_number_statement(radar):
    assert "gibbs.Kind" in radar.show("plan", function="Kind")
    assert "birth.Craft" in radar.show("plan", function="Craft")
    assert "#Craft(Kind) (line 11)" in radar.show("facts", function="#Craft")
    assert "define" in radar.show("raw-ir", function="#Craft")


def test_the_facts_say_why_a_family_is_general():
    text = "random Integer N ~ Geometric(0.5); random Real X(Integer i) ~ Gaussian(0, 1);"
    model = build(text + "random Real Y ~ Gaussian(X(N), 1); obs Y = 1.0; query N;")
    assert "form: general, because the argument i of X has no bound" in model.show("facts", function="X")
    assert "N: " in model.show("plan").partition("The general form moves")[2]


def test_a_filter_has_a_plan():
    text = "random Real X(Timestep t) ~ if t == @0 then Gaussian(0, 1) else Gaussian(X(prev(t)), 1); query X(@9);"
    assert re.search(r"X: \d+ in its row", build(text, engine="pf").show("plan"))


def test_optimisation_comes_after_the_raw_ir(model):
    assert "alloca i64" in model.show("raw-ir", opt=2)
    assert "alloca i64" not in model.ir(2)


@pytest.mark.parametrize("stage", ["raw-ir", "ir", "asm"])
def test_a_kernel_quotes_its_own_line_and_its_child_s(model, stage):
    text = model.show(stage, opt=2, function="Mu")
    assert "<text>:2: random Real Mu ~ Gaussian(0, 4);" in text
    assert "<text>:4: if Up then Laplace(Mu, 1)" in text
    assert ("!dbg" if "ir" in stage else ".loc") in text
    assert not re.search(r"<text>|!dbg|\.loc\s", model.show(stage, function="Mu", lines=False))


def test_lines_change_no_instruction(model):
    def instructions(lines):
        return re.findall(r"^\t([a-z][^#\n]*?)\s*(?:#.*)?$", model.show("asm", opt=2, lines=lines), re.MULTILINE)

    assert len(instructions(False)) > 500
    assert instructions(True) == instructions(False)


def test_a_plain_run_has_neither_lines_nor_a_profile(model):
    assert not re.search("!dbg|profile", model._executable.program.ir)


def test_the_ir_is_the_same_in_any_folder_and_for_any_data(tmp_path):
    text = "random Real Mu ~ Gaussian(0, 1);\nrandom Real Y(Integer i) ~ Gaussian(Mu, 1);\nquery Mu;"
    printed = set()
    for folder, size in (("a", 30), ("a longer name", 3000)):
        (path := tmp_path / folder / "m.blog").parent.mkdir()
        path.write_text(text)
        printed.add(blogllvm.load(path, data={"Y": np.linspace(0, 1, size)}, opt=0).ir())
    assert len(printed) == 1 and "m.blog:2: random Real Y" in printed.pop()


def test_files_of_one_name_are_told_apart(tmp_path):
    first, second = SWITCH.split("random Real Y")
    for folder, text in (("a", first), ("b", "random Real Y" + second)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "m.blog").write_text(text)
    ir = blogllvm.load(tmp_path / "a/m.blog", tmp_path / "b/m.blog", opt=0).ir()
    assert "m.blog:2: random Real Mu" in ir and "m.blog~2:2: if Up then" in ir


def test_strings_and_file_names_stay_in_comments(tmp_path):
    path = tmp_path / '"<script>\\\n=.blog'
    path.write_text(STRINGS)
    model = blogllvm.load(path, opt=0)
    ir, assembly = model.ir(), model.show("asm")
    llvm.parse_assembly(ir).verify()
    for text, comment in ((ir, r"  ; "), (assembly, r"\t\.loc\t[\d ]+\t(#|//|;) ")):
        quoting = [line for line in text.splitlines() if HOSTILE in line or "ret void */" in line]
        assert quoting and all(re.match(comment, line) for line in quoting)
        assert all(character.isprintable() or character in "\t\n" for character in text)
    if shutil.which("as"):
        subprocess.run(["as", "-o", tmp_path / "model.o"], input=assembly.encode(), check=True)


def test_the_command_prints_one_stage():
    def call(*arguments):
        return CliRunner().invoke(compile_model, ["-", *arguments], input=SWITCH)

    assert call("--emit", "core", "--function", "Mu").output == "random Real Mu ~ Gaussian(0.0, 4.0);\n"
    for arguments, complaint in (
        (["--emit", "plan", "--remarks"], "one stage at a time"),
        (["--emit", "plan", "--target", "aarch64"], "a target applies to"),
    ):
        assert (done := call(*arguments)).exit_code == 2 and complaint in done.output


def test_assembly_for_aarch64(model):
    text = model.show("asm", opt=2, function="Mu", target="neoverse-v2")
    assert re.search(r"\tldr\t[xd]\d", text) and "// <text>:4: if Up" in text
    assert 'target triple = "aarch64' in model.ir(target="aarch64-linux-gnu")


@pytest.mark.parametrize(
    ("target", "complaint"),
    [
        ("aarch64-linux-gnu:neoverse-v9", "did you mean 'neoverse-v"),
        ("sparc-linux-gnu", "the architecture must be one of"),
        ("x86_64-linux-gnu:i386", "LLVM cannot compile for i386"),  # LLVM aborts on this one
    ],
)
def test_a_wrong_target_is_an_error(model, target, complaint):
    with pytest.raises(ValueError, match=complaint):
        model.show("asm", target=target)


def test_remarks_name_the_lanes_and_the_reasons():
    text = """type Kind; distinct Kind Low, High;
        random Kind Of(Integer i) ~ Categorical({Low -> 0.2, High -> 0.8});
        random Real Mu ~ Gaussian(0, 1);
        random Real X(Integer i) ~ Gaussian(2.0 * toInt(Of(i)) + Mu, 1.5);
        query Mu;"""
    remarks = build(text, data={"X": np.linspace(0, 1, 300)}).show("remarks", opt=2)
    sections = {section.split(":")[1]: section for section in remarks.split("\n\n") if section.startswith("<text>")}
    assert "vector lanes take one variable each in: gibbs.Of" in remarks
    assert "gibbs.Of, blogllvm's vector lanes, evaluating line 4: " in sections["2"]
    assert re.search(r"gibbs.Of, blogllvm's vector lanes.*: vectorised, \d+ wide", sections["2"])
    assert re.search(r"\.Mu, loop .*line 4: not vectorised: \w", sections["3"])
    assert "no reason" not in remarks
