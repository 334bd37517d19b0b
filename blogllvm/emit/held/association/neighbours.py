"""For each member, the few others that are likeliest to share its owner. Warm-up learns them, and then they are fixed.

Moves pick their partners from these lists. Since no state of the world changes a list, any lists keep a move exact.
They are found by descent (Dong, Charikar and Li, 2011): a neighbour's neighbour is a good guess.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

from blogllvm_rt import random
from blogllvm_rt.arrays import Column
from blogllvm_rt.faults import check_stop
from blogllvm_rt.staging import Bool, Cell, Int, Real, Var, for_range, ret, select, when
from blogllvm_rt.staging.maths import minimum
from blogllvm_rt.varying import nominal

from ...moves.tuning import is_adapting
from ...names import own
from .groups import TRIAL, Group
from .members import ABSENT
from .regrouper import Regrouper, trial_owner

MOST_NEIGHBOURS = 16
_FEWEST_OBJECTS = 12  # with fewer, a partner picked at random is good enough
_FIRST_ROUNDS = 4  # one in each sweep; after those, one whenever the number of sweeps has doubled
_STRANGERS, _INTRODUCTIONS = 128, 24  # for each member in a round: quick looks at random ones, and full ones


class Neighbours:
    def __init__(self, regrouper: Regrouper) -> None:
        self._regrouper, self._members = regrouper, regrouper.members
        name = own(f"{self._members.link.name}.neighbour")
        self._table, self._affinity = Column(Int, name), Column(Real, f"{name}.affinity")
        self._alone, self._sweeps = Column(Real, f"{name}.alone"), Cell(Int, f"{name}.sweeps")
        self._are_listed = Cell(Int, f"{name}.listed")

    @property
    def count(self) -> Int:
        return minimum(Int(self._members.count - 1), MOST_NEIGHBOURS)

    @property
    def are_learned(self) -> Bool:
        return self._sweeps.value > 0

    def _row(self, member: Int) -> Int:
        return (member - self._members.first) * MOST_NEIGHBOURS

    def at(self, member: Int, position: Int) -> Int:
        return self._table[self._row(member) + position]

    def any(self, member: Int) -> Int:
        return self.at(member, random.below(self.count))

    @contextmanager
    def each(self, member: Int) -> Iterator[Int]:
        with for_range(0, self.count, "neighbour", vector=False) as position:
            yield self.at(member, position)

    @contextmanager
    def _each_member(self) -> Iterator[Int]:
        with for_range(self._members.first, self._members.first + self._members.count, "member") as member:
            yield member

    def prepare(self, *, studies: bool) -> None:
        """Call this in every sweep, while the regrouper is working."""
        members = self._members

        def list_next() -> None:
            self._table.reserve(members.count * MOST_NEIGHBOURS)
            with self._each_member() as member, for_range(0, self.count, "neighbour", vector=False) as position:
                following = (member - members.first + position + 1) % members.count
                self._table[self._row(member) + position] = following + members.first
            self._are_listed.value = 1

        with when(self._are_listed.value == 0, "first.time", rare=True):
            members.function("list.neighbours", [], None, list_next)()
        if studies and nominal(members.count) > MOST_NEIGHBOURS + 1:
            is_wanted = members.owners.listing.count >= _FEWEST_OBJECTS
            if members.link.has_loose:
                is_wanted = Bool(True)  # founding looks no further than the lists
            with when(is_adapting() & is_wanted & (Int(members.count) > MOST_NEIGHBOURS + 1), "study"):
                sweeps = self._sweeps.value = self._sweeps.value + 1
                with when((sweeps <= _FIRST_ROUNDS) | ((sweeps & (sweeps - 1)) == 0), "round"):
                    members.function("study", [], None, self._study)()

    def _evidence(self, *together: Int) -> Real:
        members, group = self._members, Group(TRIAL)
        owners = [members.owner(member) for member in together]
        group.clear()
        for member in together:
            group.push(member)
        evidence = self._regrouper.evidence(trial_owner(0), group)
        for member, owner in zip(together, owners, strict=True):
            members.assign(member, owner)
        return evidence

    def _affinity_of(self, one: Int, other: Int) -> Real:
        def body(one: Int, other: Int) -> Real:
            first = self._members.first
            gain = self._evidence(one, other) - self._alone[one - first] - self._alone[other - first]
            # Ties are broken at random, so that a list does not stay with the first equals that it met.
            return select(gain < math.inf, gain + random.uniform() * 1e-3, -math.inf)

        return Real(self._members.function("affinity", ["one", "other"], Real, body)(one, other))

    def _study(self) -> None:
        members = self._members
        self._affinity.reserve(members.count * MOST_NEIGHBOURS)
        self._alone.reserve(members.count)
        introduce = members.function("introduce", ["one", "other"], None, self._introduce)
        self._regrouper.open(ABSENT, ABSENT)
        Group(TRIAL).clear()
        self._regrouper.count(trial_owner(0), Group(TRIAL))
        with self._each_member() as member:
            self._alone[member - members.first] = self._evidence(member)
        with self._each_member() as member, for_range(0, MOST_NEIGHBOURS, "neighbour") as position:
            self._affinity[self._row(member) + position] = self._affinity_of(member, self.at(member, position))
        with self._each_member() as member:
            check_stop()
            introduce(member, self._likeliest_stranger(member))
            with for_range(0, _INTRODUCTIONS, "introduction"):
                introduce(member, self.any(self.any(member)))
            seen = Var(Int(0), "seen")
            with when(members.owner(member) >= 0, "owned"), members.index.each(members.owner(member)) as companion:
                seen.value += 1
                with when(seen.value <= 4, "few"):
                    introduce(member, companion)

    def _likeliest_stranger(self, member: Int) -> Int:
        members, best, top = self._members, Var(member, "best"), Var(Real(-math.inf), "top")
        self._evidence(member)
        with for_range(0, _STRANGERS, "stranger"):
            stranger = members.any()
            owner = members.owner(stranger)
            gain = members.log_fit(stranger, trial_owner(0)) - self._alone[stranger - members.first]
            members.assign(stranger, owner)
            with when((gain > top.value) & (stranger != member), "better"):
                best.value, top.value = stranger, gain
        return best.value

    def _has(self, member: Int, other: Int) -> Bool:
        has = Var(member == other, "has")
        with self.each(member) as neighbour:
            has.value |= neighbour == other
        return has.value

    def _introduce(self, one: Int, other: Int) -> None:
        with when(self._has(one, other), "known"):
            ret()
        affinity = self._affinity_of(one, other)
        with for_range(0, 2, "way") as way:
            member, newcomer = select(way == 0, one, other), select(way == 0, other, one)
            worst = Var(self._row(member), "worst")
            with for_range(self._row(member), self._row(member) + MOST_NEIGHBOURS, "entry", vector=False) as entry:
                worst.value = select(self._affinity[entry] < self._affinity[worst.value], entry, worst.value)
            with when((affinity > self._affinity[worst.value]) & ~self._has(member, newcomer), "better"):
                self._table[worst.value], self._affinity[worst.value] = newcomer, affinity
