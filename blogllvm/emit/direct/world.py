"""The held part of a chain's world, from its first state to its sweeps."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from blogllvm_rt.faults import CULPRIT, PENDING, fail_if_pending
from blogllvm_rt.staging import Cell, Function, Int, ret, select, when

from ...core.model import Role
from ...library.types import INTEGER, Kind
from ...plan import Births, Plan, Update
from ...plan.moves import Move
from ..culprits import Culprits
from ..evidence import Evidence
from ..moves.transaction import UPDATES
from .audit import log_density
from .births import adapt_births, emit_births
from .columns import HeldFamily
from .forward import HOMELESS, Forward
from .origins import emit_origin_move
from .store import Store
from .updates import emit_update

_SEARCH_BUDGET = 30_000_000  # moves made and variables checked
_CHECKED = Cell(Int, "repair.checked")


class HeldWorld:
    def __init__(self, plan: Plan, culprits: Culprits, evidence: Evidence) -> None:
        self.store = Store(plan)
        self.forward = Forward(self.store, culprits, evidence)
        self._culprits, self._evidence = culprits, evidence
        self.has_pinned_objects = any(not population.is_open for population in self.store.populations.values())
        self.kernels = [self._kernel(move) for move in plan.sweep]

    def _kernel(self, move: Move) -> Function:
        model = self.store.model
        body: Callable[[], None]
        if isinstance(move, Update):
            subject, body = move.family, partial(emit_update, self.store, move)
        else:
            subject = model.types[move.type.name].statements[0]
            body = (
                partial(emit_births, self.store, move)
                if isinstance(move, Births)
                else partial(emit_origin_move, self.store, move)
            )

        def kernel() -> None:
            CULPRIT.value = self._culprits.number(model.families[subject])
            body()

        return Function(move.name, [], None, kernel, attributes=["noinline"])

    def set_up(self) -> None:
        store = self.store
        for population in store.populations.values():
            population.set_up()
        for name, held in store.families.items():
            CULPRIT.value = self._culprits.number(held.family)
            growing = held.layout.growing
            named = 1 if growing is None else store.model.types[held.layout.dimensions[growing].type.name].named_count
            held.set_up(named, self._evidence.first.get(name, 0))
        for inverse, index in store.indexes.items():
            if inverse.type.kind is Kind.OBJECT:
                index.reserve_arguments(store.model.types[inverse.type.name].named_count + 1)
            else:
                index.reserve_arguments(store.families[inverse.function].layout.fixed_size + 1)
            if index.target.kind is Kind.OBJECT:
                index.reserve_values(store.model.types[index.target.name].named_count + 1)
            else:
                index.reserve_values(
                    int(store.facts.ranges.families[inverse.function].size) if index.target == INTEGER else 2
                )

    def restart(self, attempt: Int) -> None:
        Function("held.draw", [("attempt", Int)], None, self.forward.draw, attributes=["noinline"])(attempt)

    def sweep(self) -> None:
        def body() -> None:
            if self.has_pinned_objects:
                with when(HOMELESS.value != 0, "homeless", rare=True):
                    ret()
            for kernel in self.kernels:
                kernel()

        Function("held.sweep", [], None, body)()

    def adapt(self) -> None:
        for move in self.store.plan.sweep:
            if isinstance(move, Births):
                adapt_births(self.store, move)

    def penalty_changed(self) -> None:
        """Nothing held remembers a weight."""

    def is_exhausted(self) -> Int:
        return (UPDATES.value + _CHECKED.value > _SEARCH_BUDGET).to_int()

    def unmet(self) -> Int:
        unmet: Int = Function("held.unmet", [], Int, self._emit_unmet, attributes=["noinline", "optsize"])()
        return unmet

    def _emit_unmet(self) -> Int:
        """Parents come first, so a tree that fails here has parents that can be as they are."""
        _CHECKED.value += 10
        with when(HOMELESS.value != 0, "homeless"):
            ret(HOMELESS.value)
        for held in self.store.families.values():
            CULPRIT.value = self._culprits.number(held.family)
            self.store.each(held, partial(self._check, held))
        return Int(0)

    def _check(self, held: HeldFamily, arguments: list[Int]) -> None:
        _CHECKED.value += 1
        PENDING.value = 0
        with when(~(log_density(self.store, held, arguments) > -math.inf), "unmet"):
            fail_if_pending()
            if held.family.role is Role.NUMBER and held.family.generates is not None:
                ret(Int(self.forward.observation_of(self.store.populations[held.family.generates.name])))
            elif held.layout.observed:
                number = held.observation[held.index(arguments)]
                ret(select(number == 0, Int(-1), number))
            else:
                ret(Int(-1))
