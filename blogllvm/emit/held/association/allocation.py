"""Shares the waiting members out between two sides, one after another, by how well each side predicts them.

This is Dahl's sequential allocation. While a group is small its attributes are integrated out; later they are drawn
once for each doubling of its size.
"""

from __future__ import annotations

from blogllvm_rt import random
from blogllvm_rt.arrays import Column
from blogllvm_rt.staging import Bool, Int, Real, Var, for_range, otherwise, select, when
from blogllvm_rt.staging.maths import clamp, exp, log

from .groups import NEW, OLD, TRIAL, WAITING, Group
from .members import ABSENT, LOOSE
from .regrouper import SIDES, Regrouper, trial_owner

_LARGEST_SMALL = 8  # a power of two
_LONGEST_ODDS = 16.0  # as a logarithm
_BEFORE, _WITH = Column(Real, "allocation.evidence"), Column(Real, "allocation.evidence_with")
_WAS_SECOND = Column(Int, "allocation.was_second")


class Allocation:
    """Each side starts from its anchor, except a loose one."""

    def __init__(self, regrouper: Regrouper, first: Int, second: Int) -> None:
        self._regrouper, self._members, self._anchors = regrouper, regrouper.members, (first, second)

    def wait(self) -> None:
        """Put the sides' other members in a random order."""

        def body(first: Int, second: Int) -> None:
            Group(WAITING).clear()
            _WAS_SECOND.reserve(self._members.count)
            with for_range(0, 2, "side") as side, Group(side + OLD).each() as member:
                _WAS_SECOND[member - self._members.first] = side
                with when((member != first) & (member != second), "free"):
                    Group(WAITING).push_anywhere(member)

        self._members.function("wait", ["first", "second"], None, body)(*self._anchors)

    def propose(self) -> Real:
        """Fill the new groups, and give the log chance of that outcome."""
        return self._run(NEW)

    def retrace(self) -> Real:
        """The log chance of proposing the old groups."""
        return self._run(TRIAL)

    def _run(self, slot: int) -> Real:
        function = self._members.function("allocate", ["first", "second", "slot"], Real, self._emit)
        return Real(function(*self._anchors, Int(slot)))

    def _emit(self, first: Int, second: Int, slot: Int) -> Real:
        regrouper, members, total = self._regrouper, self._members, Var(Real(0), "log.chance")
        for column in (_BEFORE, _WITH):
            column.reserve(2)
        with for_range(0, 2, "side") as side:
            group = Group(slot + side)
            group.clear()
            with when(SIDES[side] != LOOSE, "object"):
                group.push(select(side == 0, first, second))
                regrouper.count(trial_owner(side), group)
                _BEFORE[side] = regrouper.evidence(trial_owner(side), group)
        with Group(WAITING).each() as member:
            odds = Var(Real(0), "log.odds")
            with for_range(0, 2, "side") as side:
                odds.value = self._prediction(side, Group(slot + side), member) - odds.value
            chance = 1 / (1 + exp(-clamp(select(odds.value.is_nan(), 0, odds.value), -_LONGEST_ODDS, _LONGEST_ODDS)))
            side = select(slot == TRIAL, _WAS_SECOND[member - members.first], (random.uniform() < chance).to_int())
            total.value += log(select(side == 1, chance, 1 - chance))
            group = Group(slot + side)
            group.push(member)
            _BEFORE[side] = _WITH[side]
            with when(SIDES[side] != LOOSE, "object"):
                members.count_in(member, trial_owner(side), 1)
                with when(_is_large(group) & ((group.size & (group.size - 1)) == 0), "doubled"):
                    regrouper.evidence(trial_owner(side), group)
        return total.value

    def _prediction(self, side: Int, group: Group, member: Int) -> Real:
        owner, fit = trial_owner(side), Var(Real(0), "log.fit")
        with when((owner == LOOSE) | _is_large(group), "plain"):
            fit.value = self._members.log_fit(member, owner)
        with otherwise():
            group.push(member)
            _WITH[side] = self._regrouper.evidence(owner, group)
            group.pop()
            fit.value = _WITH[side] - _BEFORE[side]
        if self._members.link.is_optional:
            # The number of objects once the first side exists, which a move and its reverse agree on.
            objects = self._members.owners.listing.count + (SIDES[0] == ABSENT).to_int()
            fit.value += select(owner == LOOSE, log(objects.to_real()), 0)
        return fit.value + self._members.pull(member, owner)


def _is_large(group: Group) -> Bool:
    return group.size >= _LARGEST_SMALL
