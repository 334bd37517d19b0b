"""A Gibbs step on each member's owner, where there are too many objects to weigh them all.

It weighs the owners of the member's neighbours; a few objects picked at random, each of which stands for its share of
the rest; and an object for the member alone, as in Neal's Algorithm 8. Such an object dies when the member leaves.
"""

from __future__ import annotations

from blogllvm_rt import random
from blogllvm_rt.arrays import Stack
from blogllvm_rt.staging import Bool, Int, Real, Var, for_range, otherwise, select, when
from blogllvm_rt.staging.maths import maximum
from blogllvm_rt.weights import Picker, Weight

from ....plan.association.regrouping import Near
from ...moves.transaction import UPDATES
from ...moves.tuning import is_adapting, skipped_sweeps
from ..audit import Audit
from ..store import Store
from .members import ABSENT, LOOSE, Members
from .neighbours import Neighbours
from .regrouper import Regrouper

_OWNERS = Stack(Int, "near.owners")
_STRANGERS = 8
_OBJECTS_PER_SWEEP = 16  # that the full step weighs for each member, on average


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
                _step(regrouper, neighbours, member)
            UPDATES.value += members.count
    Audit(store).structures()


def _step(regrouper: Regrouper, neighbours: Neighbours, member: Int) -> None:
    members = regrouper.members
    current, objects = members.owner(member), members.owners
    is_alone = members.index.is_alone(member) & (current != LOOSE)
    with when(members.is_unnamed(current) | ~is_alone, "free"):
        members.count_in(member, current, -1)
        weight_alone = regrouper.weigh_alone(member, select(is_alone, current, ABSENT))
        position = Var(Int(0), "position")
        with when(is_alone, "alone"):
            position.value = objects.roster.position(current)
            objects.roster.remove(current)
        listed = _list_owners(members, neighbours, member, select(is_alone, ABSENT, current))
        picker, stands_for = Picker(_OWNERS.size.value + 1, alike=False), objects.listing.count.to_real() / _STRANGERS
        with for_range(0, _OWNERS.size.value, "candidate") as row:
            owner, weight = _OWNERS[row], Weight()
            weight.times(select(row < listed, Real(1), stands_for), vanishes=False)
            members.at_place(member, owner, lambda place: place.weigh_growth(weight))
            with when(~weight.is_zero, "has.room"):
                weight.add_log(members.log_fit(member, owner))
            picker.add(row, weight)
        weight = Weight()
        weight.add_log(weight_alone)
        picker.add(_OWNERS.size.value, weight)
        chosen, new_owner = picker.pick(), Var(current, "owner")
        with when(chosen.below(_OWNERS.size.value), "joins"):
            new_owner.value = _OWNERS[chosen]
            with when(is_alone, "dies"):
                regrouper.bury(current)
        with otherwise():
            with when(is_alone, "stays"):
                objects.roster.insert(position.value, current)
            with otherwise(), when(chosen >= 0, "leaves"):
                new_owner.value = regrouper.bear()
        members.assign(member, new_owner.value)
        members.count_in(member, new_owner.value, 1)
        members.index.refile(member)
        members.draw_summed(member)


def _list_owners(members: Members, neighbours: Neighbours, member: Int, current: Int) -> Int:
    """Gives how many of them are neighbours' owners. If the current one is not, it takes a stranger's place."""
    objects = members.owners.listing
    _OWNERS.size.value = 0

    def is_among(owner: Int, count: Int) -> Bool:
        found = Var(Bool(False), "found")
        with for_range(0, count, "earlier", vector=False) as row:
            found.value |= _OWNERS[row] == owner
        return found.value

    if members.link.loose is not None:
        _OWNERS.push(Int(LOOSE))
    with neighbours.each(member) as neighbour, when(~is_among(members.owner(neighbour), _OWNERS.size.value), "new"):
        _OWNERS.push(members.owner(neighbour))
    listed = _OWNERS.size.value
    is_stranger = (current != ABSENT) & ~is_among(current, listed)
    with when(objects.count > 0, "any"), for_range(0, _STRANGERS, "stranger") as number:
        stranger = select(is_stranger & (number == 0), current, Int(objects.at(random.below(objects.count))))
        with when(members.index.has_any(stranger) & ~is_among(stranger, listed), "stranger"):
            _OWNERS.push(stranger)
    return listed
