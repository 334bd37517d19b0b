"""The kernel that slices along learned axes. Coordinates are measured from where the variables stood on entry."""

from __future__ import annotations

import math
import operator
from functools import partial, reduce

from blogllvm_rt.arrays import Column
from blogllvm_rt.axes import Axes
from blogllvm_rt.faults import check_stop
from blogllvm_rt.matrices import heap
from blogllvm_rt.staging import Bool, Cell, Function, Int, Real, Var, for_range, only_if, ret, select, when
from blogllvm_rt.staging.maths import clamp, exp, minimum
from blogllvm_rt.weights import Weight

from ....library.types import MATRIX
from ....plan.continuous.learned import COST_OF_A_SLICE, MOST_COORDINATES, LearnedAxes, Member
from ...matrices.collection import safe_point
from ...moves.transaction import UPDATES
from ...moves.tuning import is_adapting, skipped_sweeps
from ...names import own
from ..audit import Audit
from ..store import Store
from ..transaction import HeldTransaction
from .common import Lessons, Turns, extent, is_free, is_in_range, leave_if_repairing, slice_along_axis

_POINT, _TRIED = Column(Real, "direction.point"), Column(Real, "direction.tried")
_LOG_STRETCH = Cell(Real, "direction.log_stretch")
_MOST_LOCAL = 24  # coordinates for a family whose variables are cheap to move singly
_SKIPPED_SWEEPS = 3  # in a row, by single moves for which this one stands in
_LEAST_SHARE = 1 / 16  # of the single moves' cost


def emit_learned(store: Store, move: LearnedAxes) -> None:
    leave_if_repairing()
    _Kernel(store, move).emit()


class _Part:
    """A family's coordinates. Its entries are numbered, and each has the coordinate `first + entry * stride`."""

    def __init__(self, store: Store, move: LearnedAxes, member: Member) -> None:
        self._store, self.member, self.held = store, member, store.families[member.family]
        self._first, self._stride = (Cell(Int, f"{move.name}.{member.family}.{n}") for n in ("first", "stride"))
        self._origin = Column(Real, own(f"{member.family}.origin"))  # NaN for a variable that cannot move
        self._is_vector, self._rows = self.held.family.type == MATRIX, Int(self.held.family.type.rows or 1)

    def allot(self, first: Int, room: Int) -> Int:
        """Gives how many coordinates it takes."""
        size = self._rows * self.held.layout.fixed_size
        fits = size <= (room if self.member.is_widely_read else minimum(room, _MOST_LOCAL))
        is_apart = fits & (size > 0) & (self.held.layout.growing is None)
        self._first.value, self._stride.value = first, is_apart.to_int()
        return select(is_apart, size, 1)

    @property
    def is_apart(self) -> Bool:
        """Whether each entry has a coordinate of its own."""
        return self._stride.value != 0

    @property
    def cost(self) -> Int:
        """Of its single moves, in conjugate draws over all the data."""
        movers = extent(self._store, self.held) if self.member.is_widely_read else Int(1)
        return movers * self._rows * self.member.cost

    def mark_origin(self) -> None:
        def mark(arguments: list[Int]) -> None:
            index = self.held.index(arguments)
            self._origin[index * self._rows] = math.nan
            with only_if(is_free(self._store, self.held, arguments), "free"):
                if self._is_vector:
                    with for_range(0, self._rows, "row") as row:
                        self._origin[index * self._rows + row] = heap.view(self.held.values[index])[row]
                else:
                    self._origin[index] = self.held.values[index]

        self._origin.reserve(extent(self._store, self.held) * self._rows)
        self._store.each(self.held, mark)

    def place(self, stretch: Real, log_jacobian: Var[Real], is_inside: Var[Bool], arguments: list[Int]) -> None:
        def moved(entry: Int) -> Real:
            origin, step = self._origin[entry], _TRIED[self._first.value + entry * self._stride.value]
            value = origin * exp(step) if self.member.is_logged else origin * stretch + step
            is_inside.value &= is_in_range(self._store, self.held, value)
            log_jacobian.value += step if self.member.is_logged else _LOG_STRETCH.value
            return value

        index = self.held.index(arguments)
        with only_if(~self._origin[index * self._rows].is_nan(), "free"):
            if self._is_vector:
                vector = heap.create(self._rows, 1)
                with for_range(0, self._rows, "row", vector=False) as row:
                    vector[row] = moved(index * self._rows + row)
                self.held.values[index] = heap.seal(vector)
            else:
                self.held.values[index] = moved(index)


