"""The one proposal behind split, found and trade: two sides share out their members anew, and get new attributes.

A side is an object, the loose members, or an object yet to be born. An object that is left with no member dies.
Groups are weighed on stand-ins, which are objects outside the world, and each counts for p(attributes, members) over
the density of proposing those attributes. Where the proposal is their exact conditional, that integrates them out.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from blogllvm_rt import random
from blogllvm_rt.arrays import Column
from blogllvm_rt.distributions import SAMPLERS
from blogllvm_rt.special import log_factorial
from blogllvm_rt.staging import Bool, Cell, Int, Real, Var, for_range, otherwise, select, when
from blogllvm_rt.staging.maths import log, log1p
from blogllvm_rt.weights import Weight, is_repairing

from ....core.model import Role
from ....plan.association.regrouping import Regrouping
from ...moves.transaction import count_birth, monitor_name
from ..audit import Audit
from ..choosers import total_share
from ..columns import HeldFamily
from ..lives import Lives
from ..places import Place, Places
from ..store import Store
from .groups import NEW, OLD, Group, make_room
from .members import ABSENT, LOOSE, WORK, Members
from .suggestion import RIVALRY, Suggester

SIDES = Column(Int, "regroup.side")
_STAND_INS = Column(Int, "regroup.stand_in")  # for each side's proposal, and then for its trials
_OWNERS = Column(Int, "regroup.new_owner")
_OWNED = Cell(Int, "regroup.owned")  # how many of an optional choice's members have an owner


def trial_owner(side: Int | int) -> Int:
    return select(SIDES[side] == LOOSE, Int(LOOSE), _STAND_INS[Int(side) + 2])


class Regrouper:
    def __init__(self, store: Store, move: Regrouping) -> None:
        self.members, self._store, self._link = Members(store, move.link), store, move.link
        self._suggester, self._owners = Suggester(self.members, move.guesses), self.members.owners
        self._own = [store.families[name] for name in move.link.own]
        self._offspring = [h for h in self._own if h.family.role is Role.NUMBER and h.family.name != move.link.linked]

    @contextmanager
    def working(self) -> Iterator[None]:
        """Borrow the stand-ins. The body is skipped unless the members can have owners."""
        members, numbers = self.members, self._owners.numbers

        def begin() -> None:
            make_room(members.count)
            for column in (SIDES, _STAND_INS, _OWNERS):
                column.reserve(4)
            with for_range(0, 4, "stand.in") as slot:
                _STAND_INS[slot] = numbers.take()
            self._store.reserve_objects(self._owners, numbers.limit.value + 1)
            members.refresh_index()
            if self._link.is_optional:
                _OWNED.value = 0
                with for_range(members.first, members.first + members.count, "member", vector=False) as member:
                    _OWNED.value += (members.owner(member) != LOOSE).to_int()
            if self._link.share is not None:
                total = total_share(self._store, self._link.share)
                RIVALRY.value = Real(SAMPLERS["gamma"].draw(Int(members.count).to_real(), total))

        has_owners = self._owners.listing.count > 0 if self._link.loose is None else Bool(True)
        with when(has_owners & (Places(self._store, self._owners).count > 0), "has.owners"):
            members.function("begin", [], None, begin)()
            yield
            with for_range(0, 4, "stand.in") as slot:
                numbers.give_back(_STAND_INS[3 - slot])

    def open(self, first: Int | int, second: Int | int) -> None:
        """Choose the sides, and list the members of those that are objects. The caller lists the loose ones."""

        def body(first: Int, second: Int) -> None:
            SIDES[0], SIDES[1] = first, second
            with for_range(0, 2, "side") as side:
                obj, old, stand_in = SIDES[side], Group(side + OLD), _STAND_INS[side]
                old.clear()
                Group(side + NEW).clear()
                with when(obj >= 0, "exists"), self.members.index.each(obj) as member:
                    old.push(member)
                with when(obj == ABSENT, "unborn"):
                    places = Places(self._store, self._owners)
                    places.at(random.below(places.count), lambda place: place.assign(stand_in))
                    for held in self._offspring:
                        self._store.each_own(held, stand_in, partial(held.set, Int(0)))
                with when(obj != LOOSE, "object"), for_range(0, 2, "copy") as copy:
                    self._imitate(_STAND_INS[side + copy * 2], select(obj >= 0, obj, stand_in))

        self.members.function("open", ["first", "second"], None, body)(Int(first), Int(second))

    def _imitate(self, copy: Int, obj: Int) -> None:
        """In all that a regrouping does not change."""
        owners = self._owners
        owners.restore(copy, owners.statement_of(obj), [column[obj] for column in owners.origins.values()])
        for held in self._offspring:
            self._each_pair(held, copy, obj, partial(_copy, held))

    @staticmethod
    def _each_pair(held: HeldFamily, one: Int, other: Int, visit: Callable[[Int, Int], None]) -> None:
        size = held.layout.fixed_size
        with for_range(0, size, "variable", vector=False) as offset:
            visit(one * size + offset, other * size + offset)

    def evidence(self, stand_in: Int, group: Group, target: Int | int = -1) -> Real:
        """The log of what a group counts for, apart from its counts. With a target, at that object's attributes."""

        def body(stand_in: Int, slot: Int, target: Int) -> Real:
            group, weight, members = Group(slot), Weight(), self.members
            with group.each() as member:
                members.assign(member, stand_in)
            log_proposal = self._suggester.suggest(stand_in, group, target)
            with weight.repeating():
                for held in (held for held in self._own if held.family.name != self._link.linked):
                    self._store.each_own(held, stand_in, partial(self._store.weigh, held, weight=weight))
            with when(~weight.is_zero, "possible"), group.each() as member:
                members.weigh(member, weight)
            total = members.settled(weight) - log_proposal
            WORK.value += group.size.to_real() * 2 + 12
            if self._link.share is None:
                return total
            share = members.share(stand_in)
            return total + log(share) * group.size.to_real() - share * RIVALRY.value

        function = self.members.function("evidence", ["object", "group", "target"], Real, body)
        return Real(function(stand_in, group.slot, Int(target)))

    def count(self, stand_in: Int, group: Group) -> None:
        """Make the stand-in's counts those of the group."""

        def body(stand_in: Int, slot: Int) -> None:
            counts = self._store.families[self._link.linked or ""]
            self._store.each_own(counts, stand_in, partial(counts.set, Int(0)))
            with Group(slot).each() as member:
                self.members.count_in(member, stand_in, 1)

        if self._link.linked is not None:
            self.members.function("count", ["object", "group"], None, body)(stand_in, group.slot)

    def _score(self, stand_in: Int, slot: Int, target: Int) -> Real:
        self.count(stand_in, Group(slot))
        total, weight = self.evidence(stand_in, Group(slot), target), Weight()
        if self._link.linked is None:
            return total
        counts = self._store.families[self._link.linked]

        def weigh(arguments: list[Int]) -> None:
            self._store.weigh(counts, arguments, weight)
            with when(counts.values[counts.index(arguments)] > 1, "several"):
                weight.add_log(log_factorial(counts.values[counts.index(arguments)]), vanishes=False)

        with weight.repeating():
            self._store.each_own(counts, stand_in, weigh)
        WORK.value += Real(counts.layout.fixed_size)
        return total + self.members.settled(weight)

    def _loosen(self, group: Group, change: int) -> None:
        with group.each() as member:
            self.members.count_in(member, Int(LOOSE), change)

    def _score_loose(self, slot: Int) -> Real:
        """Of adding the group to the loose counts as they stand."""
        total, weight = Var(Real(0), "log.fit"), Weight()
        with Group(slot).each() as member, weight.repeating():
            total.value += self.members.log_fit(member, Int(LOOSE))
            if self._link.loose is not None:
                place = self.members.place(self._link.loose, member, Int(LOOSE))
                place.weigh_growth(weight)
                place.add(1)
        self._loosen(Group(slot), -1)
        return total.value + weight.log

    def _existence(self, stand_in: Int, is_dying: Bool) -> Real:
        """The log of what the object is worth to the world without it. A newborn has picked one of the places."""
        places, weight, gone = Places(self._store, self._owners), Weight(), is_dying.to_int()

        def weigh(place: Place) -> None:
            place.add(-gone)
            place.weigh_growth(weight)
            place.add(gone)

        places.of(stand_in, weigh)
        total = Var(weight.log + log(places.count.to_real()), "existence")
        if self._link.linked is None and self._link.share is None and not self._link.is_optional:
            total.value += log1p(-1 / (self._owners.listing.count + 1 - gone).to_real()) * Real(self.members.count)

        def keep_parent(held: HeldFamily, arguments: list[Int]) -> None:
            total.value = select(held.values[held.index(arguments)] > 0, math.inf, total.value)

        for held in self._offspring:
            self._store.each_own(held, stand_in, partial(keep_parent, held))
        return total.value

    def _change_of_denominators(self) -> Real:
        """Of an optional choice. With no object it is null for another reason, so births alone go there."""
        before = self._owners.listing.count
        after, owned = Var(before, "objects"), Var(_OWNED.value, "owned")
        with self._each_side() as (side, is_born, dies):
            after.value += is_born.to_int() - dies.to_int()
            owned.value += _newly_owned(side)
        change = _OWNED.value.to_real() * log(before.to_real()) - owned.value.to_real() * log(after.value.to_real())
        return select(after.value > 0, change, -math.inf)

    def log_ratio(self) -> Real:
        """Propose attributes for the new groups. The ratio omits the shared families and the choice of groups."""

        def body() -> Real:
            total = Var(self._change_of_denominators() if self._link.is_optional else Real(0), "log.ratio")
            score = self.members.function("score", ["object", "group", "target"], Real, self._score)
            with for_range(0, 2, "side") as side:
                obj, is_left = SIDES[side], Group(side + NEW).size > 0
                if self._link.has_loose:
                    loose = self.members.function("score.loose", ["group"], Real, self._score_loose)
                    with when(obj == LOOSE, "loose"):
                        self._loosen(Group(side + OLD), -1)
                        total.value += loose(side + NEW) - loose(side + OLD)
                        self._loosen(Group(side + OLD), 1)
                with when((obj != LOOSE) & is_left, "after"):
                    total.value += score(_STAND_INS[side], side + NEW, Int(-1))
                with when(obj >= 0, "before"):
                    total.value -= score(_STAND_INS[side + 2], side + OLD, obj)
                with when((obj != LOOSE) & ((obj >= 0) ^ is_left), "born.or.dies"):
                    existence = self._existence(_STAND_INS[side], ~is_left)
                    total.value += select(is_left, existence, -existence)
            return Real(total.value)

        return Real(self.members.function("ratio", [], Real, body)())

    def weigh_alone(self, member: Int, owner: Int) -> Real:
        """The log weight of the member in an object of its own: the one that it has, or if ABSENT, one for `bear`."""
        self.open(owner, LOOSE)
        Group(NEW).push(member)
        score = self.members.function("score", ["object", "group", "target"], Real, self._score)
        return Real(score(_STAND_INS[0], Int(NEW), owner)) + self._existence(_STAND_INS[0], owner >= 0)

    def bear(self) -> Int:
        """Make the object that `weigh_alone` proposed. Its counts are left at zero."""
        newborn = self._owners.numbers.take()
        self._store.reserve_objects(self._owners, newborn + 1)
        self._imitate(newborn, _STAND_INS[0])
        for held in self._own:
            if held.family.name == self._link.linked:
                self._store.each_own(held, newborn, partial(held.set, Int(0)))
            else:
                self._each_pair(held, newborn, _STAND_INS[0], partial(_copy, held))
        Lives(self._store, self._link.type).admit(newborn)
        return newborn

    def bury(self, obj: Int) -> None:
        """For an object that has left the list."""
        Places(self._store, self._owners).of(obj, lambda place: place.add(-1))
        Lives(self._store, self._link.type).forget(obj)

    def may_pass(self, excess: Real) -> Bool:
        """Whether a log ratio, less the log of a uniform number, could still be accepted if it only fell."""
        return excess > -math.inf if self._link.shared else excess > 0

    def settle(self, excess: Real) -> Bool:
        """Take the proposal if `excess` is positive once the shared families are weighed, and else undo it."""
        function = self.members.function("settle", ["excess"], Bool, lambda bits: self._settle(bits.bits_as_real()))
        return Bool(function(excess.bits()))

    def give_back(self) -> None:
        with for_range(0, 2, "side") as side, Group(side + OLD).each() as member:
            self.members.assign(member, SIDES[side])

    def _settle(self, excess: Real) -> Bool:
        self.give_back()
        is_taken, position = Var(self.may_pass(excess), "accepted"), Var(Int(0), "position")
        with when(is_taken.value, "promising"):
            before = self._weigh_shared()
            self._apply(position)
            if self._link.shared:
                is_taken.value = excess + self._weigh_shared() - before > 0
                with when(~is_taken.value, "reject"):
                    self._retract(position.value)
            with when(is_taken.value, "accept"):
                self._commit()
        Audit(self._store).structures()
        return is_taken.value

    def _weigh_shared(self) -> Real:
        def body() -> Real:
            weight = Weight()
            for held in (self._store.families[name] for name in self._link.shared):
                with weight.repeating():
                    self._store.each(held, partial(self._store.weigh, held, weight=weight))
                WORK.value += Real(held.layout.fixed_size) + self._owners.listing.count.to_real()
            return self.members.settled(weight)

        return Real(self.members.function("shared", [], Real, body)()) if self._link.shared else Real(0)

    @contextmanager
    def _each_side(self) -> Iterator[tuple[Int, Bool, Bool]]:
        """With whether its object is born, and whether it dies."""
        with for_range(0, 2, "side") as side:
            is_left = Group(side + NEW).size > 0
            yield side, (SIDES[side] == ABSENT) & is_left, (SIDES[side] >= 0) & ~is_left

    def _exchange(self, side: Int) -> None:
        with when((_OWNERS[side] >= 0) & (Group(side + NEW).size > 0), "lives"):
            for held in self._own:
                self._each_pair(held, _OWNERS[side], _STAND_INS[side], partial(_swap, held))

    def _apply(self, position: Var[Int]) -> None:
        roster = self._owners.roster
        with self._each_side() as (side, is_born, dies):
            _OWNERS[side] = SIDES[side]
            with when(is_born, "born"):
                newborn = _OWNERS[side] = self._owners.numbers.take()
                self._store.reserve_objects(self._owners, newborn + 1)
                self._imitate(newborn, _STAND_INS[side])
                roster.append(newborn)
            with when(dies, "dies"):
                position.value = roster.position(SIDES[side])
                roster.remove(SIDES[side])
            self._exchange(side)
            with Group(side + NEW).each() as member:
                self.members.assign(member, _OWNERS[side])

    def _retract(self, position: Int) -> None:
        with self._each_side() as (side, is_born, dies):
            self._exchange(side)
            with when(is_born, "born"):
                self._owners.roster.remove(_OWNERS[side])
                self._owners.numbers.give_back(_OWNERS[side])
            with when(dies, "dies"):
                self._owners.roster.insert(position, SIDES[side])
        self.give_back()

    def _commit(self) -> None:
        indexes, places = self._store.indexes_of(self._link.type), Places(self._store, self._owners)
        with self._each_side() as (side, is_born, dies):
            obj = _OWNERS[side]
            if self._link.is_optional:
                _OWNED.value += _newly_owned(side)
            with Group(side + NEW).each() as member:
                self.members.index.refile(member)
                self.members.draw_summed(member)
            with when(obj == LOOSE, "loose"):
                self._loosen(Group(side + OLD), -1)
                self._loosen(Group(side + NEW), 1)
            with when(is_born | dies, "born.or.dies"):
                places.of(obj, lambda place: place.add(select(is_born, Int(1), -1)))
            for index in indexes:
                with when(SIDES[side] >= 0, "was.filed"):
                    index.unfile(obj)
                with when((obj >= 0) & ~dies, "lives"):
                    index.file(obj)
            with when(is_born, "born"):
                self._owners.roster.remove(obj)
                self._owners.enrol(obj)
                count_birth(monitor_name(self._link.type.name), ~is_repairing(), Bool(False))
            with otherwise(), when(dies, "dies"):
                self._owners.numbers.give_back(obj)


def _newly_owned(side: Int) -> Int:
    return select(SIDES[side] == LOOSE, Group(side + OLD).size - Group(side + NEW).size, 0)


def _copy(held: HeldFamily, to: Int, source: Int) -> None:
    held.values[to] = held.values[source]


def _swap(held: HeldFamily, one: Int, other: Int) -> None:
    held.values[one], held.values[other] = held.values[other], held.values[one]
