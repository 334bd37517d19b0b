"""A birth that looks at the data: a loose member founds an object, and its loose neighbours may join it.

The matching death sets all of an object's members loose. It needs them all to be neighbours of the one picked.
"""

from __future__ import annotations

from blogllvm_rt.staging import Bool, Int, Var, for_range, otherwise, select, when

from ....plan.association.regrouping import Found
from ..store import Store
from .allocation import Allocation
from .groups import NEW, OLD, Group
from .members import ABSENT, LOOSE
from .neighbours import Neighbours
from .regrouper import Regrouper
from .trying import keep_trying, log_uniform


def emit_found(store: Store, move: Found) -> None:
    keep_trying(store, move, _attempt, changes_count=True)


def _attempt(regrouper: Regrouper, neighbours: Neighbours) -> Bool:
    members, accepted = regrouper.members, Var(Bool(False), "accepted")
    founder = members.any()
    owner, within = members.owner(founder), Var(Int(1), "within")
    with when((owner == LOOSE) | members.is_unnamed(owner), "free"):
        regrouper.open(select(owner == LOOSE, ABSENT, owner), LOOSE)
        with neighbours.each(founder) as neighbour:
            within.value += (members.owner(neighbour) == owner).to_int()
            with when(members.owner(neighbour) == LOOSE, "loose"):
                Group(OLD + 1).push(neighbour)
        allocation, excess = Allocation(regrouper, founder, founder), Var(-log_uniform(), "excess")
        with when(owner == LOOSE, "birth"):
            Group(OLD + 1).push(founder)
            allocation.wait()
            excess.value -= allocation.propose()
            accepted.value = regrouper.settle(excess.value + regrouper.log_ratio())
        with otherwise("death"), when(within.value == Group(OLD).size, "reversible"):
            with for_range(0, 2, "side") as side, Group(side + OLD).each() as member:
                Group(NEW + 1).push(member)
            excess.value += regrouper.log_ratio()
            with when(regrouper.may_pass(excess.value), "promising"):
                allocation.wait()
                excess.value += allocation.retrace()
            accepted.value = regrouper.settle(excess.value)
    return accepted.value
