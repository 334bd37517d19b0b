"""The members of a link: who owns each, and what that makes them weigh.

Moves try out worlds that they may never take, so a tree that fails here just gives no weight.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from blogllvm_rt import random
from blogllvm_rt.faults import PENDING
from blogllvm_rt.staging import Bool, Cell, Function, Int, Real, Var, for_range, otherwise, select, when
from blogllvm_rt.staging.maths import clamp, exp, log
from blogllvm_rt.weights import Weight, scaled_together

from ....analysis.association import Link, Parameters, Summed
from ....analysis.blanket import Exactly
from ...evaluation.leaves import Counted, Leaf, Uniform
from ...evaluation.trees import decide
from ..choosers import share_value
from ..columns import HeldFamily
from ..indexes import Index
from ..places import Place
from ..store import Store

LOOSE, ABSENT = -1, -2  # in place of an owner: none, as for clutter; and one that does not exist yet
WORK = Cell(Real, "regroup.work")  # about how many factors have been weighed
_STRONGEST_PULL = 30.0

Visit = Callable[[HeldFamily, list[Int]], None]


class Members:
    def __init__(self, store: Store, link: Link) -> None:
        self.store, self.link = store, link
        self.first, self.count = link.members.low, link.members.size or 0
        self.owners = store.populations[link.type.name]
        self.index = store.indexes[link.inverse] if link.arity == 1 else self._own_index()

    def _own_index(self) -> Index:
        name = self.link.name
        column, values = self.store.families[name].values, self.store.facts.ranges.families[name]
        return Index(name, lambda member: Int(column[member]), 0, self.link.type, values)

    def refresh_index(self) -> None:
        """Other kernels keep no inverse lists for a choice with several arguments."""

        def body() -> None:
            self.index.reserve_arguments(Int(self.count) + 1)
            self.index.reserve_values(self.owners.numbers.limit.value + self.count + 1)  # each member may found one
            self.index.clear()
            with for_range(0, self.count, "member", vector=False) as member:
                self.index.file(member)

        if self.link.arity > 1:
            self.function("refresh", [], None, body)()

    def _arguments(self, member: Int) -> list[Int]:
        if self.link.arity == 1:
            return [member]
        layout = self.store.families[self.link.name].layout
        pairs = zip(layout.dimensions, layout.strides, strict=True)
        return [member // Int(stride) % Int(dimension.size or 1) + dimension.low for dimension, stride in pairs]

    def function(self, name: str, parameters: Sequence[str], result: Any, body: Callable[..., Any]) -> Function:
        """One that all of the link's kernels share. Its parameters are whole numbers."""
        whole = [(parameter, Int) for parameter in parameters]
        return Function(f"regroup.{self.link.name}.{name}", whole, result, body, attributes=["noinline"])

    def any(self) -> Int:
        return random.below(Int(self.count)) + self.first

    def owner(self, member: Int) -> Int:
        return self.index.value_of(member)

    def is_unnamed(self, owner: Int) -> Bool:
        return owner >= self.owners.first_generated

    def assign(self, member: Int, owner: Int) -> None:
        """Counts and lists are left to the caller."""
        link = self.link
        if link.linked is None:
            self.store.families[link.name].values[member - self.first] = owner
            return
        population = self.store.populations[link.members.type.name]
        linked = population.declared.statements.index(link.linked)
        population.origins[link.name][member] = owner
        population.set_statement(member, select(owner == LOOSE, Int(1 - linked), linked))

    def at_place(self, member: Int, owner: Int, visit: Callable[[Place], None]) -> None:
        """The count that the member would add to under that owner. A choice has none."""
        if self.link.linked is None:
            return
        with when(owner != LOOSE, "owned"):
            visit(self.place(self.link.linked, member, owner))
        if self.link.loose is not None:
            with otherwise("loose"):
                visit(self.place(self.link.loose, member, owner))

    def place(self, statement: str, member: Int, owner: Int) -> Place:
        population, held = self.store.populations[self.link.members.type.name], self.store.families[statement]
        origins = [owner if f == self.link.name else population.origins[f][member] for f in held.family.origins]
        return Place(self.store, population, held, origins)

    def count_in(self, member: Int, owner: Int, change: int) -> None:
        self.at_place(member, owner, lambda place: place.add(change))

    def _each_of(self, name: str, parameters: Parameters, member: Int, visit: Visit) -> None:
        held, picks = self.store.families[name], {p: Exactly(position) for position, p in enumerate(parameters)}
        selector = tuple(map(picks.get, range(len(held.layout.dimensions))))
        self.store.each_selected(held, [selector], self._arguments(member), partial(visit, held))

    def each_variable(self, member: Int, visit: Visit, only: Collection[str]) -> None:
        """A visit must not depend on the variables that are summed out. It may run trees within `guessing`."""
        for name, parameters in self.link.local:
            if name in only and not any(name == summed.family for summed in self.link.summed):
                self._each_of(name, parameters, member, visit)

    @contextmanager
    def guessing(self, child: HeldFamily, arguments: list[Int]) -> Iterator[None]:
        """Within this, a parent of the child that is summed out has a value from its prior, given the choice."""
        parents = {s: self.store.families[s.family] for s in self.link.summed if child.family.name in s.children}
        kept = [held.values[held.index(arguments)] for held in parents.values()]
        for summed, held in parents.items():
            held.set(held.fallback, arguments)
            if self.link.name in summed.children:
                self._draw_case(replace(summed, children=(self.link.name,)), held, arguments)
            else:
                self.quietly(held, arguments, partial(_set_drawn, held, arguments))
        yield
        for held, word in zip(parents.values(), kept, strict=True):
            held.set(word, arguments)

    def weigh(self, member: Int, weight: Weight, only: Collection[str] | None = None) -> None:
        """Under the owner that it has. Read the result with `settled`."""
        sums = {name: summed for summed in self.link.summed for name in (summed.family, *summed.children)}
        wanted = [(name, parameters) for name, parameters in self.link.local if only is None or name in only]
        with weight.repeating():
            for name, parameters in wanted:
                if name not in sums:
                    self._each_of(name, parameters, member, partial(self._weigh_variable, weight=weight))
            for summed in dict.fromkeys(sums[name] for name, _ in wanted if name in sums):
                self._each_of(summed.family, summed.parameters, member, partial(self._weigh_sum, summed, weight))

    def _weigh_variable(self, held: HeldFamily, arguments: list[Int], weight: Weight) -> None:
        """An optional choice is weighed without its denominator, the number of objects."""

        def at_leaf(leaf: Leaf) -> None:
            is_loose = Int(held.values[held.index(arguments)]) == LOOSE
            weight.times((~is_loose if isinstance(leaf, Uniform) else is_loose).to_int().to_real(), least=1)

        if held.family.name == self.link.name:
            self.quietly(held, arguments, at_leaf)
        else:
            self.store.weigh(held, arguments, weight)

    def _cases(self, summed: Summed, held: HeldFamily, arguments: list[Int]) -> list[tuple[int, Weight]]:
        """What the variable and its children weigh for each of its values. It keeps the one that it has."""
        kept, values, cases = held.values[held.index(arguments)], self.store.facts.ranges.families[summed.family], []
        everything = [tuple(Exactly(position) for position in range(len(arguments)))]
        for value in range(int(values.low), int(values.high) + 1):
            weight, pending = Weight(), PENDING.value
            held.set(Int(value), arguments)
            self.store.weigh(held, arguments, weight)
            for child in (self.store.families[name] for name in summed.children):
                weigh = partial(self._weigh_variable, child, weight=weight)
                self.store.each_selected(child, everything, arguments, weigh)
            weight.times((PENDING.value == pending).to_int().to_real(), least=1, vanishes=False)
            PENDING.value = pending
            cases.append((value, weight))
        held.set(kept, arguments)
        return cases

    def _weigh_sum(self, summed: Summed, weight: Weight, held: HeldFamily, arguments: list[Int]) -> None:
        shares, scale = _shares([case for _, case in self._cases(summed, held, arguments)])
        weight.times(sum(shares[1:], shares[0]), vanishes=False)
        if scale.known is None:
            weight.add_log(scale, vanishes=False)

    def _draw_case(self, summed: Summed, held: HeldFamily, arguments: list[Int]) -> None:
        cases = self._cases(summed, held, arguments)
        shares, _ = _shares([case for _, case in cases])
        left = random.uniform() * sum(shares[1:], shares[0])
        for (value, _), share in zip(cases, shares, strict=True):
            held.set(select((left >= 0) & (share > 0), Int(value), held.values[held.index(arguments)]), arguments)
            left -= share

    def draw_summed(self, member: Int) -> None:
        """Draw the member's summed variables given the rest, which completes a move that ignored them."""

        def draw(summed: Summed, held: HeldFamily, arguments: list[Int]) -> None:
            self._draw_case(summed, held, arguments)
            if index := self.store.index_of(summed.family):
                index.refile(arguments[0])

        def body(member: Int) -> None:
            for summed in self.link.summed:
                self._each_of(summed.family, summed.parameters, member, partial(draw, summed))
            self.store.may_defer = False

        if self.link.summed:
            self.function("draw.summed", ["member"], None, body)(member)

    def settled(self, weight: Weight) -> Real:
        return settled(self.store, weight)

    def log_fit(self, member: Int, owner: Int) -> Real:
        """Give the member to an owner, and weigh its variables and its choice."""

        def body(member: Int, owner: Int) -> Real:
            weight = Weight()
            self.assign(member, owner)
            self.weigh(member, weight)
            WORK.value += 2
            return self.settled(weight) + (log(self.share(owner)) if self.link.share else 0)

        return Real(self.function("fit", ["member", "owner"], Real, body)(member, owner))

    def share(self, owner: Int) -> Real:
        assert self.link.share is not None
        return share_value(self.store, self.link.share, owner)

    def pull(self, member: Int, owner: Int) -> Real:
        """About the log of what the counts gain by the member. It does not depend on how many are loose."""
        pull = Var(Real(0), "pull")

        def at_leaf(place: Place, leaf: Leaf) -> None:
            bounds = leaf.count_bounds()
            assert bounds is not None
            is_loose = place.statement.family.name == self.link.loose
            count = bounds[0] if is_loose else Int(place.statement.values[place.statement.index(place.origins)])
            growth = leaf.growth(count)
            if isinstance(leaf, Counted):
                growth = select(growth > 0, growth, 1)  # a group must be able to enter a gap, to reach its far side
            inside = select(count < bounds[1], log(growth), -_STRONGEST_PULL)
            pull.value = clamp(select(count < bounds[0], _STRONGEST_PULL, inside), -_STRONGEST_PULL, _STRONGEST_PULL)

        self.at_place(
            member, owner, lambda place: self.quietly(place.statement, place.origins, partial(at_leaf, place))
        )
        return pull.value

    def quietly(self, held: HeldFamily, arguments: Sequence[Int], at_leaf: Callable[[Leaf], None]) -> None:
        """Run a tree, and do nothing if it fails."""
        decide(self.store.facts, self.store, held.family, arguments, at_leaf, partial(setattr, PENDING, "value", 0))


def settled(store: Store, weight: Weight) -> Real:
    """Its logarithm, where a tree that failed gives no weight."""
    total = select(PENDING.value == 0, weight.log, -math.inf)
    PENDING.value, store.may_defer = 0, False
    return total


def _set_drawn(held: HeldFamily, arguments: list[Int], leaf: Leaf) -> None:
    held.set(leaf.draw(), arguments)


def _shares(weights: Sequence[Weight]) -> tuple[list[Real], Real]:
    """Table entries are seldom small enough to have been rescaled, so they are spared the exponentials."""
    if any(weight.has_logs for weight in weights):
        return scaled_together(weights)
    return [weight.product.value * _unscaled(weight) for weight in weights], Real(0)


def _unscaled(weight: Weight) -> Real:
    factor = Var(Real(1), "scale")
    with when(weight.logs.value != 0, "rescaled", rare=True):
        factor.value = exp(weight.logs.value)
    return factor.value
