"""Running totals over a chain's recorded draws.

`TOTALS` holds a header, then three moment slots for each quantity, then one counter for each value of each discrete
quantity. Values in a quantity's window have their counters from the start. Others get one when they first occur.
"""

from __future__ import annotations

import math

from ..arrays import Column
from ..staging import Cell, Int, Real, for_range, native, otherwise, ret, select, when
from ..staging.maths import exp, is_finite, minimum
from . import pairs

LOG_SCALE, WEIGHT, SQUARED_WEIGHT, HEADER = range(4)  # the header is used by weighted draws only
NULLS, SUM, SQUARES, MOMENTS = range(4)
COUNTER_TAG = -(2**32)  # the pair (COUNTER_TAG - quantity, key) holds the slot of a counter outside the window
_LOWEST_KEY = -(2**63)

TOTALS = Column(Real, "statistics.totals")
SLOTS = Cell(Int, "statistics.slots")  # how many totals are in use
LATEST = Column(Int, "statistics.latest")  # each quantity's word in this draw
CENTRES = Column(Real, "statistics.centres")  # moments are about the first value, so that they do not cancel
DISTINCT = Column(Int, "statistics.distinct")  # values met outside the window; past the limit, some have no counter
DRAW_WEIGHT = Cell(Real, "statistics.weight")  # of this draw, relative to the heaviest so far


def moment_slot(quantity: int) -> int:
    return HEADER + MOMENTS * quantity


def start(quantities: int, slots: int) -> None:
    TOTALS.reserve(slots)
    SLOTS.value = slots
    TOTALS[LOG_SCALE] = -math.inf
    for column in (LATEST, CENTRES, DISTINCT):
        column.reserve(quantities + 1)
    with for_range(0, quantities, "quantity") as quantity:
        CENTRES[quantity] = math.nan


def add_moments(quantity: Int, value: Real, variance: Real, weight: Real) -> None:
    """Add a value, which is null if NaN, or a distribution with that mean and variance."""
    slot = quantity * MOMENTS + HEADER
    offset = (value - CENTRES[quantity]).named("offset")
    with when(offset.is_nan(), "first.or.null", rare=True):
        _add_first_or_null(quantity, value, variance, weight)
    with otherwise():
        TOTALS[slot + SUM] += weight * offset
        TOTALS[slot + SQUARES] += weight * (offset * offset if variance.known == 0 else offset * offset + variance)


@native("noinline")
def _add_first_or_null(quantity: Int, value: Real, variance: Real, weight: Real) -> None:
    slot = quantity * MOMENTS + HEADER
    with when(value.is_nan(), "null"):
        TOTALS[slot + NULLS] += weight
        ret()
    CENTRES[quantity] = select(is_finite(value), value, 0.0)
    offset = value - CENTRES[quantity]
    TOTALS[slot + SUM] += weight * offset
    TOTALS[slot + SQUARES] += weight * (offset * offset + variance)


def count(quantity: Int, key: Int, weight: Real, low: Int, size: Int, first_slot: Int, limit: Int) -> None:
    """Add to the counter of a key. The window holds the `size` keys from `low` on."""
    place = key - low
    with when(~place.below(size), "outside.window", rare=True):
        _count_outside(quantity, key, weight, limit)
    with otherwise():
        TOTALS[first_slot + place] += weight


@native("noinline")
def _count_outside(quantity: Int, key: Int, weight: Real, limit: Int) -> None:
    """Keys past the first `limit` go to the quantity's moments. The lowest key stands for null, and never does."""
    tag = COUNTER_TAG - quantity
    known = pairs.find(tag, key)
    with when(known != 0, "known"):
        TOTALS[pairs.PAYLOAD[known]] += weight
        ret()
    DISTINCT[quantity] += 1
    with when((DISTINCT[quantity] > limit) & (key != _LOWEST_KEY), "too.many"):
        add_moments(quantity, key.to_real(), Real(0), weight)
        ret()
    slot = SLOTS.value
    TOTALS.reserve(slot + 1)
    SLOTS.value = slot + 1
    TOTALS[slot] = weight
    pairs.PAYLOAD[pairs.insert(tag, key)] = slot


def weigh(log_weight: Real) -> None:
    """Set DRAW_WEIGHT. Totals are kept relative to the heaviest draw, so no weight overflows or vanishes alone."""
    log_weight = select(log_weight.is_nan(), -math.inf, minimum(log_weight, 1e308))
    with when(log_weight > TOTALS[LOG_SCALE], "heaviest", rare=True):
        _rescale(log_weight)
    weight = select(log_weight > -math.inf, exp(log_weight - TOTALS[LOG_SCALE]), 0.0).named("weight")
    DRAW_WEIGHT.value = weight
    TOTALS[WEIGHT] += weight
    TOTALS[SQUARED_WEIGHT] += weight * weight


@native("noinline", "cold")
def _rescale(log_scale: Real) -> None:
    factor = exp(TOTALS[LOG_SCALE] - log_scale)
    with for_range(WEIGHT, SLOTS.value, "slot") as slot:
        TOTALS[slot] *= factor
    TOTALS[SQUARED_WEIGHT] *= factor
    TOTALS[LOG_SCALE] = log_scale
