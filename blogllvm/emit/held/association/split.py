"""Split and merge, after Jain and Neal: two members are picked, whatever the world. They part, or they join."""

from __future__ import annotations

import math

from blogllvm_rt import random
from blogllvm_rt.staging import Bool, Real, Var, for_range, otherwise, select, when

from ....plan.association.regrouping import Split
from ..store import Store
from .allocation import Allocation
from .groups import NEW, OLD, Group
from .members import ABSENT
from .neighbours import Neighbours
from .regrouper import Regrouper
from .trying import keep_trying, log_uniform

_STRANGER_SHARE = 0.1  # where lists are learned; a large group is best split between members that are not alike


def emit_split(store: Store, move: Split) -> None:
    keep_trying(store, move, _attempt, changes_count=True)


def _attempt(regrouper: Regrouper, neighbours: Neighbours) -> Bool:
    members, accepted = regrouper.members, Var(Bool(False), "accepted")
    one = members.any()
    is_listed = neighbours.are_learned & (random.uniform() > _STRANGER_SHARE)
    other = select(is_listed, neighbours.any(one), members.any())
    first, second = members.owner(one), members.owner(other)
    with when((one != other) & members.is_unnamed(first) & members.is_unnamed(second), "owned"):
        regrouper.open(first, select(first == second, ABSENT, second))
        allocation, excess = Allocation(regrouper, one, other), Var(-log_uniform(), "excess")
        with when(first == second, "split"):
            allocation.wait()
            excess.value -= allocation.propose()
            excess.value += regrouper.log_ratio()
        with otherwise("merge"):
            with for_range(0, 2, "side") as side, Group(side + OLD).each() as member:
                Group(NEW).push(member)
            excess.value += regrouper.log_ratio()
            with when(regrouper.may_pass(excess.value), "promising"):
                allocation.wait()
                excess.value += allocation.retrace()
            with otherwise():
                excess.value = Real(-math.inf)
        accepted.value = regrouper.settle(excess.value)
    return accepted.value
