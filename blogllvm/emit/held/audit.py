"""Recompute from scratch what held moves compute in part, and compare."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from blogllvm_rt.faults import PENDING
from blogllvm_rt.staging import Bool, Function, Int, Real, Var, select, when
from blogllvm_rt.staging.maths import fabs
from blogllvm_rt.weights import Weight, is_repairing

from ...analysis.blanket import Inverse
from ...program.protocol import NULL_INTEGER
from ..checking import require
from ..evaluation.trees import decide
from .columns import HeldFamily
from .indexes import Index
from .populations import Population
from .store import Store


def log_density(store: Store, held: HeldFamily, arguments: Sequence[Int]) -> Real:
    """Of one variable, with no slack. It is NaN if the tree meets a fault, which is then pending."""

    def body(*words: Int) -> Real:
        weight = Weight()
        value = held.at(held.index(words))
        decide(
            store.facts,
            store,
            held.family,
            words,
            lambda leaf: leaf.weigh(value, weight),
            lambda: weight.add_log(select(PENDING.value == 0, Real(-math.inf), math.nan)),
        )
        return weight.log

    parameters = [(local.name, Int) for local in held.family.parameters]
    result: Real = Function(f"density.{held.family.name}", parameters, Real, body, attributes=["noinline"])(*arguments)
    return result


def total_log_density(store: Store, without: Collection[str] = ()) -> Real:
    def of_family(held: HeldFamily) -> Real:
        total = Var(Real(0), "total")
        store.each(held, lambda arguments: setattr(total, "value", total.value + log_density(store, held, arguments)))
        return total.value

    total = Real(0)
    for name, held in store.families.items():
        if name not in without:
            total += Function(f"densities.{name}", [], Real, partial(of_family, held), attributes=["noinline"])()
    PENDING.value = 0
    return total


class Audit:
    """Across a move's worlds, the whole log density less what the move accounts for must stay the same."""

    def __init__(
        self,
        store: Store,
        *,
        without: Collection[str] = (),
        own: Callable[[], Real] = lambda: Real(0),
        is_on: bool = True,
    ) -> None:
        """The move's own factors are those of the families `without`, and `own`."""
        self._store, self._without, self._own, self._is_on = store, without, own, is_on and store.plan.check_moves
        if self._is_on:
            self._rest, self._cancelled = Var(Real(math.nan), "rest"), Var(Real(0), "cancelled")

    @contextmanager
    def of(self, weight: Weight) -> Iterator[None]:
        if not self._is_on:
            yield
            return
        before, self._cancelled.value = weight.log, 0
        yield
        with when((fabs(before) < math.inf) & ~is_repairing(), "audit"):
            total, part = total_log_density(self._store, self._without), weight.log - before + self._own()
            PENDING.value = 0
            require((total > -math.inf) ^ ~(part > -math.inf), "whether a world is possible")
            with when(total > -math.inf, "possible"):
                rest = total - part - self._cancelled.value
                is_same = fabs(rest - self._rest.value) <= 1e-9 * (1 + fabs(total) + fabs(rest))
                require(self._rest.value.is_nan() | is_same, "a log ratio")
                self._rest.value = rest

    def cancelled(self, held: HeldFamily, arguments: Sequence[Int]) -> None:
        """Account for a variable whose density the proposal cancels."""
        if self._is_on:
            pending = PENDING.value
            self._cancelled.value += log_density(self._store, held, arguments)
            PENDING.value = pending

    def structures(self) -> None:
        if self._is_on:
            Function("audit.structures", [], None, self._emit_structures, attributes=["noinline"])()

    def _emit_structures(self) -> None:
        for inverse, index in self._store.indexes.items():
            self._audit_index(inverse, index)
        for population in self._store.populations.values():
            self._audit_counts(population)
        require(is_repairing() | (total_log_density(self._store) > -math.inf), "whether the world is possible")

    def _audit_index(self, inverse: Inverse, index: Index) -> None:
        def audit(argument: Int) -> None:
            value, times = index.value_of(argument), Var(Int(0), "times")
            require(index.is_filed_rightly(argument), f"the inverse list of {inverse.function}")
            with index.each(value) as listed:
                times.value += (listed == argument).to_int()
                require(index.value_of(listed) == value, f"the inverse list of {inverse.function}")
            require((times.value == 1) | (value == NULL_INTEGER), f"the inverse list of {inverse.function}")

        self._store.each_argument(inverse, audit)

    def _audit_counts(self, population: Population) -> None:
        total = Var(Int(0), "total")

        def audit(held: HeldFamily, arguments: list[Int]) -> None:
            count = Var(Int(0), "count")
            with population.each_generated() as obj:
                is_here: Bool = population.comes_from(obj, held.family)
                for origin, argument in zip(population.origins_of(obj, held.family), arguments, strict=True):
                    is_here &= origin == argument
                count.value += is_here.to_int()
            require(count.value == held.values[held.index(arguments)], f"the count {held.family.name}")
            total.value += count.value

        for held in self._store.statements(population):
            self._store.each(held, partial(audit, held))
        require(total.value == population.generated_count, f"the number of objects of {population.declared.type}")
