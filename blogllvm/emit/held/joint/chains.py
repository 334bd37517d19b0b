"""The kernel that draws a discrete chain whole: it sums forward over the steps, and draws backward.

A row is a step, or as many as the chain reads back. One more at each end has no variables, and so just one state.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np

from blogllvm_rt.arrays import Column
from blogllvm_rt.faults import PENDING
from blogllvm_rt.staging import Bool, Function, Int, Table, Value, current_module, for_range, only_if, ret, select, when
from blogllvm_rt.weights import LEAST_SLACK, SLACK, Picker, Weight

from ....analysis.blanket import Step
from ....analysis.joint.slices import Dated
from ....core.model import Role
from ....plan.joint.chains import Chain
from ...evaluation.trees import decide
from ...moves.metropolis import metropolis
from ...moves.transaction import UPDATES
from ..audit import Audit
from ..columns import HeldFamily
from ..indexes import Index
from ..store import Store, Visit
from ..transaction import HeldTransaction
from . import messages
from .states import Slot, States
from .steps import spanning

_OLD, _NEW = Column(Int, "chain.old"), Column(Int, "chain.new")  # a state for each row


def emit_chain(store: Store, move: Chain) -> None:
    layouts = [store.facts.layouts[name] for name in move.subjects]

    def descend(arguments: list[Int]) -> None:
        position = len(arguments)
        if position == len(layouts[0].dimensions):
            _Line(store, move, arguments).update()
        elif position == move.position:
            descend([*arguments, Int(0)])
        else:
            values = spanning(store, [layout.dimensions[position] for layout in layouts])
            with for_range(0, values.count, "line") as index:
                descend([*arguments, Int(values.at(index))])

    descend([])


class _Line:
    """One chain: the variables that differ only in their step."""

    def __init__(self, store: Store, move: Chain, arguments: Sequence[Int]) -> None:
        self._store, self._move, self._arguments = store, move, arguments
        self._members = [store.families[name] for name in move.subjects]
        self._steps = spanning(store, [held.layout.dimensions[move.position] for held in self._members])
        self._rows = (self._steps.count + (move.slices.span - 1)) // move.slices.span + 2

    def update(self) -> None:
        for column in (_OLD, _NEW):
            column.reserve(self._rows)
        with for_range(0, self._rows, "row") as row:
            _OLD[row] = self._states(row).current
        UPDATES.value += self._steps.count * len(self._members)
        audit = Audit(self._store)
        self._audit(audit)
        if self._move.slices.rest:
            undo = partial(self._call_write, Bool(False))
            # The rest is only a part of the ratio, and `_audit` checks the whole.
            metropolis(self._rest(Audit(self._store, is_on=False), undo).open(), self._redraw)
        else:
            self._redraw()
        self._audit(audit)
        audit.structures()

    def _rest(self, audit: Audit, undo: Callable[[], None]) -> HeldTransaction:
        return HeldTransaction(self._store, self._move.slices.rest, self._arguments, audit, undo=undo)

    def _audit(self, audit: Audit) -> None:
        if self._store.plan.check_moves:
            weight, slices = Weight(), self._move.slices
            with audit.of(weight), weight.repeating():
                with for_range(0, self._rows, "row") as row:
                    self._run((*slices.single, *slices.double), row, weight)
                self._rest(audit, lambda: None).run(weight, redraw=False)
                self._store.settle_fault(weight)

    def _function(
        self, name: str, extra: Sequence[tuple[str, type[Value]]], result: type[Bool] | None, body: Callable[..., Any]
    ) -> Function:
        """A method of this line as a function of its own, which takes the line's arguments last."""
        store, move = self._store, self._move
        parameters: list[tuple[str, type[Value]]] = [
            *extra,
            *((local.name, Int) for local in self._members[0].family.parameters),
        ]

        def emit(*words: Any) -> Any:
            return body(_Line(store, move, words[len(extra) :]), *words[: len(extra)])

        return Function(f"{move.name}.{name}", parameters, result, emit, attributes=["noinline"])

    def _redraw(self) -> None:
        self._call_write(self._function("draw", [], Bool, _Line._draw)(*self._arguments))

    def _call_write(self, is_new: Bool) -> None:
        self._function("write", [("new", Bool)], None, _Line._write)(is_new, *self._arguments)

    def _at(self, row: Int) -> list[list[Int]]:
        """The arguments at each of the row's steps."""
        span, position = self._move.slices.span, self._move.position
        steps = (Int(self._steps.at((row - 1) * span + offset)) for offset in range(span))
        return [[*self._arguments[:position], step, *self._arguments[position + 1 :]] for step in steps]

    def _states(self, row: Int) -> States:
        return States([Slot(self._store, held, arguments) for arguments in self._at(row) for held in self._members])

    def _draw(self) -> Bool:
        """Fill in the new states, if any have weight. Only a search for a first world can find that none do."""
        count, slices = self._states(Int(0)).count, self._move.slices
        messages.reserve(self._rows * count)
        with for_range(0, count, "state") as state:
            weight = Weight()
            weight.product.value = (state == 0).to_int().to_real()
            messages.put(state, weight)
        with for_range(1, self._rows, "row") as row:
            here, below = self._states(row), self._states(row - 1)
            with for_range(0, count, "state") as state:
                weight = Weight()
                weight.product.value = here.allows(state).to_int().to_real()
                with when(~weight.is_zero, "allowed"):
                    here.assign(state)
                    self._run(slices.single, row, weight)
                with when(~weight.is_zero, "possible"):
                    total = messages.Sum()
                    with for_range(0, count, "below", vector=False) as earlier:
                        total.add(self._way(row, below, earlier))
                    total.multiply(weight)
                messages.put(row * count + state, weight)
            with when(~messages.normalise(row * count, Int(count)), "impossible", rare=True):
                ret(Bool(False))
        _NEW[self._rows - 1] = 0
        with for_range(1, self._rows, "back") as back:
            row = self._rows - back
            self._assign(row, self._states(row), _NEW[row])
            picker, below = Picker(Int(count), alike=True), self._states(row - 1)
            with for_range(0, count, "below", vector=False) as earlier:
                picker.add(earlier, self._way(row, below, earlier))
            _NEW[row - 1] = chosen = picker.pick()
            with when(chosen < 0, "impossible", rare=True):
                ret(Bool(False))
        return Bool(True)

    def _way(self, row: Int, below: States, state: Int) -> Weight:
        """The weight of all the ways to the row's present state that pass through a state of the row below."""
        index = (row - 1) * below.count + state
        weight = messages.weight_at(index)
        with when(messages.is_possible(index), "reached"):
            self._assign(row - 1, below, state)
            if self._move.slices.span > 1:  # this row may read a follower of several steps that are all below
                self._run(self._move.slices.double, row - 1, None)
            self._run(self._move.slices.double, row, weight)
        return weight

    def _assign(self, row: Int, states: States, state: Int) -> None:
        states.assign(state)
        self._run(self._move.slices.single, row, None)

    def _write(self, is_new: Bool) -> None:
        store, slices = self._store, self._move.slices
        with for_range(0, self._rows, "row") as row:
            states = self._states(row)
            self._assign(row, states, select(is_new, _NEW[row], _OLD[row]))
            self._run(slices.double, row, None)
            states.refile()
            for arguments, step in itertools.product(self._at(row), (*slices.single, *slices.double)):
                if step.follows and (index := store.index_of(step.family)):
                    store.each_selected(store.families[step.family], step.selectors, arguments, partial(_refile, index))

    def _run(self, steps: Sequence[Step], row: Int, weight: Weight | None) -> None:
        """Compute the followers, all of which are determined. Given a weight, weigh the other variables."""
        for arguments, step in itertools.product(self._at(row), [step for step in steps if weight or step.follows]):
            held = self._store.families[step.family]
            with weight.repeating() if weight and not step.is_one_to_one else nullcontext():
                visit = partial(self._visit, held, step, weight)
                if isinstance(step, Dated):
                    _each_dated(step, arguments[self._move.position], visit)
                else:
                    self._store.each_selected(held, step.selectors, arguments, visit)

    def _visit(self, held: HeldFamily, step: Step, weight: Weight | None, arguments: list[Int]) -> None:
        """A state at which a tree fails has no weight: whether the rest of the chain allows it is not known yet."""
        store = self._store

        def failed() -> None:
            PENDING.value = 0
            if weight:
                weight.times(SLACK.value, vanishes=False, least=LEAST_SLACK)

        def give_up() -> None:
            held.set(held.fallback, arguments)
            failed()

        is_kept = held.is_observed(held.index(arguments)) if step.follows else Bool(True)
        if is_kept.known is not True:
            with only_if(~is_kept, "latent"):
                decide(
                    store.facts, store, held.family, arguments, lambda leaf: held.set(leaf.draw(), arguments), give_up
                )
        if weight and is_kept.known is not False:
            with only_if(is_kept, "kept"):
                weight.forgiving = (
                    Bool(True) if held.family.role is Role.NUMBER else held.is_observed(held.index(arguments))
                )
                value = held.at(held.index(arguments))
                decide(store.facts, store, held.family, arguments, lambda leaf: leaf.weigh(value, weight), failed)
                weight.forgiving = Bool(False)


def _each_dated(step: Dated, time: Int, visit: Visit) -> None:
    times, arguments = np.array(step.calendar).T
    first, count = int(times[0]), int(times[-1] - times[0]) + 1

    def tables() -> tuple[Table[Int], Table[Int]]:
        starts = np.searchsorted(times, first + np.arange(count + 1))
        return Table(Int, f"{step.family}.calendar", starts), Table(Int, f"{step.family}.dated", arguments)

    starts, listed = current_module().once(("calendar", id(step)), tables)
    with when((time - first).below(count), "dated"):
        with for_range(starts[time - first], starts[time - first + 1], "child") as index:
            visit([listed[index]] * len(step.selectors[0]))


def _refile(index: Index, arguments: list[Int]) -> None:
    index.refile(arguments[0])
