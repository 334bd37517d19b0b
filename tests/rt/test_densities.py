"""Log densities, masses and growth, against SciPy and exact arithmetic."""

import itertools
import math
import re
import sys

import numpy as np
import pytest

from blogllvm_rt.distributions import SAMPLERS
from blogllvm_rt.faults import check_stop
from blogllvm_rt.staging import Cell, Int, Real

from . import exact
from .families import CASES, ENTRIES, LARGEST, PARAMETERS, SCIPY, constant_kernel, kernel, parameter_kinds, value_kind
from .harness import Kernel, Program, elementwise

HUGE = sys.float_info.max
EXTREME_REALS = [0.0, 5e-324, 1e-300, 1e-17, 1e-3, 0.5, 1 - 2**-53, 1.0, 2.0, 1024.0, 1e18, 2.0**63, 1e300, HUGE]
EXTREME_INTS = [0, 1, 2, 1023, 1024, 2**53 + 1, LARGEST - 1, LARGEST]
EXTREMES = {
    Real: [*EXTREME_REALS, *(-x for x in EXTREME_REALS[1:])],
    Int: [*EXTREME_INTS, *(-n for n in EXTREME_INTS[1:])],
}
# Too narrow or too wide for SciPy to draw from or integrate.
BEYOND_SCIPY = [
    ("beta", (1e-300, 1e18)), ("beta", (1e15, 1e30)), ("binomial", (10**15, 0.25)), ("binomial", (LARGEST, 1e-18)),
    ("gamma", (5e-324, 1.0)), ("gaussian", (0.0, 5e-324)), ("gaussian", (0.0, HUGE)), ("geometric", (5e-324,)),
    ("laplace", (0.0, 5e-324)), ("negative_binomial", (1e-20, 1e-10)), ("poisson", (5e-324,)), ("poisson", (1e15,)),
    ("uniform_int", (-LARGEST, LARGEST)), ("uniform_real", (-HUGE, HUGE)), ("uniform_real", (0.0, 1e-305)),
]  # fmt: skip


def values_to_try(name, parameters):
    """The bulk, both tails out to 40 deviations, the ends of the support and their neighbours, and far beyond."""
    draws = kernel(name, "draw")(*parameters, size=9, seed=0).tolist()
    middle, spread = sorted(draws)[4], max(draws) - min(draws)
    ends = ENTRIES[name].support(*((p, p) for p in parameters))
    near = [*draws, *(middle + z * spread for z in (-13, -3, 3, 13)), *(middle * f for f in (0.5, 0.81, 1.19, 1.21, 3))]
    if value_kind(name) is Int:
        near += [end + step for end in ends if math.isfinite(end) for step in (-1, 0, 1)]
        return sorted({int(n) for n in [*near, -LARGEST, -1, 5, 1023, 1024, 10**6, LARGEST] if abs(n) <= LARGEST})
    near += [math.nextafter(end, side) for end in ends for side in (-math.inf, end, math.inf) if math.isfinite(end)]
    return sorted({*near, -math.inf, -1.0, 1e-300, 1e-5, 0.5, 1e5, math.inf})


def assert_exact(name, parameters, values, results):
    for value, result in zip(values, results, strict=True):
        expected = exact.log_density(name, value, *parameters)
        if abs(expected) >= HUGE / 2:  # where there is mass, the most negative double may stand for less
            assert result == -math.inf or (result < -HUGE / 4 and expected != -math.inf), value
        else:
            # The second term is what one rounding of a large parameter does to the true answer.
            size = (
                min(max(map(abs, parameters)), 1e18)
                if name in ("beta", "binomial", "gamma", "negative_binomial")
                else 0
            )
            tolerance = 1e-10 * max(1, abs(expected)) + 1e-15 * math.sqrt(size) * math.sqrt(abs(expected))
            assert abs(result - expected) <= tolerance, value


def test_every_distribution_has_a_sampler_and_cases():
    assert set(SAMPLERS) == set(ENTRIES) == set(PARAMETERS)
    assert {name for name in SAMPLERS if SAMPLERS[name].growth} == {n for n in ENTRIES if value_kind(n) is Int}
    assert [name for name in SAMPLERS if SAMPLERS[name].constant_growth] == ["poisson"]


@pytest.mark.parametrize("name", SAMPLERS)
def test_log_density_matches_scipy(name):
    parameters = PARAMETERS[name][0]
    twin = SCIPY[name](*parameters)
    values = np.arange(-5, 200) if value_kind(name) is Int else np.linspace(-30, 30, 1201) + 0.001
    expected = twin.logpmf(values) if value_kind(name) is Int else twin.logpdf(values)
    np.testing.assert_allclose(kernel(name, "log_density")(values, *parameters), expected, rtol=1e-13, atol=1e-13)


@pytest.mark.parametrize(("name", "parameters"), CASES + BEYOND_SCIPY, ids=str)
def test_log_density_is_exact(name, parameters):
    values = values_to_try(name, parameters)
    assert_exact(name, parameters, values, kernel(name, "log_density")(values, *parameters))


