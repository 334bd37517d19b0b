"""The distributions over matrices. A draw fills its first matrix. The caller has checked parameters and shapes."""

from __future__ import annotations

import math

from .. import random
from ..matrices import algebra
from ..matrices.factors import Spread, solve_upper, spread_of
from ..matrices.heap import Scratch
from ..matrices.views import Matrix, descending, kernel, looping_kernel, span
from ..special import HALF_LOG_TWO_PI, log_factorial, log_gamma, log_power
from ..staging import Bool, Int, Real, Var, ret, select, when
from ..staging.maths import exp, expm1, fabs, floor, log, maximum, minimum, saturate, sqrt
from ..tolerances import SUM_TOLERANCE
from . import continuous
from .counts import draw_binomial
from .gamma import standard_gamma, unbounded_gamma
from .sampler import HUGE, within
from .ziggurat import standard_exponential, standard_gaussian

# A drawn share is at least this, so that it has a density, and a weight times it stays a normal double.
LEAST_SHARE = 1e-240
_LEAST_PLAIN_CONCENTRATION = 0.08  # a Gamma draw of this shape is below LEAST_SHARE once in 10^19
_UNIFORM = continuous.SAMPLERS["uniform_real"]


def _or_impossible(log_density: Real) -> Real:
    return select(log_density < math.inf, log_density, -math.inf)


@looping_kernel
def _fill_gaussian(out: Matrix) -> None:
    for row in span(0, out.rows):
        out[row] = standard_gaussian()


def fill_gaussian(out: Matrix) -> None:
    if not isinstance(out.rows, int):
        _fill_gaussian(out)
        return
    for row in span(0, out.rows):
        out[row] = standard_gaussian()


def draw_gaussian(out: Matrix, mean: Matrix, spread: Spread) -> None:
    fill_gaussian(out)
    spread.colour(out)
    algebra.add(out, out, mean)


def residual(value: Matrix, mean: Matrix, scratch: Scratch) -> Matrix:
    result = scratch.matrix(mean.rows, 1)
    algebra.subtract(result, value, mean)
    return result


def gaussian(value: Matrix, mean: Matrix, spread: Spread, scratch: Scratch) -> Real:
    gap = residual(value, mean, scratch)
    spread.whiten(gap)
    peak = -spread.log_volume - Int(mean.rows).to_real() * HALF_LOG_TWO_PI
    return maximum(peak - 0.5 * algebra.squared_norm(gap), -math.inf)


@looping_kernel
def draw_dirichlet(out: Matrix, concentrations: Matrix) -> None:
    """`out` may be the concentrations themselves."""
    least, total = Var(Real(1), "least"), Var(Real(0), "total")
    for row in span(0, out.rows):
        least.value = minimum(concentrations[row], least.value)
    with when(least.value < _LEAST_PLAIN_CONCENTRATION, "sparse"):
        _draw_sparse_gammas(out, concentrations, maximum(least.value, 1e-200))
    with when(~(least.value < _LEAST_PLAIN_CONCENTRATION), "plain"):
        for row in span(0, out.rows):
            out[row] = standard_gamma(concentrations[row]) * 2.0**-32  # so that the sum is finite
    for row in span(0, out.rows):
        total.value += out[row]
    for row in span(0, out.rows):
        out[row] = maximum(out[row] / total.value, LEAST_SHARE)


def _draw_sparse_gammas(out: Matrix, shapes: Matrix, least: Real) -> None:
    """Gamma draws over their largest. They could all underflow, so they are drawn as logarithms times `least`."""
    top = Var(Real(-math.inf), "top")
    for row in span(0, out.rows):
        shape = maximum(shapes[row], least)
        out[row] = scaled = least * log(unbounded_gamma(shape + 1)) - standard_exponential() * (least / shape)
        top.value = maximum(scaled, top.value)
    for row in span(0, out.rows):
        out[row] = exp((out[row] - top.value) / least)


def is_on_simplex(value: Matrix) -> Bool:
    return algebra.are_within(value, Real(0), Real(HUGE)) & (fabs(algebra.total(value) - 1) <= SUM_TOLERANCE)


@looping_kernel
def dirichlet(value: Matrix, concentrations: Matrix) -> Real:
    result = Var(log_gamma(algebra.total(concentrations)), "log_density")
    last, last_log_gamma = Var(Real(1), "last"), Var(Real(0), "last_log_gamma")
    for row in span(0, value.rows):
        with when(concentrations[row] != last.value, "new"):
            last.value, last_log_gamma.value = concentrations[row], log_gamma(concentrations[row])
        result.value += log_power(log(value[row]), last.value - 1) - last_log_gamma.value
    return within(is_on_simplex(value), _or_impossible(result.value))


@looping_kernel
def draw_gem(out: Matrix, concentration: Real) -> None:
    left = Var(Real(1), "left")
    for row in span(0, out.rows - 1):
        log_rest = -standard_exponential() / concentration
        out[row] = maximum(left.value * -expm1(log_rest), LEAST_SHARE)
        left.value *= exp(log_rest)
    out[out.rows - 1] = maximum(left.value, LEAST_SHARE)


