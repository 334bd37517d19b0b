"""Draw the held part of a world forward, parents first, with the observed values in place."""

from __future__ import annotations

from functools import partial

from blogllvm_rt import random
from blogllvm_rt.faults import check_stop
from blogllvm_rt.staging import Cell, Function, Int, for_range, only_if, ret, when
from blogllvm_rt.staging.maths import minimum
from blogllvm_rt.varying import nominal
from blogllvm_rt.weights import Weight

from ...analysis.dependencies import population_type
from ...core.model import Role
from ..culprits import blame
from ..evaluation.leaves import Leaf
from ..observations import Evidence
from ..start.starting_values import IS_FIRST_ATTEMPT
from .columns import HeldFamily
from .joint.steps import each_in_step
from .places import Place, Places
from .populations import Population
from .store import Store

_PLAIN_ATTEMPTS = 2
_SPARE_OBJECTS = 8
HOMELESS = Cell(Int, "repair.homeless")  # the observation of objects that have no place to come from, or 0


class Forward:
    def __init__(self, store: Store, evidence: Evidence) -> None:
        self.store, self._evidence = store, evidence

    def observation_of(self, population: Population) -> int:
        """The number of the observation that names these objects, or failing that, any of their descendants."""
        pinned = self.store.facts.pinned
        held = [name for name in pinned if name not in self.store.facts.general]
        own = [name for name in held if pinned[name].binder.local.type == population.declared.type]
        return self._evidence.first[(own or held)[0]] if held else -1

    def stop_at(self, population: Population) -> None:
        HOMELESS.value = self.observation_of(population)
        ret()

    def draw(self, attempt: Int) -> None:
        """Emit this as the whole body of a function."""
        store = self.store
        HOMELESS.value = 0
        for name in store.facts.held:
            if (type_name := population_type(name)) is not None:
                population = store.populations[type_name]
                body = partial(self._populate if population.is_open else self.place_pinned, population)
            elif together := store.families[name].layout.together:
                if name != together[0]:
                    continue
                body = partial(self._draw_together, [store.families[other] for other in together])
            elif self.draws(store.families[name]):
                body = partial(self.draw_family, store.families[name])
            else:
                continue
            Function(f"draw.{name}", [("attempt", Int)], None, body, attributes=["noinline", "optsize"])(attempt)
            if type_name is not None:
                with when(HOMELESS.value != 0, "homeless"):
                    ret()
        store.file_all()

    def draws(self, held: HeldFamily) -> bool:
        return held.layout.has_latent

    def draw_family(self, held: HeldFamily, _: Int) -> None:
        self.store.each(held, partial(self.draw_variable, held))

    def _draw_together(self, families: list[HeldFamily], _: Int) -> None:
        each_in_step(self.store, families, self.draw_variable)

    def draw_variable(self, held: HeldFamily, arguments: list[Int]) -> None:
        with only_if(~held.is_observed(held.index(arguments)), "latent"):
            self.store.draw(held, arguments, Weight(), starting=True)

    def _populate(self, population: Population, attempt: Int) -> None:
        """Create the objects that the counts call for."""
        store, type = self.store, population.declared.type
        families = (held.family for held in store.families.values() if held.family.role is Role.NUMBER)
        has_offspring = any(local.type == type for family in families for local in family.parameters)

        is_chosen = any(held.family.type == type and held.layout.has_latent for held in store.families.values())

        def create(held: HeldFamily, arguments: list[Int]) -> None:
            place = Place(store, population, held, arguments)
            if has_offspring or is_chosen:
                with when(IS_FIRST_ATTEMPT.value != 0, "plenty"):
                    store.decide(held.family, arguments, partial(_add_plenty, held, arguments), Weight())
            count = held.values[held.index(arguments)]
            with when((attempt >= _PLAIN_ATTEMPTS) & (count == 0) & has_offspring & random.coin(), "forced"):
                place.add(1)
            count = held.values[held.index(arguments)]
            blame(held.family)
            store.reserve_more(population, count)
            with for_range(0, count, "object"):
                obj = population.numbers.take()
                population.enrol(obj)
                place.assign(obj)

        population.empty()
        for held in store.statements(population):
            store.each(held, partial(create, held))

    def place_pinned(self, population: Population, _: Int) -> None:
        places = Places(self.store, population)
        for held in places.statements:
            self.store.each(held, partial(held.set, Int(0)))
        with when(places.count == 0, "nowhere"):
            self.stop_at(population)
        with population.each_generated() as obj:
            check_stop()
            Places(self.store, population, obj).settle(obj)


def _add_plenty(statement: HeldFamily, arguments: list[Int], leaf: Leaf) -> None:
    """Start with too many objects: one that nothing needs dies easily, where one that is lacking is hard to bear."""
    bounds, count = leaf.count_bounds(), statement.values[statement.index(arguments)]
    assert bounds is not None
    with when(leaf.growth(count) > 0, "can.grow"):
        statement.set(
            count + minimum(bounds[1] - count, max(_SPARE_OBJECTS // (nominal(statement.layout.fixed_size) or 1), 1)),
            arguments,
        )
