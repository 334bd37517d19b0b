"""The kernel that weighs every joint state of a few tied variables."""

from __future__ import annotations

from functools import partial

from blogllvm_rt.staging import Int
from blogllvm_rt.weights import Weight

from ....plan.joint.enumerated import Block
from ...moves.gibbs import gibbs
from ...moves.transaction import UPDATES, Candidate, Run
from ..audit import Audit
from ..store import Store
from ..transaction import HeldTransaction
from .states import Slot, States


def emit_block(store: Store, move: Block) -> None:
    def update(arguments: list[Int]) -> None:
        shifted = ([a + offset for a, offset in zip(arguments, m.offsets, strict=True)] for m in move.members)
        states = States(
            [Slot(store, store.families[m.family], at) for m, at in zip(move.members, shifted, strict=True)]
        )
        current = states.current

        def candidate(state: Int) -> Candidate:
            def weigh_prior(weight: Weight) -> None:
                if (allowed := states.allows(state)).known is None:
                    weight.times(allowed.to_int().to_real(), least=1, vanishes=False)

            return Candidate(partial(states.assign, state), state == current, weigh_prior)

        UPDATES.value += len(move.members)
        undo = partial(states.assign, current)
        transaction = HeldTransaction(store, move.steps, arguments, Audit(store), keep=states.refile, undo=undo)
        gibbs(transaction.open(), [Run("state", Int(states.count), candidate, may_be_impossible=True)])

    first = store.families[move.members[0].family]
    if move.is_whole:
        update([Int(0)] * len(first.layout.dimensions))
    else:
        store.each(first, update)
