"""Gibbs on a family whose variables are independent given the rest, with one of them in each vector lane.

Every loop over the variables is innermost and has no sum across them, so that LLVM can vectorise it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial

from blogllvm_rt import random
from blogllvm_rt.arrays import Column
from blogllvm_rt.elementary import weight_exp
from blogllvm_rt.relay import relay
from blogllvm_rt.staging import Bool, Int, Real, for_range, select, when
from blogllvm_rt.staging.maths import maximum, minimum
from blogllvm_rt.tower import step_across
from blogllvm_rt.varying import nominal

from ...core.terms import Const, Draw, Read
from ...core.traversal import tails
from ...plan import Update
from ..evaluation.access import optimistically
from ..moves.gibbs import Conditional
from ..moves.transaction import UPDATES
from .audit import Audit
from .averaging import Averager
from .marginal import SHARES, Marginal
from .store import Store
from .variable import Variable

_WIDEST_VECTOR = 8  # doubles
_LONGEST_BLOCK = 128  # variables at a time, so that their weights stay in the nearest cache
_MOST_IN_REGISTERS = 12  # candidates times children
_HEAVIEST = 600  # a log weight above the others' is capped here, so that sums stay finite
_PRODUCTS, _LOGS, _TOTALS = (Column(Real, f"lanes.{name}") for name in ("product", "log", "running_total"))
_TOP, _TOTAL, _POINT = (Column(Real, f"lanes.{name}") for name in ("top", "total", "point"))
_CHOSEN = Column(Int, "lanes.chosen")


def emit_lanes(store: Store, move: Update, averager: Averager) -> None:
    size = store.families[move.family].layout.fixed_size
    # Rows are padded to whole vectors. What the spare lanes compute is never used.
    width = -(-nominal(size) // _WIDEST_VECTOR) * _WIDEST_VECTOR
    width = width if move.with_births else min(width, _LONGEST_BLOCK)
    for column in (_TOP, _TOTAL, _POINT, _CHOSEN):
        column.reserve(width)
    UPDATES.value += size
    if _fits_registers(store, move, averager):
        _update_in_registers(store, move)
    elif nominal(size) <= width:
        _Block(store, move, width, Int(0), Int(size)).update(averager)
    else:
        with for_range(0, -(-size // width), "block") as block:
            _Block(store, move, width, block * width, minimum(Int(size) - block * width, width)).update(averager)
    Audit(store).structures()


def _fits_registers(store: Store, move: Update, averager: Averager) -> bool:
    """Whether the family is long and has few candidates, whose weights nothing needs afterwards."""
    if not store.plan.steps_across or move.with_births or averager.serves(move):
        return False
    if any(_may_fail(store, step.family) for step in move.steps):
        return False
    count = Variable(store, move, [Int(store.families[move.family].layout.dimensions[0].low)]).run().count.known
    is_long = nominal(store.families[move.family].layout.fixed_size) > _LONGEST_BLOCK
    return is_long and count is not None and 0 < count * len(move.steps) <= _MOST_IN_REGISTERS


def _update_in_registers(store: Store, move: Update) -> None:
    held, key = store.families[move.family], random.bits()
    low = held.layout.dimensions[0].low
    with relay(Int(held.layout.fixed_size)) as lanes:
        variable = Variable(store, move, [lanes.lane + low])
        positions = [*map(Int, range(variable.run().count.known))]
        before = lanes.keep(held.values[held.index([lanes.lane + low])].bits_as_real())
        weights = [*map(variable.weigh, positions)]

        def is_current() -> list[Bool]:
            run = Variable(store, move, [lanes.lane + low], before().bits()).run()
            return [run.at(position).is_current for position in positions]

        chosen, accepted = step_across(lanes, key, weights, is_current)
        variable = Variable(store, move, [lanes.lane + low], before().bits())
        variable.run().at(chosen).assign()
        variable.undo_unless(accepted)
    if index := store.index_of(move.family):
        store.each(held, lambda arguments: index.refile(arguments[0]))


def _may_fail(store: Store, name: str) -> bool:
    """Whether its tree computes a parameter that has to be checked."""
    draws = (end for end in tails(store.model.families[name].body) if isinstance(end, Draw))
    return any(not isinstance(parameter, Const | Read) for draw in draws for parameter in draw.parameters)


class _Block:
    """The variables from `first` on, one in each of the `used` lanes."""

    def __init__(self, store: Store, move: Update, width: int, first: Int, used: Int) -> None:
        self._store, self._move, self._width, self._first, self._used = store, move, width, first, used
        self._low = store.families[move.family].layout.dimensions[0].low
        self._has_logs = self._has_factors = False
        self._is_optimistic = self._vector and any(_may_fail(store, step.family) for step in move.steps)

    def _variable(self, lane: Int) -> Variable:
        return Variable(self._store, self._move, [self._first + lane + self._low])

    def _lanes(self) -> AbstractContextManager[Int]:
        return for_range(0, self._width, "lane", vector=True)

    def _reserve(self, rows: Int) -> None:
        with when(_TOTALS.records.capacity < rows * self._width, "more.rows", rare=True):
            for column in (_PRODUCTS, _LOGS, _TOTALS):
                column.reserve(rows * self._width)

    def update(self, averager: Averager) -> None:
        count = self._variable(Int(0)).run().count
        self._reserve(count)
        with self._lanes() as lane:
            _TOP[lane], _TOTAL[lane], _CHOSEN[lane] = -math.inf, 0, 0
        with for_range(0, count, "candidate") as position:
            self._weigh(position, raises_top=True)
        share = self._with_births(count) if self._move.with_births else self._share
        count = self._variable(Int(0)).run().count
        with for_range(0, count, "candidate") as position, self._lanes() as lane:
            _TOTALS[position * self._width + lane] = _TOTAL[lane] = _TOTAL[lane] + share(position, lane)
        _pick(count, self._width)
        with when(count > 0, "any"), for_range(0, self._used, "lane", vector=self._vector) as lane:
            self._variable(lane).run().at(_CHOSEN[lane]).assign()
        if index := self._store.index_of(self._move.family):
            with for_range(0, self._used, "lane") as lane:
                index.refile(self._first + lane + self._low)
        averager.in_range(self._move, self._first, self._used, partial(self._conditional, count))

    @property
    def _vector(self) -> bool:
        """A masked store is slow to read back, which costs a short row more than vectors gain it."""
        return self._width > 2 * _WIDEST_VECTOR

    def _weigh(self, position: Int, *, raises_top: bool) -> None:
        if not self._is_optimistic:
            self._weigh_lanes(position, raises_top=raises_top, vector=self._vector)
            return
        with optimistically() as is_doubtful:
            self._weigh_lanes(position, raises_top=False, vector=True)
        with when(is_doubtful.value != 0, "doubtful", rare=True):
            self._weigh_lanes(position, raises_top=False, vector=False)
        if raises_top:
            with for_range(0, self._used, "lane", vector=True) as lane:
                cell = position * self._width + lane
                _TOP[lane] = maximum(select(_PRODUCTS[cell] > 0, _LOGS[cell], -math.inf), _TOP[lane])

    def _weigh_lanes(self, position: Int, *, raises_top: bool, vector: bool) -> None:
        with for_range(0, self._used, "lane", vector=vector) as lane:
            weight, cell = self._variable(lane).weigh(position), position * self._width + lane
            self._has_logs = weight.has_logs or weight.rescales or self._is_optimistic
            self._has_factors = weight.has_factors or self._is_optimistic  # both passes must fill the same columns
            if self._has_factors or not self._has_logs:
                _PRODUCTS[cell] = weight.product.value
            if self._has_logs:
                _LOGS[cell] = weight.logs.value
            if self._has_logs and raises_top:
                _TOP[lane] = maximum(select(weight.product.value > 0, weight.logs.value, -math.inf), _TOP[lane])

    def _share(self, position: Int, lane: Int) -> Real:
        cell = position * self._width + lane
        if not self._has_logs:
            return _PRODUCTS[cell]
        excess = _LOGS[cell] - _TOP[lane]
        scale = weight_exp(minimum(excess, _HEAVIEST) if self._has_factors or self._move.with_births else excess)
        return _PRODUCTS[cell] * scale if self._has_factors else scale

    def _with_births(self, count: Int) -> Callable[[Int, Int], Real]:
        population, width = (
            self._store.populations[self._store.model.families[self._move.family].type.name],
            self._width,
        )

        def keep_row(position: Int, obj: Int) -> None:
            with self._lanes() as lane:
                SHARES[obj * width + lane] = self._share(position, lane)

        def weigh_newborn(position: Int, newborn: Int) -> None:
            self._reserve(position + 1)
            self._weigh(position, raises_top=False)
            keep_row(position, newborn)

        SHARES.reserve(population.numbers.limit.value * width)
        with for_range(0, count, "candidate") as position:
            keep_row(position, population.roster[position])
        with when(count > 0, "any"):
            Marginal(self._store, self._move, width, weigh_newborn).emit()
        return lambda position, lane: SHARES[population.roster[position] * width + lane]

    def _conditional(self, count: Int, pivot: int) -> Conditional:
        lane = pivot - self._first
        chosen, scale = select(count > 0, _CHOSEN[lane], -1), 1 / _TOTAL[lane]

        def probability(position: Int) -> Real:
            before = select(position > 0, _TOTALS[maximum(position - 1, 0) * self._width + lane], 0)
            return (_TOTALS[position * self._width + lane] - before) * scale

        return Conditional([self._variable(lane).run()], chosen, probability)


def _pick(count: Int, width: int) -> None:
    key = random.bits()
    with for_range(0, width, "lane", vector=True) as lane:
        _POINT[lane] = random.uniform_at(key, lane) * _TOTAL[lane]
    with for_range(0, count - 1, "candidate") as position, for_range(0, width, "lane", vector=True) as lane:
        _CHOSEN[lane] += (_TOTALS[position * width + lane] < _POINT[lane]).to_int()
