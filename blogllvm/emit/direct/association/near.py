"""A Gibbs step on each member's owner, among the owners of its neighbours, where there are too many to weigh.

The member's own owner plays no part in listing them. If it is not among them, the member stays.
"""

from __future__ import annotations

from blogllvm_rt.staging import Bool, Int, Var, for_range, when
from blogllvm_rt.staging.maths import maximum
from blogllvm_rt.storage import Stack
from blogllvm_rt.weights import Picker, Weight

from ....plan.association.guesses import Way
from ....plan.association.regrouping import Near
from ...moves.transaction import UPDATES
from ...moves.tuning import is_adapting, skipped_sweeps
from ..audit import Audit
from ..store import Store
from .groups import NEW, OLD, Group
from .members import ABSENT, LOOSE, Members
from .neighbours import Neighbours
from .regrouper import Regrouper
from .trying import log_uniform

_OWNERS = Stack(Int, "near.owners")
_OBJECTS_PER_SWEEP = 24  # that the full step weighs for each member, on average


def emit_near(store: Store, move: Near) -> None:
    regrouper = Regrouper(store, move)
    members, neighbours, skipped = regrouper.members, Neighbours(regrouper), skipped_sweeps(move.name)
    with when(is_adapting(), "adapt"):
        skipped.value = maximum(members.owners.listing.count // _OBJECTS_PER_SWEEP - 1, 0)
    is_due = Bool(True) if move.is_forced else (skipped.value > 0) | is_adapting()
    with when(is_due, "due"), regrouper.working():
        neighbours.prepare(studies=move.studies)
        with when(Bool(move.is_forced) | (skipped.value > 0), "many"):
            with for_range(members.first, members.first + members.count, "member") as member:
                _step(members, neighbours, member)
            UPDATES.value += members.count
            if any(guess.way is Way.COPIED for guess in move.guesses):
                _redraw_attributes(regrouper)
    Audit(store).structures()


def _step(members: Members, neighbours: Neighbours, member: Int) -> None:
    current, is_listed = members.owner(member), Var(Bool(False), "listed")
    _OWNERS.size.value = 0
    if members.link.loose is not None:
        _OWNERS.push(Int(LOOSE))
        is_listed.value = current == LOOSE
    with neighbours.each(member) as neighbour:
        owner, is_new = members.owner(neighbour), Var(Bool(True), "new")
        with for_range(0, _OWNERS.size.value, "earlier", vector=False) as row:
            is_new.value &= _OWNERS[row] != owner
        with when(is_new.value, "new"):
            _OWNERS.push(owner)
        is_listed.value |= owner == current
    with when(is_listed.value, "listed"):
        members.count_in(member, current, -1)
        picker = Picker(_OWNERS.size.value, alike=True)
        with for_range(0, _OWNERS.size.value, "candidate") as row:
            owner, weight = _OWNERS[row], Weight()
            members.at_place(member, owner, lambda place: place.weigh_growth(weight))
            with when(~weight.is_zero, "has.room"):
                weight.add_log(members.log_fit(member, owner))
            picker.add(row, weight)
        chosen, owner_now = picker.pick(), Var(current, "owner")
        with when(chosen >= 0, "weighed"):
            owner_now.value = _OWNERS[chosen]
        members.assign(member, owner_now.value)
        members.count_in(member, owner_now.value, 1)
        members.index.refile(member)
        members.draw_summed(member)


def _redraw_attributes(regrouper: Regrouper) -> None:
    """In place of the Gibbs steps that weigh every value of a large vocabulary."""
    members = regrouper.members
    with members.owners.each_generated() as obj, when(members.index.has_any(obj), "has.members"):
        regrouper.open(obj, ABSENT)
        with Group(OLD).each() as member:
            Group(NEW).push(member)
        regrouper.settle(regrouper.log_ratio() - log_uniform())
        UPDATES.value += 1
