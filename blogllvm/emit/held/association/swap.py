"""The kernel that swaps the origins of two observed objects, which leaves every count as it is."""

from __future__ import annotations

import numpy as np

from blogllvm_rt import random
from blogllvm_rt.staging import Int, Table, when

from ....plan.association.swaps import OriginSwap
from ...moves.metropolis import metropolis
from ...moves.transaction import UPDATES
from ..audit import Audit
from ..store import Store
from ..transaction import HeldTransaction


def emit_origin_swap(store: Store, move: OriginSwap) -> None:
    population = store.populations[move.type.name]
    with population.each_generated() as one:
        first, count = _companions(store, move, one - population.first_generated)
        other = population.first_generated + first + random.below(count)
        UPDATES.value += 1

        def exchange() -> None:
            columns = population.origins.values()
            places = [(population.statement_of(obj), [column[obj] for column in columns]) for obj in (one, other)]
            population.restore(one, *places[1])
            population.restore(other, *places[0])

        def keep() -> None:
            for index in store.origin_indexes(move.type):
                index.refile(one)
                index.refile(other)

        with when(one != other, "two"):
            audit = Audit(store, without=population.declared.statements)
            metropolis(
                HeldTransaction(store, move.steps, [one, other], audit, keep=keep, undo=exchange).open(), exchange
            )


def _companions(store: Store, move: OriginSwap, position: Int) -> tuple[Int, Int]:
    """Where the objects of the same observed set start, and how many they are."""
    known = store.facts.known_origins.get(move.type.name)
    if known is None:
        return Int(0), store.populations[move.type.name].generated_count
    _, starts, sets, sizes = np.unique(known.values, return_index=True, return_inverse=True, return_counts=True)
    return Table(Int, f"{move.name}.first", starts[sets])[position], Table(Int, f"{move.name}.count", sizes[sets])[
        position
    ]
