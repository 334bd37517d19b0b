"""Running a module that the user edited."""

import re

import pytest
from llvmlite import binding as llvm

import blogllvm
from tests.end_to_end.judging import build

from .models import SWITCH, switch

ENTRY = re.compile(r"^(define i64 @blogllvm_run\(.*\nentry:\n)", re.MULTILINE)


@pytest.fixture(scope="module")
def model():
    return switch()


@pytest.fixture(scope="module")
def raw(model):
    return model.show("raw-ir")


@pytest.fixture
def running(model, tmp_path):
    def with_ir(contents, on=model):
        path = tmp_path / "edited.ll"
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return on.with_ir(path)

    return with_ir


def answers(model, **options):
    return model.sample(500, seed=1, **options).as_json()["queries"]


def at_entry(ir, instructions):
    return ENTRY.sub(lambda found: found[1] + instructions + "\n", ir)


def test_text_and_bitcode_give_the_plain_answers(model, raw, running):
    assert answers(running("\ufeff" + raw.replace("\n", "\r\n"))) == answers(model)
    assert answers(running(llvm.parse_assembly(raw).as_bitcode())) == answers(model)


def test_an_edit_runs_and_stays_out_of_the_cache(running, tmp_path, monkeypatch):
    monkeypatch.setenv("BLOGLLVM_CACHE_DIR", str(tmp_path / "cache"))
    text = "random Real X ~ Gaussian(1234.5, 1); query X;"
    model = blogllvm.compile(text)
    kept = {path: path.read_bytes() for path in (tmp_path / "cache").iterdir()}
    edited = running(model.ir().replace("1.234500e+03", "-7.0"), on=model)
    assert edited.sample(1000)[0].mean == pytest.approx(-7, abs=0.2)
    assert kept and {path: path.read_bytes() for path in (tmp_path / "cache").iterdir()} == kept
    assert blogllvm.compile(text).sample(1000)[0].mean == pytest.approx(1234.5, abs=0.2)


def test_an_edit_serves_other_data_and_can_be_profiled(running):
    text = "random Real Mu ~ Gaussian(0, 1); random Real Y(Integer i) ~ Gaussian(Mu, 1); query Mu;"
    model = build(text, data={"Y": [0.5] * 30})
    result = running(model.ir(profile=True), on=model).with_data(Y=[2.0] * 99).sample(1000, seed=1)
    assert result[0].mean == pytest.approx(1.98, abs=0.01) and result.profile.moves[0].updates == 4000


def test_a_plain_module_cannot_be_profiled(raw, running):
    with pytest.raises(blogllvm.BlogError, match="has no code to profile itself with"):
        running(raw).sample(10, profile=True)


@pytest.mark.parametrize(
    ("other", "complaint"),
    [
        (lambda: switch(engine="mh"), "is for the engine mh, not auto"),
        (lambda: build(SWITCH.replace("Mu", "Nu")), "lays out a chain's state differently"),
        (lambda: build(SWITCH.replace("Laplace(0, 2)", "Laplace(0, 3)")), "other constants"),
    ],
    ids=["engine", "state", "constant"],
)
def test_another_model_s_module_is_refused(running, other, complaint):
    with pytest.raises(blogllvm.BlogError, match=complaint):
        running(other().ir())


EDITS = {
    "edited.ll:\\d+:3: error: expected instruction opcode\n    oops": lambda ir: at_entry(ir, "  oops"),
    "is not valid IR: Instruction does not dominate": lambda ir: at_entry(ir, "%p = add i64 %q, 1\n%q = add i64 0, 1"),
    "cannot be read as bitcode": lambda ir: b"BC\xc0\xde and no more",
    "lacks the !blogllvm metadata": lambda ir: re.sub("^!blogllvm.*", "", ir, flags=re.MULTILINE),
    "has format 2, and this blogllvm reads format 1": lambda ir: ir.replace("format=1", "format=2"),
    "reads other tables": lambda ir: ir.replace('"tables=', '"tables=0'),
    "is for riscv64-unknown-linux-gnu": lambda ir: re.sub('triple = ".*"', 'triple = "riscv64-unknown-linux-gnu"', ir),
    "is for the CPU i686": lambda ir: ir.replace("#0 = { ", '#0 = { "target-cpu"="i686" '),
    "does not define @blogllvm_run": lambda ir: ir.replace("@blogllvm_run", "@run"),
    "gives @blogllvm_run the type": lambda ir: re.sub(r"(@blogllvm_run\(.*%count)", r"\1, i64 %more", ir),
    "does not link: nothing defines helper": lambda ir: at_entry(ir, "call void @helper()") + "declare void @helper()",
    "crashed in a short trial run: Segm": lambda ir: at_entry(ir, "store volatile i64 0, ptr inttoptr (i64 8 to ptr)"),
}


@pytest.mark.parametrize("complaint", EDITS, ids=lambda complaint: re.sub(r"\W+", "-", complaint)[:30])
def test_a_bad_edit_is_a_clear_error(raw, running, complaint):
    with pytest.raises(blogllvm.BlogError, match=complaint):
        running(EDITS[complaint](raw))


def test_a_status_that_means_nothing_is_a_clear_error(raw, running):
    with pytest.raises(blogllvm.BlogError, match="returned 777"):
        running(at_entry(raw, "ret i64 777\nunreached:")).sample(10)


def test_text_in_place_of_a_path_is_a_short_error(model, raw):
    with pytest.raises(blogllvm.BlogError, match="looks like IR"):
        model.with_ir(raw)
