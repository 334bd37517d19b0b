"""The kernel that changes two or three of many single variables at once, picked at random."""

from __future__ import annotations

from blogllvm_rt import random
from blogllvm_rt.arrays import Column
from blogllvm_rt.staging import Int, Table, for_range, otherwise, when

from ....plan.joint.swaps import REDRAWN, Reshuffle
from ...moves.metropolis import metropolis
from ...moves.transaction import UPDATES
from ..audit import Audit
from ..store import Store
from ..transaction import HeldTransaction
from .states import Slot

_CURRENT, _PROPOSED = Column(Int, "reshuffle.current"), Column(Int, "reshuffle.proposed")


def emit_reshuffle(store: Store, move: Reshuffle) -> None:
    """Both proposals are symmetric."""
    slots = [Slot(store, store.families[name], []) for name in move.subjects]
    counts = Table(Int, f"{move.name}.counts", [slot.count for slot in slots])

    def assign(digits: Column[Int]) -> None:
        for number, slot in enumerate(slots):
            slot.assign(digits[number])

    for column in (_CURRENT, _PROPOSED):
        column.reserve(len(slots))
    with for_range(0, len(slots), "try"):
        for number, slot in enumerate(slots):
            _CURRENT[number] = _PROPOSED[number] = slot.digit
        first, second = random.below(Int(len(slots))), random.below(Int(len(slots)))
        with when((counts[first] == counts[second]) & random.coin(), "exchange"):
            _PROPOSED[first], _PROPOSED[second] = _CURRENT[second], _CURRENT[first]
        with otherwise(), for_range(0, REDRAWN, "redrawn"):
            picked = random.below(Int(len(slots)))
            _PROPOSED[picked] = random.below(counts[picked])
        UPDATES.value += 1
        transaction = HeldTransaction(store, move.steps, [], Audit(store), undo=lambda: assign(_CURRENT))
        metropolis(transaction.open(), lambda: assign(_PROPOSED))
