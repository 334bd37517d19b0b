"""The places that a held object can come from: a number statement, and a value for each of its origins."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from blogllvm_rt.staging import Bool, Int, for_range, only_if, when
from blogllvm_rt.staging.maths import maximum
from blogllvm_rt.weights import Picker, Weight

from ..evaluation.leaves import Listing
from .columns import HeldFamily
from .populations import Population
from .store import Store


@dataclass
class Place:
    store: Store
    population: Population
    statement: HeldFamily
    origins: Sequence[Int]

    def add(self, change: Int | int) -> None:
        self.statement.values[self.statement.index(self.origins)] += change

    def assign(self, obj: Int) -> None:
        self.population.set_origins(obj, self.statement.family, self.origins)

    def weigh_growth(self, weight: Weight) -> None:
        def count() -> Int:
            return Int(self.statement.values[self.statement.index(self.origins)])

        self.store.decide(self.statement.family, self.origins, lambda leaf: leaf.weigh_growth(count, weight), weight)


class Places:
    """Numbers them, statement by statement."""

    def __init__(self, store: Store, population: Population, obj: Int | None = None) -> None:
        """Given an object, they are only those that its observed set allows."""
        self._known = (
            {}
            if obj is None
            else {f: table[obj - population.first_generated] for f, table in population.known_origins.items()}
        )
        self._store, self._population, self.statements = store, population, store.statements(population)

    def _free_origins(self, statement: HeldFamily) -> dict[str, Listing]:
        pairs = zip(statement.family.origins, statement.layout.dimensions, strict=True)
        return {
            function: self._store.values_of(dimension) for function, dimension in pairs if function not in self._known
        }

    def count_in(self, statement: HeldFamily) -> Int:
        count = Int(1)
        for values in self._free_origins(statement).values():
            count = values.count * count
        return count

    @property
    def count(self) -> Int:
        return sum(map(self.count_in, self.statements), Int(0))

    def within(self, statement: HeldFamily, position: Int) -> Place:
        origins, free = dict(self._known), self._free_origins(statement)
        for number, (function, values) in enumerate(free.items(), 1):
            is_last = number == len(free) or values.count.known == 0
            origins[function] = Int(values.at(position if is_last else position % values.count))
            position = position if is_last else position // values.count
        return Place(self._store, self._population, statement, [origins[f] for f in statement.family.origins])

    def at(self, position: Int, visit: Callable[[Place], None]) -> None:
        for statement in self.statements:
            count = self.count_in(statement)
            with only_if(position.below(count) if len(self.statements) > 1 else Bool(True), statement.family.name):
                visit(self.within(statement, position))
            position = position - count

    def of(self, obj: Int, visit: Callable[[Place], None]) -> None:
        for statement in self.statements:
            with when(self._population.comes_from(obj, statement.family), statement.family.name):
                visit(
                    Place(self._store, self._population, statement, self._population.origins_of(obj, statement.family))
                )

    def settle(self, obj: Int) -> None:
        """Give an object that has no place one of these, in proportion to what one more object is worth there."""
        picker = Picker(self.count, alike=True)
        with for_range(0, self.count, "place") as position:
            weight = Weight()
            self.at(position, partial(Place.weigh_growth, weight=weight))
            picker.add(position, weight)
        self.at(maximum(picker.pick(), 0), lambda place: place.assign(obj))
        self.of(obj, lambda place: place.add(1))
