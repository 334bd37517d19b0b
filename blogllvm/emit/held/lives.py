"""Create and destroy the objects of an open type."""

from __future__ import annotations

from functools import partial

from blogllvm_rt.staging import Int, Var
from blogllvm_rt.weights import Weight

from ...analysis.blanket import attributes
from ...core.model import Role
from ...library.types import Type
from .columns import HeldFamily
from .places import Place, Places
from .store import Store


class Lives:
    def __init__(self, store: Store, type: Type) -> None:
        self._store, self._type, self.population = store, type, store.populations[type.name]
        self._own = [store.families[name] for name in attributes(store.facts, type)]

    @property
    def place(self) -> Place:
        """The first, for a type that has only one."""
        return Places(self._store, self.population).within(self._store.statements(self.population)[0], Int(0))

    def conceive(self, weight: Weight, place: Place) -> Int:
        """An object with attributes from their prior, which is not yet in the world. It is weighed for no offspring."""
        store, newborn = self._store, self.population.numbers.take()
        store.reserve_objects(self.population, newborn + 1)
        place.assign(newborn)
        for held in self._own:
            with weight.repeating():
                if held.family.role is Role.NUMBER:
                    store.each_own(held, newborn, partial(held.set, Int(0)))
                    store.each_own(held, newborn, partial(store.weigh, held, weight=weight))
                    store.settle_fault(weight)
                else:
                    store.each_own(held, newborn, partial(store.draw, held, weight=weight))
        return newborn

    def admit(self, newborn: Int, place: Place | None = None) -> None:
        """To name its place saves looking that up."""
        self.population.enrol(newborn)
        if place is None:
            Places(self._store, self.population).of(newborn, lambda own: own.add(1))
        else:
            place.add(1)
        for index in self._store.indexes_of(self._type):
            index.file(newborn)

    def forget(self, victim: Int) -> None:
        """For an object that has left the list and its place."""
        self.population.numbers.give_back(victim)
        for index in self._store.indexes_of(self._type):
            index.unfile(victim)

    def offspring(self, obj: Int) -> Int:
        total = Var(Int(0), "offspring")

        def add(held: HeldFamily, arguments: list[Int]) -> None:
            total.value += held.values[held.index(arguments)]

        for held in (held for held in self._own if held.family.role is Role.NUMBER):
            self._store.each_own(held, obj, partial(add, held))
        return total.value
