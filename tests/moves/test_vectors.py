"""Gibbs in vector lanes, on this processor and on plainer ones."""

import platform
from pathlib import Path

import numpy as np
import pytest
from llvmlite import binding as llvm
from scipy import stats

from blogllvm.jit import machine
from tests.end_to_end.judging import assert_right, build, chance

POINTS = np.linspace(-2, 6, 301).round(3)  # more than two blocks, and no whole number of vectors
MODEL = """
    type Kind; distinct Kind Low, Middle, High;
    random Kind Of(Integer i) ~ Categorical({Low -> 0.2, Middle -> 0.5, High -> 0.3});
    random Real X(Integer i) ~ Gaussian(2.0 * toInt(Of(i)), 1.5);
    query Of(5) == Low; query Of(304) == High; query size({i for Integer i : i >= 5 & i <= 305 & Of(i) == Low}) > 77;
""" + "".join(f"obs X({i + 5}) = {x};" for i, x in enumerate(POINTS))


def exact():
    weights = np.array([0.2, 0.5, 0.3]) * stats.norm.pdf(POINTS[:, None], [0, 2, 4], 1.5**0.5)
    weights /= weights.sum(axis=1, keepdims=True)
    count = np.ones(1)
    for low in weights[:, 0]:
        count = np.convolve(count, [1 - low, low])
    return [chance(weights[0, 0]), chance(weights[299, 2]), chance(count[78:].sum())]


def test_lanes_give_the_exact_answer():
    model = build(MODEL, opt=2)
    assert "vector lanes" in model.explain()
    assert " x double>" in model.ir(function="Of")
    assert_right(model, exact())


BELLS = "case Of(i) in {Low -> Gaussian(0, 1.5), Middle -> Gaussian(2, 1.5), High -> Gaussian(4, 1.5)}"
LIKELIHOODS = {
    "densities": ("UniformChoice({k for Kind k})", [1, 1, 1], BELLS),
    "both": ("Categorical({Low -> 2, Middle -> 5, High -> 3})", [2, 5, 3], BELLS),
    "a zero": ("Categorical({Low -> 1, Middle -> 0, High -> 1})", [1, 0, 1], BELLS),
    "masses": ("Categorical({Low -> 2, Middle -> 5, High -> 3})", [2, 5, 3], None),
}


@pytest.mark.parametrize(("prior", "shares", "child"), LIKELIHOODS.values(), ids=LIKELIHOODS)
def test_a_step_across_the_weights_keeps_their_distribution(prior, shares, child):
    chances = np.array([0.1, 0.5, 0.8])
    seen = POINTS if child else POINTS > 2
    child = child or "case Of(i) in {Low -> Bernoulli(0.1), Middle -> Bernoulli(0.5), High -> Bernoulli(0.8)}"
    text = f"""
        type Kind; distinct Kind Low, Middle, High;
        random Kind Of(Integer i) ~ {prior};
        random {"Boolean" if seen.dtype == bool else "Real"} X(Integer i) ~ {child};
        query sum({{if Of(i) == Low then 1.0 else 0.0 for Integer i : i >= 0 & i <= 300}});
        query sum({{if Of(i) == High then 1.0 else 0.0 for Integer i : i >= 0 & i <= 300}});
    """ + "".join(f"obs X({i}) = {str(x).lower()};" for i, x in enumerate(seen))
    if seen.dtype == bool:
        weights = shares * np.where(seen[:, None], chances, 1 - chances)
    else:
        weights = shares * stats.norm.pdf(POINTS[:, None], [0, 2, 4], 1.5**0.5)
    p = weights / weights.sum(axis=1, keepdims=True)
    model = build(text, opt=2)
    assert "relay.kept" in model.ir(opt=0)
    sums = [{"mean": p[:, k].sum(), "sd": (p[:, k] * (1 - p[:, k])).sum() ** 0.5} for k in (0, 2)]
    assert_right(model, sums, draws=20_000)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="SSE2 is x86's")
def test_answers_hold_with_only_sse2(monkeypatch):
    triple = machine.target_machine(2).triple
    plain = llvm.Target.from_triple(triple).create_target_machine("x86-64", "", opt=2, reloc="pic", codemodel="small")
    monkeypatch.setattr(machine, "target_machine", lambda _: plain)
    model = build(MODEL, opt=2)
    assert "<8 x double>" not in model.ir(function="Of")
    assert_right(model, exact())


@pytest.mark.parametrize("general", [False, True], ids=["held", "general"])
def test_code_compiles_for_aarch64(monkeypatch, general):
    text = (Path(__file__).parents[1] / "cases/paper/urn-weights.blog").read_text()
    ir = build(text, general=general).ir(opt=0)
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    arm = llvm.Target.from_triple("aarch64-unknown-linux-gnu").create_target_machine(opt=2, reloc="pic")
    monkeypatch.setattr(machine, "target_machine", lambda _: arm)
    code = machine.machine_code(ir, 2)
    assert code[:4] == b"\x7fELF"
    assert int.from_bytes(code[18:20], "little") == 183  # ELF's number for AArch64
