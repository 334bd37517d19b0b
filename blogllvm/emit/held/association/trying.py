"""The loop around a regrouping move: as many tries as warm-up finds worth their cost."""

from __future__ import annotations

from collections.abc import Callable

from blogllvm_rt import random
from blogllvm_rt.arrays import Column
from blogllvm_rt.faults import check_stop
from blogllvm_rt.profiling import judged
from blogllvm_rt.staging import Bool, Cell, Int, Real, Var, for_range, when
from blogllvm_rt.staging.maths import fabs, log, minimum

from ....plan.association.regrouping import Regrouping
from ...moves.pacing import Pace
from ...moves.transaction import UPDATES
from ...moves.tuning import is_adapting
from ..store import Store
from .members import WORK, Members
from .neighbours import Neighbours
from .regrouper import Regrouper

_MOST_WEIGHED = 64  # owners for a member in a usual sweep
_OTHER_COST = 8  # of the rest of a sweep, for each member
_MOST_TRIES = 2.0  # for each member


def log_uniform() -> Real:
    return log(random.uniform())


def keep_trying(
    store: Store, move: Regrouping, attempt: Callable[[Regrouper, Neighbours], Bool], *, changes_count: bool
) -> None:
    """A move that `changes_count` of objects with members is judged by that, and any other by members moved."""
    regrouper, pace = Regrouper(store, move), Pace(move.name)
    members, neighbours = regrouper.members, Neighbours(regrouper)
    turnover = _occupancy_change if changes_count else _owner_changes
    tries, accepted, rest_gain, cost = (
        pace.tries(),
        Var(Real(0), "accepted"),
        Var(Real(0), "rest"),
        Var(Real(0), "cost"),
    )
    with when(is_adapting(), "adapt"):
        rest_gain.value = turnover(members, move.name)
    with when((tries > 0) | is_adapting(), "due"), regrouper.working():
        neighbours.prepare(studies=move.studies)
        WORK.value = 0
        with for_range(0, tries, "try"):
            check_stop()
            accepted.value += judged(attempt(regrouper, neighbours)).to_int().to_real()
        cost.value = WORK.value + tries.to_real() * 2
    UPDATES.value += tries
    with when(is_adapting(), "adapt"):
        turnover(members, move.name)
        size = Int(members.count).to_real()
        rest_cost = size * (minimum(members.owners.listing.count, _MOST_WEIGHED) + _OTHER_COST).to_real()
        pace.note(
            tries, gain=accepted.value, cost=cost.value, rest_gain=rest_gain.value, rest_cost=rest_cost,
            most=size * _MOST_TRIES,
        )  # fmt: skip


def _occupancy_change(members: Members, name: str) -> Real:
    """How far the number of objects with members has moved since the last call."""

    def count() -> Real:
        occupied = Var(Real(0), "occupied")
        members.refresh_index()
        with members.owners.each_generated() as obj:
            occupied.value += members.index.has_any(obj).to_int().to_real()
        return occupied.value

    last, now = Cell(Real, f"{name}.occupied"), Real(members.function("occupied", [], Real, count)())
    change, last.value = fabs(now - last.value), now
    return change


def _owner_changes(members: Members, name: str) -> Real:
    """How many members have changed their owner since the last call."""

    def count() -> Real:
        last, changes = Column(Int, f"{name}.last_owner"), Var(Real(0), "changes")
        last.reserve(members.count)
        with for_range(0, members.count, "member", vector=False) as offset:
            owner = members.owner(offset + members.first)
            changes.value += (owner != last[offset]).to_int().to_real()
            last[offset] = owner
        return changes.value

    return Real(members.function("changes", [], Real, count)())
