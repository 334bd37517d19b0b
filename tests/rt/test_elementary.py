"""Error bounds of the vector `exp` and `log`, with and without the host's extensions, and that they vectorise."""

import math
import re
import sys

import llvmlite.binding as llvm
import numpy as np
import pytest

from blogllvm_rt import elementary
from blogllvm_rt.staging import Function, Int, Real, emitting

from .harness import Kernel, elementwise, optimised

RANDOM = np.random.default_rng(0)
# Where long doubles are no wider than doubles, the reference has an error of its own.
ULPS = 1.5 if np.finfo(np.longdouble).nmant > 52 else 2.5
either_processor = pytest.mark.parametrize("host", [True, False], ids=["host", "baseline"])


def worst_ulps(results, expected):
    return (abs(results - expected) / np.spacing(abs(expected.astype(float)))).max()


@either_processor
def test_exp(host):
    exp = Kernel(elementary.exp, Real, host=host)
    halfway = (np.arange(-1074, 1024) + 0.5) * math.log(2)
    points = np.concatenate([RANDOM.uniform(-746, 709.78, 300_000), RANDOM.normal(size=300_000), halfway])
    assert worst_ulps(exp(points), np.exp(points.astype(np.longdouble))) < ULPS
    edges = [0.0, -0.0, 5e-324, -745.1, -745.2, -1e300, -math.inf, 709.79, 1e300, math.inf, math.nan]
    np.testing.assert_array_equal(exp(edges), [1, 1, 1, 5e-324, 0, 0, 0, math.inf, math.inf, math.inf, math.nan])


@either_processor
def test_log(host):
    log = Kernel(elementary.log, Real, host=host)
    any_double = RANDOM.integers(1, 0x7FF << 52, 300_000).view(float)
    ends = [5e-324, sys.float_info.min, sys.float_info.max, math.sqrt(0.5), math.sqrt(2)]
    points = np.concatenate([any_double, RANDOM.uniform(0.25, 4, 300_000), RANDOM.normal(1, 1e-9, 1000), ends])
    assert worst_ulps(log(points), np.log(points.astype(np.longdouble))) < ULPS
    edges = [1.0, 0.0, -0.0, math.inf, -5e-324, -1.0, -math.inf, math.nan]
    np.testing.assert_array_equal(log(edges), [0, -math.inf, -math.inf, math.inf, *[math.nan] * 4])


@either_processor
def test_weight_exp(host):
    weight = Kernel(elementary.weight_exp, Real, host=host)
    points = np.concatenate([np.linspace(elementary.WEIGHT_CUTOFF, 709, 300_000), np.linspace(-2, 0, 100_000)])
    np.testing.assert_allclose(weight(points), np.exp(points), rtol=1e-7)
    assert weight([0.0, -0.0]).tolist() == [1, 1]
    assert weight(-np.logspace(-20, 1, 1000)).max() <= 1
    assert not weight([*-np.logspace(math.log10(708.01), 308, 1000), -math.inf, math.nan]).any()


@either_processor
def test_the_bound_on_exp_holds_and_gives_it_back(host):
    bound = Kernel(elementary.exp_bound, Real, host=host)
    points = np.concatenate([np.linspace(elementary.WEIGHT_CUTOFF, 709, 300_000), np.linspace(-2, 0, 100_000)])
    excess = bound(points) / np.exp(points)
    assert 1 - 1e-9 < excess.min() < excess.max() < 1.062
    under = Kernel(elementary.exp_under_bound, Real, host=host)
    np.testing.assert_allclose(under(bound(points)), np.exp(points), rtol=1e-7)
    assert not under(bound([-709.0, -1e4, -1e300, -math.inf, math.nan])).any()


@pytest.mark.parametrize("triple", ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"])
@pytest.mark.parametrize("function", [elementary.exp, elementary.log, elementary.weight_exp])
def test_vectorises_without_calls_on_baseline_processors(function, triple):
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        machine = llvm.Target.from_triple(triple).create_target_machine()
    except RuntimeError:
        pytest.skip(f"this llvmlite cannot compile for {triple}")
    with emitting("vector") as module:
        body = elementwise(function, [Real], [])
        Function("map", [("command", Int), ("count", Int)], None, body, exported=True).declare()
    assembly = machine.emit_assembly(optimised(module, machine))
    assert re.search(r"\bmulpd\b|\bfmul\s+v\d+\.2d", assembly)
    assert not re.search(r"\b(callq?|bl)\s", assembly)
