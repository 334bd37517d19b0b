"""The kernel that moves each held object among the places that it can come from."""

from __future__ import annotations

from functools import partial

from blogllvm_rt import random
from blogllvm_rt.staging import Bool, Int

from ...plan import Method, OriginMove
from ..moves.gibbs import gibbs
from ..moves.metropolis import metropolis
from ..moves.transaction import UPDATES, Candidate, Run
from .audit import Audit
from .averaging import Averager
from .columns import HeldFamily
from .places import Place, Places
from .store import Store
from .transaction import HeldTransaction


def emit_origin_move(store: Store, move: OriginMove, averager: Averager) -> None:
    population = store.populations[move.type.name]
    with population.each_generated() as obj:
        places = Places(store, population, obj)
        UPDATES.value += 1
        statement, origins = population.statement_of(obj), [column[obj] for column in population.origins.values()]
        # Every place is weighed as if the object were new to it.
        places.of(obj, lambda place: place.add(-1))

        def keep() -> None:
            places.of(obj, lambda place: place.add(1))
            for index in store.origin_indexes(move.type):
                index.refile(obj)

        def undo() -> None:
            population.restore(obj, statement, origins)
            places.of(obj, lambda place: place.add(1))

        def candidate(held: HeldFamily, position: Int) -> Candidate:
            place, given = places.within(held, position), dict(zip(population.origins, origins, strict=True))
            is_current = Bool(True) & (statement == places.statements.index(held))
            for function, origin in zip(held.family.origins, place.origins, strict=True):
                is_current &= given[function] == origin
            return Candidate(partial(place.assign, obj), is_current, place.weigh_growth)

        audit = Audit(store, without=population.declared.statements)
        transaction = HeldTransaction(store, move.steps, [obj], audit, keep=keep, undo=undo).open()
        if move.method is Method.GIBBS:
            runs = [
                Run(".".join(["candidate", *held.family.origins]), places.count_in(held), partial(candidate, held))
                for held in places.statements
            ]
            averager.after_gibbs(move, obj, gibbs(transaction, runs, across=store.plan.steps_across))
        else:
            target = random.below(places.count)
            metropolis(
                transaction,
                lambda: places.at(target, lambda place: place.assign(obj)),
                before=lambda weight: places.of(obj, partial(Place.weigh_growth, weight=weight)),
                after=lambda weight: places.at(target, partial(Place.weigh_growth, weight=weight)),
            )
