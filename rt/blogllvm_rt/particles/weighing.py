"""The weights of a population, and systematic resampling."""

from __future__ import annotations

import math

from .. import elementary, random
from ..arrays import Column
from ..staging import Bool, Cell, Int, Real, Var, for_range, native, ret, select, when
from ..staging.maths import log, maximum, minimum
from ..weights import Weight

COUNT = Cell(Int, "particles.count")
WEIGHTS = Column(Real, "particles.weight")  # they add up to 1 between steps
ANCESTORS = Column(Int, "particles.ancestor")  # whose state each particle takes into the next step
EFFECTIVE = Cell(Real, "particles.effective")  # how many equally weighted particles they are worth
_LOGS = Column(Real, "particles.log_weight")
_PRODUCT, _LOG = Cell(Real, "particle.product"), Cell(Real, "particle.log")  # of the particle under way, in this step
_TOP = Cell(Real, "particles.top")
_RESCALE_BELOW = 1e-60
_RESAMPLE_BELOW = 0.5  # of the count


def start(count: Int) -> None:
    """Every particle descends from the one numbered 0."""
    COUNT.value, _TOP.value = count, -math.inf
    for column in (WEIGHTS, ANCESTORS, _LOGS):
        column.reserve(count + 1)
    with for_range(0, count, "particle") as particle:
        WEIGHTS[particle], ANCESTORS[particle] = 1 / count.to_real(), 0


def begin_particle() -> None:
    _PRODUCT.value, _LOG.value = 1, 0


def multiply(weight: Weight) -> None:
    if weight.has_logs or weight.rescales:
        _LOG.value += weight.logs.value
    if weight.has_factors:
        product = _PRODUCT.value = _PRODUCT.value * weight.product.value
        with when((product < _RESCALE_BELOW) & (product > 0), "rescale", rare=True):
            _PRODUCT.value, _LOG.value = 1, _LOG.value + log(product)


def kill() -> None:
    _PRODUCT.value = 0


def is_alive() -> Bool:
    return (_PRODUCT.value > 0) & (_LOG.value > -math.inf)


def end_particle(particle: Int) -> None:
    weight = select(is_alive(), WEIGHTS[particle] * _PRODUCT.value, 0)
    logs = select(weight > 0, minimum(_LOG.value, 1e300), -math.inf)
    WEIGHTS[particle], _LOGS[particle], _TOP.value = weight, logs, maximum(logs, _TOP.value)


@native("noinline")
def normalise() -> Real:
    """End a step, and give the logarithm of its particles' mean weight."""
    count, top = COUNT.value, _TOP.value
    _TOP.value = -math.inf
    with when(top == -math.inf, "extinct"):
        ret(top)
    with for_range(0, count, "particle") as particle:
        WEIGHTS[particle] *= elementary.exp(minimum(_LOGS[particle] - top, 0))
    total = Var(Real(0), "total")
    with for_range(0, count, "particle") as particle:
        total.value += WEIGHTS[particle]
    squares = Var(Real(0), "squares")
    with for_range(0, count, "particle") as particle:
        share = WEIGHTS[particle] = WEIGHTS[particle] / total.value
        squares.value += share * share
    EFFECTIVE.value = 1 / squares.value
    return top + log(total.value)


@native("noinline")
def resample() -> None:
    """Only once the weights have become uneven. The descendants of a particle stay next to each other."""
    count = COUNT.value
    size = count.to_real()
    with when(EFFECTIVE.value > size * _RESAMPLE_BELOW, "even"):
        with for_range(0, count, "particle") as particle:
            ANCESTORS[particle] = particle
        ret()
    with for_range(0, count, "particle") as particle:
        ANCESTORS[particle] = 0
    # Each writes itself where its offspring start. One without any is overwritten, and no branch is random.
    passed = Var(random.uniform(), "passed")
    with for_range(0, count, "particle") as particle:
        weight = WEIGHTS[particle]
        ANCESTORS[select(weight > 0, minimum(passed.value.to_int(), count), count)] = particle
        passed.value += weight * size
    latest = Var(Int(0), "latest")
    with for_range(0, count, "particle", vector=False) as particle:
        latest.value = ANCESTORS[particle] = maximum(ANCESTORS[particle], latest.value)
        WEIGHTS[particle] = 1 / size
