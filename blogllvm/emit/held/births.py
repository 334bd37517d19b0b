"""The kernel that creates and destroys held objects.

A birth picks one of the K places, and a death one of the M unnamed objects. So the world with the object weighs
p(n + 1) (n + 1) / p(n) times K / M against the world without it, besides the variables that read the type's sets.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

from blogllvm_rt import random
from blogllvm_rt.staging import Bool, Function, Int, Var, for_range, only_if, otherwise, when
from blogllvm_rt.weights import Weight

from ...analysis.blanket import Step, attributes
from ...core.model import Role
from ...plan import Births
from ..moves.metropolis import metropolis
from ..moves.transaction import RELAXED, UPDATES, count_birth, monitor_name
from ..moves.tuning import now_and_then
from .audit import Audit
from .choosers import Choosers
from .columns import HeldFamily
from .effort import Effort
from .lives import Lives
from .places import Place, Places
from .store import Store
from .totals import Totals
from .transaction import HeldTransaction

_MOST_TRIES_WITH_IDLE = 32  # a population that calls for more may be too large for the Idle move to list


def emit_births(store: Store, move: Births) -> None:
    if not move.backs_up_idle:
        _try_births(store, move)
        return
    is_due = Var(Effort(store, move).tries > _MOST_TRIES_WITH_IDLE, "due")
    with now_and_then(move.name):
        is_due.value = Bool(True)
    with when(is_due.value, "due"):
        _try_births(store, move)
    if move.wide_steps is not None and move.wide_only_if_emptied:
        size, is_birth = store.populations[move.type.name].listing.count, random.coin()
        with when(size - (~is_birth).to_int() == 0, "wide"):
            UPDATES.value += 1
            _wide_kernel(store, move)(is_birth)


def _wide_kernel(store: Store, move: Births) -> Function:
    body = partial(_change_widely, store, move)
    return Function(f"{move.name}.wide", [("is_birth", Bool)], None, body, attributes=["noinline"])


def _try_births(store: Store, move: Births) -> None:
    population, effort, choosers = (
        store.populations[move.type.name],
        Effort(store, move),
        Choosers(store, move.type, move.choosers, move.weighers),
    )
    tries, accepted = effort.tries, Var(Int(0), "accepted")
    choosers.mark_chosen()
    totals = Totals(store, move.totals)
    with for_range(0, tries, "try"):
        is_birth = random.coin()
        before, is_wide = population.listing.count, Bool(False)
        if move.wide_steps is not None:
            is_wide = before - (~is_birth).to_int() == 0 if move.wide_only_if_emptied else random.coin()
            with when(is_wide, "wide", rare=move.wide_only_if_emptied):
                _wide_kernel(store, move)(is_birth)
                choosers.mark_chosen()
                totals.recount()
        with only_if(~is_wide, "keeping"):
            _Life(store, move, move.steps, choosers, totals).change(is_birth)
        accepted.value += (population.listing.count != before).to_int()
    effort.note(tries, accepted.value)


def _change_widely(store: Store, move: Births, is_birth: Bool) -> None:
    _Life(store, move, move.wide_steps or (), Choosers(store, move.type, ()), Totals(store, ())).change(is_birth)


class _Life:
    def __init__(self, store: Store, move: Births, steps: Sequence[Step], choosers: Choosers, totals: Totals) -> None:
        self._totals = totals
        self._store, self._type, self._steps, self._choosers = store, move.type, steps, choosers
        self._population, self._lives = store.populations[move.type.name], Lives(store, move.type)
        self._places, self._attributes = Places(store, self._population), attributes(store.facts, move.type)

    def change(self, is_birth: Bool) -> None:
        with when(is_birth, "birth"):
            with when(self._places.count > 0, "has.place"):
                self._birth()
        with otherwise("death"):
            with when(self._population.generated_count > 0, "has.victim"):
                self._death()

    def _birth(self) -> None:
        population, roster = self._population, self._population.roster
        obj, target = population.numbers.take().named("newborn"), self._pick_place()
        self._store.reserve_objects(population, obj + 1)
        self._places.at(target, lambda place: place.assign(obj))
        is_impossible = Var(Bool(False), "impossible")

        def growth(weight: Weight) -> None:
            self._weigh_existence(obj, population.generated_count + 1, weight)
            is_impossible.value = weight.is_zero

        def keep() -> None:
            roster.remove(obj)
            self._lives.admit(obj)

        def undo() -> None:
            roster.remove(obj)
            population.numbers.give_back(obj)

        transaction = _LifeTransaction(self, obj, is_birth=True, keep=keep, undo=undo).open()
        with self._totals.moving(obj):
            accepted = metropolis(transaction, partial(roster.append, obj), after=growth)
        needs_offspring = not self._store.facts.regrouped.isdisjoint(self._attributes)
        count_birth(monitor_name(self._type.name), accepted, is_impossible.value | needs_offspring)

    def _pick_place(self) -> Int:
        return Int(0) if self._places.count.known == 1 else random.below(self._places.count)

    def _death(self) -> None:
        population, roster, count = self._population, self._population.roster, self._population.generated_count
        position = population.first_generated + random.below(count)
        obj = roster[position].named("victim")

        def undo() -> None:
            roster.insert(position, obj)
            self._places.of(obj, lambda place: place.add(1))

        is_chosen = self._choosers.is_chosen(obj)
        with when((self._lives.offspring(obj) == 0) & ~is_chosen, "unused"):
            self._places.of(obj, lambda place: place.add(-1))
            existence = Weight("existence")
            self._weigh_existence(obj, count, existence)
            # A tree may fail at a count that cannot be, so that world is never built.
            with when(existence.product.value < math.inf, "can.go"):
                transaction = _LifeTransaction(
                    self, obj, is_birth=False, keep=partial(self._lives.forget, obj), undo=undo
                ).open()
                with self._totals.moving(obj):
                    metropolis(transaction, partial(roster.remove, obj), before=lambda old: old.absorb(existence))
            with otherwise("must.stay"):
                self._places.of(obj, lambda place: place.add(1))

    def _weigh_existence(self, obj: Int, count: Int, weight: Weight) -> None:
        self._places.of(obj, partial(Place.weigh_growth, weight=weight))
        weight.times(self._places.count.to_real() / count.to_real(), least=1e-20, vanishes=False)
        self._choosers.weigh_one_more(count + self._population.first_generated, weight)


class _LifeTransaction(HeldTransaction):
    """In the world that has the object, its own variables join the steps: they are drawn, and it has no offspring."""

    def __init__(
        self, life: _Life, obj: Int, *, is_birth: bool, keep: Callable[[], None], undo: Callable[[], None]
    ) -> None:
        audit = Audit(
            life._store,
            without=(*life._population.declared.statements, *life._choosers.names),
        )
        super().__init__(life._store, life._steps, [], audit, keep=keep, undo=undo)
        self._life, self._object, self._is_birth = life, obj, is_birth

    def _weigh(self, weight: Weight, *, redraw: bool) -> None:
        super()._weigh(weight, redraw=redraw)
        self._life._choosers.weigh_totals(weight)

    def run(self, weight: Weight, *, redraw: bool) -> None:
        if redraw != self._is_birth:
            super().run(weight, redraw=redraw)
            return
        steps, own = {step.family: step for step in self._steps}, self._life._attributes
        for name, held in self._store.families.items():
            visit_own = partial(self._visit_own, held, weight)
            with weight.repeating():
                if name in steps:
                    self._store.each(held, partial(self._visit_any, steps[name], weight, visit_own))
                elif name in own:
                    self._store.each_own(held, self._object, visit_own)

    def _visit_any(
        self, step: Step, weight: Weight, visit_own: Callable[[list[Int]], None], arguments: list[Int]
    ) -> None:
        position = self._life._attributes.get(step.family)
        is_own = Bool(False) if position is None else arguments[position] == self._object
        if position is not None:
            with when(is_own, "own"):
                visit_own(arguments)
        with only_if(~is_own, "other"):
            self.visit(step, weight, self._is_birth, arguments)

    def _visit_own(self, held: HeldFamily, weight: Weight, arguments: list[Int]) -> None:
        if held.family.role is not Role.NUMBER:
            self.follow(held, arguments, weight, self._is_birth)
            return
        held.values[held.index(arguments)] = 0
        with when(RELAXED.value == 0, "strict"):
            self._store.weigh(held, arguments, weight)
