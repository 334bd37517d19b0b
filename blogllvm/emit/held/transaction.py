"""A transaction on held variables: the change is written in place, and a list of steps says what it reaches."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Self

from blogllvm_rt.staging import Int, otherwise, when
from blogllvm_rt.weights import Weight

from ...analysis.blanket import Step
from ...analysis.slopes import has_slope
from ..moves.transaction import Assign
from .audit import Audit
from .columns import HeldFamily
from .repair import weigh_distance
from .store import Store


class HeldTransaction:
    def __init__(
        self,
        store: Store,
        steps: Sequence[Step],
        moved: Sequence[Int],
        audit: Audit,
        *,
        keep: Callable[[], None] = lambda: None,
        undo: Callable[[], None] = lambda: None,
    ) -> None:
        """`keep` and `undo` finish the change to the variable or object that moves."""
        self._store, self._steps, self._moved, self._audit = store, steps, moved, audit
        self._keep, self._undo = keep, undo
        self.redraws = any(step.follows for step in steps)
        self.in_lanes = False

    def open(self) -> Self:
        self._each_follower(self._save)
        return self

    def weigh_current(self, weight: Weight) -> None:
        self._weigh(weight, redraw=False)

    def attempt(self, assign: Assign, weight: Weight) -> None:
        assign()
        self._weigh(weight, redraw=True)

    def _weigh(self, weight: Weight, *, redraw: bool) -> None:
        with self._audit.of(weight):
            self.run(weight, redraw=redraw)
            self._store.settle_fault(weight)

    def repeat(self, assign: Assign) -> None:
        assign()
        unused = Weight()

        def redraw(held: HeldFamily, arguments: list[Int]) -> None:
            with when(~held.is_observed(held.index(arguments)), "latent"):
                self._store.draw(held, arguments, unused)

        self._each_follower(redraw)

    def retract(self) -> None:
        """The next attempt overwrites all that this one wrote."""

    def commit(self) -> None:
        self._keep()
        self._each_follower(self._refile, only_indexed=True)
        self._audit.structures()

    def abort(self) -> None:
        self._undo()
        self._each_follower(self._restore)
        self._audit.structures()

    def run(self, weight: Weight, *, redraw: bool) -> None:
        for step in self._steps:
            held = self._store.families[step.family]
            with nullcontext() if step.is_one_to_one else weight.repeating():
                self._store.each_selected(held, step.selectors, self._moved, partial(self.visit, step, weight, redraw))

    def visit(self, step: Step, weight: Weight, redraw: bool, arguments: list[Int]) -> None:
        held = self._store.families[step.family]
        if not step.follows:
            self._weigh_kept(held, arguments, weight)
        elif not held.layout.observed:
            self.follow(held, arguments, weight, redraw)
        else:
            with when(held.is_observed(held.index(arguments)), "observed"):
                self._weigh_kept(held, arguments, weight)
            with otherwise():
                self.follow(held, arguments, weight, redraw)

    def _weigh_kept(self, held: HeldFamily, arguments: list[Int], weight: Weight) -> None:
        self._store.weigh(held, arguments, weight)
        if not self.in_lanes and has_slope(self._store.facts, held.family.name):
            weigh_distance(self._store, held, arguments, weight)

    def follow(self, held: HeldFamily, arguments: list[Int], weight: Weight, redraw: bool) -> None:
        """A follower is drawn from its own distribution, which therefore cancels."""
        if redraw:
            self._store.draw(held, arguments, weight)
        self._audit.cancelled(held, arguments)

    def _each_follower(self, visit: Callable[[HeldFamily, list[Int]], None], *, only_indexed: bool = False) -> None:
        for step in self._steps:
            if step.follows and (not only_indexed or self._store.index_of(step.family)):
                held = self._store.families[step.family]
                self._store.each_selected(held, step.selectors, self._moved, partial(visit, held))

    @staticmethod
    def _save(held: HeldFamily, arguments: list[Int]) -> None:
        held.saved[held.index(arguments)] = held.values[held.index(arguments)]

    @staticmethod
    def _restore(held: HeldFamily, arguments: list[Int]) -> None:
        held.values[held.index(arguments)] = held.saved[held.index(arguments)]

    def _refile(self, held: HeldFamily, arguments: list[Int]) -> None:
        if index := self._store.index_of(held.family.name):
            index.refile(arguments[0])