class _Kernel:
    def __init__(self, store: Store, move: LearnedAxes) -> None:
        self._store, self._move, self._axes, self._turns = store, move, Axes(move.name), Turns(move.name)
        self._parts = [_Part(store, move, member) for member in move.members]
        steps = [("first", Int), ("along_first", Real), ("second", Int), ("along_second", Real)]
        self._probe = Function(f"{move.name}.density", steps, Real, self._density, attributes=["noinline"])
        self._enter = Function(f"{move.name}.enter", [], None, self._emit_entry, attributes=["noinline"])

    def emit(self) -> None:
        axes, name = self._axes, self._move.name
        with when(is_adapting() | (axes.count.value == 0), "adapt"):
            Function(f"{name}.adapt", [], None, self._adapt, attributes=["noinline", "optsize"])()
        self._turns.leave_unless_due()
        self._enter()
        with for_range(0, axes.count.value, "axis") as axis, when(axes.is_curved(axis), "curved"):
            check_stop()
            slice_along_axis(lambda step: self._probe(axis, step, axis, Real(0)))
            with for_range(0, axis + 1, "coordinate", vector=False) as coordinate:
                _POINT[coordinate] = _TRIED[coordinate]
        UPDATES.value += axes.count.value
        self._transaction().commit()

    def _transaction(self) -> HeldTransaction:
        return HeldTransaction(self._store, self._move.steps, [], Audit(self._store))

    def _emit_entry(self) -> None:
        for part in self._parts:
            part.mark_origin()
        with for_range(0, self._axes.count.value, "coordinate") as coordinate:
            _POINT[coordinate] = 0

    def _density(self, first: Int, along_first: Real, second: Int, along_second: Real) -> Real:
        """Puts the world there."""
        axes, weight, log_jacobian, is_inside = self._axes, Weight(), Var(Real(0)), Var(Bool(True), "inside")
        with for_range(0, axes.count.value, "coordinate", vector=False) as at:
            _TRIED[at] = _POINT[at] + axes.part(first, at) * along_first + axes.part(second, at) * along_second
        stretch = exp(_LOG_STRETCH.value)
        for part in self._parts:
            self._store.each(part.held, partial(part.place, stretch, log_jacobian, is_inside))
        safe_point(self._store.model)
        with when(~is_inside.value, "outside"):
            ret(Real(-math.inf))
        self._transaction().attempt(lambda: None, weight)
        return weight.log + log_jacobian.value

    def _rescale(self) -> None:
        """A slice through the multiples of all the values. Where a link saturates, no curvature shows the way back."""

        def stretched(log_stretch: Real) -> Real:
            _LOG_STRETCH.value = log_stretch
            return Real(self._probe(Int(0), Real(0), Int(0), Real(0)))

        self._enter()
        slice_along_axis(stretched, width=1)
        _LOG_STRETCH.value = 0

    def _adapt(self) -> None:
        axes, lessons = self._axes, Lessons(self._move.name)
        with when(axes.count.value == 0, "first"):
            count = Int(0)
            for number, part in enumerate(self._parts, 1):
                count += part.allot(count, MOST_COORDINATES - (len(self._parts) - number) - count)
            axes.start(count)
            _POINT.reserve(count)
            _TRIED.reserve(count)
        with when(lessons.is_due(), "learn"):
            self._rescale()
            self._enter()
            axes.learn(self._probe, lessons.trust)
            self._probe(Int(0), Real(0), Int(0), Real(0))
            self._transaction().commit()
            cost = sum((part.cost for part in self._parts), Int(0))
            singly = cost.to_real() / (axes.count.value * COST_OF_A_SLICE).to_real()
            # The single moves need about `inflation` sweeps to do what this does. Squaring spares a move that loses.
            worth = (axes.inflation() - 1) * singly
            self._turns.set_share(clamp(worth * worth, minimum(_LEAST_SHARE * singly, 1), 1))
            stands_in = reduce(operator.and_, (part.is_apart for part in self._parts), worth > 1)
            skipped_sweeps(self._move.name).value = stands_in.to_int() * _SKIPPED_SWEEPS
