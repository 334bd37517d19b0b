"""Gibbs on a family whose variables are independent given the rest, with one of them in each vector lane.

Every loop over the variables is innermost and has no sum across them, so that LLVM can vectorise it.
"""

from __future__ import annotations

import math

from blogllvm_rt import random
from blogllvm_rt.elementary import weight_exp
from blogllvm_rt.staging import Int, Real, for_range, select, when
from blogllvm_rt.staging.maths import maximum, minimum
from blogllvm_rt.storage import Column
from blogllvm_rt.weights import Weight

from ...plan import Update
from ..moves.gibbs import Conditional
from ..moves.transaction import UPDATES
from .audit import Audit
from .averaging import Averager
from .store import Store
from .updates import Variable

_WIDEST_VECTOR = 8  # doubles
_LONGEST_BLOCK = 128  # variables at a time, so that their weights stay in the nearest cache
_PRODUCTS, _LOGS, _TOTALS = (Column(Real, f"lanes.{name}") for name in ("product", "log", "running_total"))
_TOP, _TOTAL, _POINT = (Column(Real, f"lanes.{name}") for name in ("top", "total", "point"))
_CHOSEN = Column(Int, "lanes.chosen")


def emit_lanes(store: Store, move: Update, averager: Averager) -> None:
    held = store.families[move.family]
    size, low = held.layout.fixed_size, held.layout.dimensions[0].low
    # Rows are padded to whole vectors. What the spare lanes compute is never used.
    width = min(-(-size // _WIDEST_VECTOR) * _WIDEST_VECTOR, _LONGEST_BLOCK)
    count = Variable(store, move, [Int(low)]).run().count
    for column in (_PRODUCTS, _LOGS, _TOTALS):
        column.reserve(count * width)
    for lane_column in (_TOP, _TOTAL, _POINT, _CHOSEN):
        lane_column.reserve(width)
    UPDATES.value += size
    with for_range(0, -(-size // width), "block") as block:
        first = block * width if size > width else Int(0)
        used = minimum(size - first, width) if size > width else Int(size)

        def variable(lane: Int) -> Variable:
            return Variable(store, move, [first + lane + low])

        with for_range(0, width, "lane", vector=True) as lane:
            _TOP[lane], _TOTAL[lane], _CHOSEN[lane] = -math.inf, 0, 0
        with for_range(0, count, "candidate") as position, for_range(0, used, "lane", vector=True) as lane:
            weight, cell = variable(lane).weigh(position), position * width + lane
            has_logs = weight.has_logs or weight.rescales
            if has_logs:
                _LOGS[cell] = weight.logs.value
                _TOP[lane] = maximum(select(weight.product.value > 0, weight.logs.value, -math.inf), _TOP[lane])
                if weight.has_factors:
                    _PRODUCTS[cell] = weight.product.value
            else:
                _TOTALS[cell] = _TOTAL[lane] = _TOTAL[lane] + weight.product.value
        if has_logs:
            _exponentiate(count, width, weight)
        _pick(count, width)
        with when(count > 0, "any"), for_range(0, used, "lane", vector=True) as lane:
            variable(lane).run().at(_CHOSEN[lane]).assign()
        if index := store.index_of(move.family):
            with for_range(0, used, "lane") as lane:
                index.refile(first + lane + low)

        def conditional(pivot: int) -> Conditional:
            lane = pivot - first
            chosen, scale = select(count > 0, _CHOSEN[lane], -1), 1 / _TOTAL[lane]

            def probability(position: Int) -> Real:
                before = select(position > 0, _TOTALS[maximum(position - 1, 0) * width + lane], 0)
                return (_TOTALS[position * width + lane] - before) * scale

            return Conditional([variable(lane).run()], chosen, probability)

        averager.in_range(move, first, used, conditional)
    Audit(store).structures()


def _exponentiate(count: Int, width: int, weight: Weight) -> None:
    with for_range(0, count, "candidate") as position, for_range(0, width, "lane", vector=True) as lane:
        cell = position * width + lane
        excess = _LOGS[cell] - _TOP[lane]
        share = _PRODUCTS[cell] * weight_exp(minimum(excess, 0)) if weight.has_factors else weight_exp(excess)
        _TOTALS[cell] = _TOTAL[lane] = _TOTAL[lane] + share


def _pick(count: Int, width: int) -> None:
    key = random.bits()
    with for_range(0, width, "lane", vector=True) as lane:
        _POINT[lane] = random.uniform_at(key, lane) * _TOTAL[lane]
    with for_range(0, count - 1, "candidate") as position, for_range(0, width, "lane", vector=True) as lane:
        _CHOSEN[lane] += (_TOTALS[position * width + lane] < _POINT[lane]).to_int()
