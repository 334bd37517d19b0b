"""Variables that choose among all the objects of a type. A birth weighs them all by one power."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from blogllvm_rt.arrays import Column
from blogllvm_rt.faults import PENDING
from blogllvm_rt.staging import Bool, Cell, Int, Real, Var, for_range, when
from blogllvm_rt.staging.maths import exp, log, log1p
from blogllvm_rt.varying import nominal
from blogllvm_rt.weights import Weight

from ...analysis.association import Share, share_of
from ...library.types import Type
from ..evaluation.terms import evaluating
from ..names import own
from ..values import Val
from .columns import HeldFamily
from .store import Store

_LARGEST_POWER = 64  # so that the power is at least 2^-64


def share_value(store: Store, share: Share, obj: Int) -> Real:
    """An object's weight in a choice, which analysis has shown cannot fail."""
    value = Var(Real(0), "share")
    with evaluating(store.facts, store, "share", ("a weight",), lambda: setattr(PENDING, "value", 0)) as evaluator:
        value.value = Real(evaluator.value_with(share.weight, {share.object: Val.of(share.object.type, obj)}).word)
    return value.value


def total_share(store: Store, share: Share) -> Real:
    total, objects = Var(Real(0), "total"), store.listing(share.object.type)
    with for_range(0, objects.count, "object") as position:
        total.value += share_value(store, share, Int(objects.at(position)))
    return total.value


class Choosers:
    def __init__(self, store: Store, type: Type, uniform: Sequence[str], weighted: Sequence[str] = ()) -> None:
        self._store, self._population = store, store.populations[type.name]
        self.names, self._weighted = (*uniform, *weighted), weighted
        self._count = sum(store.families[name].layout.fixed_size for name in uniform)
        # An object is chosen if its stamp is the latest, so marks need no clearing.
        self._stamps, self._latest = Column(Int, own(f"{type.name}.chosen")), Cell(Int, own(f"{type.name}.stamp"))

    def mark_chosen(self) -> None:
        if self.names:
            self._stamps.reserve(self._population.numbers.limit.value + 1)
            self._latest.value += 1
        for held in (self._store.families[name] for name in self.names):
            self._store.each(held, partial(self._mark, held))

    def _mark(self, held: HeldFamily, arguments: list[Int]) -> None:
        self._stamps[held.values[held.index(arguments)]] = self._latest.value

    def is_chosen(self, obj: Int) -> Bool:
        if not self.names:
            return Bool(False)
        self._stamps.reserve(obj + 1)
        return self._stamps[obj] == self._latest.value

    def weigh_totals(self, weight: Weight) -> None:
        """Of weighted choices, only the denominators change."""
        for held in (self._store.families[name] for name in self._weighted):
            share = share_of(self._store.facts, held.family)
            assert share is not None
            with when(self._population.listing.count > 0, "any"):
                weight.add_log(log(total_share(self._store, share)) * -Real(held.layout.fixed_size), vanishes=False)

    def one_more(self, larger_size: Int) -> Real:
        """Each choice has chance 1 / n, where it had 1 / (n - 1)."""
        share = 1 / larger_size.to_real()
        if nominal(self._count) > _LARGEST_POWER:
            return exp(log1p(-share) * self._count)
        power, square = Real(1), 1 - share
        for bit in range(self._count.bit_length()):
            power, square = power * square if self._count >> bit & 1 else power, square * square
        return power

    def weigh_one_more(self, larger_size: Int, weight: Weight) -> None:
        if nominal(self._count) > _LARGEST_POWER:
            weight.add_log(log1p(-1 / larger_size.to_real()) * self._count, vanishes=False)
        elif self._count:
            weight.times(self.one_more(larger_size), least=2.0**-_LARGEST_POWER, vanishes=False)
