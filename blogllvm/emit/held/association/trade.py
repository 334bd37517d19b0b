"""Two sides trade members, with their attributes drawn anew: one moves, two swap, or all are shared out again."""

from __future__ import annotations

from blogllvm_rt import random
from blogllvm_rt.staging import Bool, Int, Real, Var, for_range, otherwise, select, when
from blogllvm_rt.staging.maths import log

from ....plan.association.regrouping import Trade
from ..store import Store
from .allocation import Allocation
from .groups import NEW, OLD, Group
from .members import LOOSE
from .neighbours import Neighbours
from .regrouper import Regrouper
from .trying import keep_trying, log_uniform

_MOVE, _SWAP = 0.6, 0.9  # running shares of the tries


def emit_trade(store: Store, move: Trade) -> None:
    keep_trying(store, move, _attempt, changes_count=False)


def _attempt(regrouper: Regrouper, neighbours: Neighbours) -> Bool:
    members, accepted, way = regrouper.members, Var(Bool(False), "accepted"), random.uniform()
    one, has_loose = members.any(), members.link.has_loose
    # One more entry of the list stands for being loose.
    position = random.below(neighbours.count + ((way < _MOVE) & has_loose).to_int())
    other = Var(one, "other")
    with when(position < neighbours.count, "listed"):
        other.value = neighbours.at(one, position)
    first = members.owner(one)
    second = select((other.value == one) & (way < _MOVE) & has_loose, LOOSE, members.owner(other.value))

    def is_free(owner: Int) -> Bool:
        return members.is_unnamed(owner) | ((owner == LOOSE) & has_loose & (way < _SWAP))

    def entries(owner: Int) -> Real:
        count = Var((owner == LOOSE).to_int(), "entries")
        with neighbours.each(one) as neighbour:
            count.value += (members.owner(neighbour) == owner).to_int()
        return count.value.to_real()

    excess = Var(-log_uniform(), "excess")
    with when((first != second) & is_free(first) & is_free(second), "apart"):
        with when(way < _MOVE, "move"):
            excess.value += log(entries(first) / entries(second))
        with when(excess.value > -1e300, "reversible"):
            regrouper.open(first, second)
            is_changed = Var(Bool(True), "changed")
            with when(way < _SWAP, "few"):
                _hand_over(one, select(way < _MOVE, one, other.value), first, second)
            with otherwise("all"):
                allocation = Allocation(regrouper, one, other.value)
                allocation.wait()
                excess.value -= allocation.propose()
                regrouper.give_back()
                is_changed.value = Group(NEW).size != Group(OLD).size
                with Group(NEW).each() as member:
                    is_changed.value |= members.owner(member) != first
                with when(is_changed.value, "changed"):
                    excess.value += allocation.retrace()
            with when(is_changed.value, "changed"):
                accepted.value = regrouper.settle(excess.value + regrouper.log_ratio())
    return accepted.value


def _hand_over(one: Int, other: Int, first: Int, second: Int) -> None:
    """Each of the two members, which may be the same, goes to the other side."""
    with when(first == LOOSE, "loose"):
        Group(OLD).push(one)
    with when((second == LOOSE) & (other != one), "loose"):
        Group(OLD + 1).push(other)
    with for_range(0, 2, "side") as side, Group(side + OLD).each() as member:
        Group(select((member == one) | (member == other), 1 - side, side) + NEW).push(member)