@pytest.mark.parametrize("name", SAMPLERS)
def test_log_density_with_constant_parameters(name):
    for position, parameters in enumerate(PARAMETERS[name]):
        values = values_to_try(name, parameters)
        assert_exact(name, parameters, values, constant_kernel(name, "log_density")(values)[position])


@pytest.mark.parametrize("name", SAMPLERS)
def test_log_density_of_a_constant_value(name):
    kind, parameters = value_kind(name), PARAMETERS[name][0]
    values = [-1, 0, 1, 4, 1024]
    density = SAMPLERS[name].log_density
    compiled = Kernel(lambda *p: tuple(density(kind(value), *p) for value in values), *parameter_kinds(name))
    assert_exact(name, parameters, values, np.concatenate(compiled(*parameters)))


def extreme_parameters(name):
    """Every combination that is allowed, as an array for each parameter."""
    entry = ENTRIES[name]
    choices = [
        [value for value in EXTREMES[kind] if parameter.admits(value)]
        for parameter, kind in zip(entry.parameters, parameter_kinds(name), strict=True)
    ]
    in_order = {None: lambda *_: True, "<": lambda a, b: a < b, "<=": lambda a, b: a <= b}[entry.order]
    rows = [parameters for parameters in itertools.product(*choices) if in_order(*parameters[-2:])]
    return [np.array(column) for column in zip(*rows, strict=True)]


def first_rows(columns, is_wrong):
    return [[column[row] for column in columns] for row in np.flatnonzero(is_wrong)[:10]]


@pytest.mark.parametrize("name", SAMPLERS)
def test_log_density_is_never_nan_or_infinitely_high(name):
    kind, columns = value_kind(name), extreme_parameters(name)
    for value in EXTREMES[kind] + ([-(2**63)] if kind is Int else [-math.inf, math.inf, math.nan]):
        assert first_rows(columns, ~(kernel(name, "log_density")(value, *columns) < math.inf)) == [], value


@pytest.mark.parametrize("name", SAMPLERS)
def test_draws_have_a_finite_log_density_at_any_parameters(name):
    columns = [np.tile(column, 20) for column in extreme_parameters(name)]
    for seed in range(10):
        results = kernel(name, "log_density")(kernel(name, "draw")(*columns, seed=seed), *columns)
        assert first_rows(columns, ~np.isfinite(results)) == []


@pytest.mark.parametrize(("name", "parameters"), [c for c in CASES + BEYOND_SCIPY if SAMPLERS[c[0]].mass], ids=str)
def test_mass_is_exact(name, parameters):
    values = values_to_try(name, parameters)
    expected = [math.exp(exact.log_density(name, value, *parameters)) for value in values]
    np.testing.assert_allclose(kernel(name, "mass")(values, *parameters), expected, rtol=1e-12)


@pytest.mark.parametrize(("name", "parameters"), [case for case in CASES if SAMPLERS[case[0]].growth], ids=str)
def test_growth_is_the_ratio_of_masses(name, parameters):
    counts = [n for n in values_to_try(name, parameters) if 0 <= n < LARGEST]
    logs = {n: exact.log_density(name, n, *parameters) for n in counts}
    counts = [n for n in counts if logs[n] > -1e4]  # further out, a difference of doubles has too few digits
    expected = [(n + 1) * math.exp(exact.log_density(name, n + 1, *parameters) - logs[n]) for n in counts]
    assert counts
    np.testing.assert_allclose(kernel(name, "growth")(counts, *parameters), expected, rtol=1e-10)


@pytest.mark.parametrize("name", ["exponential", "gaussian", "geometric", "laplace", "uniform_int", "uniform_real"])
def test_constant_parameters_leave_no_call(name):
    assert "@llvm.log" not in str(constant_kernel(name, "log_density").optimised)


def text_of_loops(function):
    blocks = {block.name: str(block) for block in function.blocks}
    reach = {name: set(re.findall(r"label %([\w.]+)", text)) for name, text in blocks.items()}
    for middle, start in itertools.product(blocks, blocks):
        if middle in reach[start]:
            reach[start] |= reach[middle]
    text = "".join(blocks[name] for name in blocks if name in reach[name])
    assert "store" in text
    return text


@pytest.mark.parametrize(
    ("name", "calls"), [("gaussian", 0), ("exponential", 0), ("laplace", 0), ("poisson", 0), ("gamma", 1), ("beta", 2)]
)
def test_terms_of_parameters_leave_a_loop(name, calls):
    """Even past a test that can leave the loop early, as the check of a parameter does."""
    cells = [Cell(Real, f"parameter.{n}") for n in range(len(parameter_kinds(name)))]

    def body(value):
        check_stop()
        return SAMPLERS[name].log_density(value, *parameters)

    def obey(command, count):
        parameters.extend(cell.value for cell in cells)
        elementwise(body, [value_kind(name)], [])(command, count)

    parameters = []
    function = Program(obey).optimised.get_function("entry.obey")
    assert len(re.findall(r"@(llvm\.log|llvm\.sqrt|special\.)", text_of_loops(function))) == calls