@looping_kernel
def draw_gem_given(out: Matrix, concentration: Real, counts: Matrix) -> None:
    """Each break is a Beta draw, as a Dirichlet pair so that a tiny remainder stays exact."""
    left, later = Var(Real(1), "left"), Var(algebra.total(counts), "later")
    pair = Scratch().matrix(2, 1)
    for row in span(0, out.rows - 1):
        later.value -= counts[row]
        pair[0], pair[1] = 1 + counts[row], concentration + later.value
        draw_dirichlet(pair, pair)
        out[row] = maximum(left.value * pair[0], LEAST_SHARE)
        left.value *= pair[1]
    out[out.rows - 1] = maximum(left.value, LEAST_SHARE)


@looping_kernel
def gem(value: Matrix, concentration: Real) -> Real:
    left = Var(value[value.rows - 1], "left")  # summed from the end, since 1 less the rest would cancel
    breaks = Int(value.rows - 1).to_real()
    result = Var(breaks * log(concentration) + log_power(log(left.value), concentration - 1), "log_density")
    for row in descending(value.rows - 1):
        left.value += value[row]
        result.value -= log(left.value)
    return within(is_on_simplex(value), _or_impossible(result.value))


@looping_kernel
def draw_multinomial(out: Matrix, trials: Int, weights: Matrix) -> None:
    total, left = Var(Real(0), "total"), Var(trials, "left")
    for row in span(0, out.rows):
        out[row] = total.value = total.value + weights[row]
    for row in descending(out.rows):
        count = Var(Int(0), "count")
        with when((left.value > 0) & (weights[row] > 0), "some"):
            count.value = draw_binomial(left.value, minimum(weights[row] / out[row], 1))
        out[row], left.value = count.value.to_real(), left.value - count.value


@looping_kernel
def multinomial(value: Matrix, trials: Int, weights: Matrix, total: Real) -> Real:
    result, left = Var(log_factorial(trials), "log_mass"), Var(trials.to_real(), "left")
    for row in span(0, value.rows):
        count = value[row]
        with when(count != 0, "some"):
            with when(~((count > 0) & (count == floor(count))), "no.count"):
                ret(Real(-math.inf))
            result.value += count * log(weights[row] / total) - log_factorial(saturate(count))
            left.value -= count
    return within(left.value == 0, _or_impossible(result.value))


@kernel
def draw_discrete(weights: Matrix, total: Real) -> Int:
    left, drawn = Var(random.uniform() * total, "left"), Var(Int(0), "drawn")
    for row in span(0, weights.rows):
        drawn.value = select((left.value >= 0) & (weights[row] > 0), Int(row), drawn.value)
        left.value -= weights[row]
        if isinstance(row, Int):
            with when(left.value < 0, "found"):
                ret(drawn.value)
    return drawn.value


@looping_kernel
def are_ranges(ends: Matrix) -> Bool:
    result = Var(algebra.are_within(ends, Real(-HUGE), Real(HUGE)), "rising")
    for row in span(0, ends.rows):
        result.value &= ends[row, 0] < ends[row, 1]
    return result.value


@looping_kernel
def draw_uniform(out: Matrix, ends: Matrix) -> None:
    for row in span(0, out.rows):
        out[row] = Real(_UNIFORM.draw(ends[row, 0], ends[row, 1]))


@looping_kernel
def uniform(value: Matrix, ends: Matrix) -> Real:
    result = Var(Real(0), "log_density")
    for row in span(0, value.rows):
        result.value += _UNIFORM.log_density(value[row], ends[row, 0], ends[row, 1])
    return result.value


@looping_kernel
def _draw_bartlett(factor: Matrix, freedom: Real) -> None:
    """The factor of a standard Wishart draw."""
    for row in span(0, factor.rows):
        factor[row] = 1 / sqrt(2 * standard_gamma(0.5 * (freedom - Int(row).to_real())))
        for column in span(0, row):
            factor[row, column + 1] = standard_gaussian()


def draw_inverse_wishart(out: Matrix, scale: Spread, freedom: Real, scratch: Scratch) -> None:
    bartlett, root = (scratch.matrix(out.rows, out.rows) for _ in range(2))
    _draw_bartlett(bartlett, freedom)
    algebra.set_identity(root)
    solve_upper(bartlett, root)
    scale.colour(root)
    algebra.multiply(out, root, root.transposed)


@looping_kernel
def _log_wishart_constant(size: Int, freedom: Real) -> Real:
    rows = size.to_real()
    result = Var(0.5 * rows * (freedom * math.log(2) + 0.5 * (rows - 1) * math.log(math.pi)), "constant")
    for row in span(0, size):
        result.value += log_gamma(0.5 * (freedom - Int(row).to_real()))
    return result.value


def inverse_wishart(value: Matrix, scale: Spread, freedom: Real, scratch: Scratch) -> Real:
    size, own = scale.size, spread_of(value, scratch)
    ratio = scratch.matrix(size, size)
    algebra.set_identity(ratio)
    scale.colour(ratio)
    own.whiten(ratio)
    volumes = freedom * scale.log_volume - (freedom + Int(size + 1).to_real()) * own.log_volume
    return _or_impossible(volumes - 0.5 * algebra.squared_norm(ratio) - _log_wishart_constant(Int(size), freedom))
