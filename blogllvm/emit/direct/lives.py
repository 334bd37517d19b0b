"""Create and destroy the objects of a type that has one place to come from, and no offspring."""

from __future__ import annotations

from functools import partial

from blogllvm_rt.staging import Int
from blogllvm_rt.weights import Weight

from ...analysis.blanket import attributes
from ...library.types import Type
from .places import Places
from .store import Store


class Lives:
    def __init__(self, store: Store, type: Type) -> None:
        self._store, self._type, self.population = store, type, store.populations[type.name]
        self.place = Places(store, self.population).within(store.statements(self.population)[0], Int(0))

    def conceive(self, weight: Weight) -> Int:
        """An object with attributes from their prior, which is not yet in the world."""
        store, newborn = self._store, self.population.numbers.take()
        store.reserve_objects(self.population, newborn + 1)
        self.place.assign(newborn)
        for held in (store.families[name] for name in attributes(store.facts, self._type)):
            with weight.repeating():
                store.each_own(held, newborn, partial(store.draw, held, weight=weight))
        return newborn

    def admit(self, newborn: Int) -> None:
        self.population.enrol(newborn)
        self.place.add(1)
        for index in self._store.indexes_of(self._type):
            index.file(newborn)

    def forget(self, victim: Int) -> None:
        """For an object that has left the list and its place."""
        self.population.numbers.give_back(victim)
        for index in self._store.indexes_of(self._type):
            index.unfile(victim)
