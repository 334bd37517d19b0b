"""The kernel by which two named owners exchange their members and attributes. To repeat that undoes it."""

from __future__ import annotations

from functools import partial

from blogllvm_rt import random
from blogllvm_rt.faults import check_stop
from blogllvm_rt.profiling import judged
from blogllvm_rt.staging import Function, Int, Real, Var, for_range, otherwise, select, when
from blogllvm_rt.staging.maths import minimum
from blogllvm_rt.weights import Weight

from ....analysis.blanket import Exactly
from ....plan.association.relabelling import Relabelling
from ...moves.transaction import UPDATES
from ..audit import Audit
from ..columns import HeldFamily
from ..store import Store
from .members import settled
from .trying import log_uniform

_MOST_TRIES = 16  # each weighs every member once, where their Gibbs step does so for each owner


def emit_relabelling(store: Store, move: Relabelling) -> None:
    population = store.populations[move.type.name]
    owners = Int(store.model.types[population.declared.origins[move.function].name].named_count)

    def weigh() -> Real:
        weight = Weight()
        with weight.repeating():
            for held in (store.families[name] for name in move.weighed):
                store.each(held, partial(store.weigh, held, weight=weight))
        return settled(store, weight)

    def exchange(one: Int, other: Int) -> None:
        column = population.origins[move.function]
        with population.each_generated() as member:
            owner = column[member]
            column[member] = select(owner == one, other, select(owner == other, one, owner))
        for name, position in move.exchanged:
            held = store.families[name]
            selector = tuple(Exactly(0) if i == position else None for i in range(len(held.layout.dimensions)))
            store.each_selected(held, [selector], [one], partial(_swap, held, position, other))

    log_weight = Function(f"{move.name}.weigh", [], Real, weigh, attributes=["noinline"])
    swap = Function(f"{move.name}.exchange", [("one", Int), ("other", Int)], None, exchange, attributes=["noinline"])
    current = Var(Real(log_weight()), "current")
    with for_range(0, minimum(owners >> 1, _MOST_TRIES), "try"):
        check_stop()
        one, other = random.below(owners), random.below(owners)
        with when(one != other, "two"):
            swap(one, other)
            proposed = Real(log_weight())
            with when(judged(proposed - current.value > log_uniform()), "accept"):
                current.value = proposed
            with otherwise("reject"):
                swap(one, other)
        UPDATES.value += 1
    store.file_all()
    Audit(store).structures()


def _swap(held: HeldFamily, position: int, other: Int, arguments: list[Int]) -> None:
    own, theirs = held.index(arguments), held.index([*arguments[:position], other, *arguments[position + 1 :]])
    held.values[own], held.values[theirs] = held.values[theirs], held.values[own]
