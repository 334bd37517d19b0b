"""The kernel that replaces the objects without offspring: of a whole new population, it keeps those that have none."""

from __future__ import annotations

from functools import partial

from blogllvm_rt.faults import check_stop
from blogllvm_rt.staging import Int, Var, for_range, otherwise, when
from blogllvm_rt.weights import Weight, accepts, is_repairing

from ....plan.association.childless import Childless
from ...moves.transaction import UPDATES
from ...moves.tuning import skipped_sweeps
from ..audit import Audit
from ..columns import HeldFamily
from ..lives import Lives
from ..places import Place, Places
from ..store import Store

_SWEEPS_PER_BIRTH = 1000  # single births still serve the search for a first world


def emit_childless(store: Store, move: Childless) -> None:
    population, lives = store.populations[move.type.name], Lives(store, move.type)
    places = Places(store, population)
    skipped_sweeps(move.name).value = _SWEEPS_PER_BIRTH

    def refill(held: HeldFamily, origins: list[Int]) -> None:
        place, drawn = Place(store, population, held, origins), Var(Int(0), "drawn")
        store.decide(held.family, origins, lambda leaf: setattr(drawn, "value", leaf.draw()), Weight())
        with for_range(0, drawn.value, "object"):
            check_stop()
            weight = Weight()
            newborn = lives.conceive(weight, place)
            with when(accepts(weight, Weight()), "childless"):
                lives.admit(newborn, place)
            with otherwise():
                population.numbers.give_back(newborn)
        UPDATES.value += 1

    with when(~is_repairing(), "strict"):
        end = population.listing.count
        with for_range(population.first_generated, end, "object") as step:
            # From the end, since the last object fills the gap that one leaves.
            obj = population.roster[end - 1 - (step - population.first_generated)]
            with when(lives.offspring(obj) == 0, "childless"):
                population.roster.remove(obj)
                places.of(obj, lambda place: place.add(-1))
                lives.forget(obj)
        for held in places.statements:
            store.each(held, partial(refill, held))
    Audit(store).structures()
