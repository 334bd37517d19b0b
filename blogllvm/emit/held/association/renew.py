"""Proposes all of each object's attributes anew, given its members, whose small latent variables are summed out."""

from __future__ import annotations

from blogllvm_rt.profiling import judged
from blogllvm_rt.staging import when

from ....plan.association.regrouping import Renew
from ...moves.transaction import UPDATES
from ..store import Store
from .groups import NEW, OLD, Group
from .members import ABSENT
from .regrouper import Regrouper
from .trying import log_uniform


def emit_renew(store: Store, move: Renew) -> None:
    regrouper = Regrouper(store, move)
    members = regrouper.members
    with regrouper.working(), members.owners.each_generated() as obj, when(members.index.has_any(obj), "has.members"):
        regrouper.open(obj, ABSENT)
        with Group(OLD).each() as member:
            Group(NEW).push(member)
        judged(regrouper.settle(regrouper.log_ratio() - log_uniform()))
        UPDATES.value += 1
