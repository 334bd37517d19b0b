"""The kernel that gives one discrete variable another value, with a linear-Gaussian block integrated out."""

from __future__ import annotations

from functools import partial

from blogllvm_rt import random
from blogllvm_rt.staging import Function, Int, Real, only_if, otherwise, select, when
from blogllvm_rt.staging.maths import is_finite, log
from blogllvm_rt.weights import Weight

from ....plan.continuous.switching import Switching
from ...moves.transaction import UPDATES
from ...moves.tuning import is_adapting
from ..audit import Audit
from ..store import Store
from ..transaction import HeldTransaction
from ..variable import Variable
from .common import Turns, leave_if_repairing
from .integrated import log_integral
from .linear import Solver

_SWEEPS_PER_JUMP = 8  # where elimination costs no more than collecting the factors; a jump costs a few sweeps


def emit_switching(store: Store, move: Switching) -> None:
    turns, solver, held = Turns(move.name), Solver(store, move.block), store.families[move.update.family]
    leave_if_repairing()
    turns.leave_unless_due()
    integral = log_integral(store, move, solver)
    chosen = random.below(Int(held.layout.fixed_size))

    def jump_if_chosen(arguments: list[Int]) -> None:
        with only_if((held.index(arguments) == chosen) & ~held.is_observed(chosen), "chosen"):
            _Switch(store, move.update, arguments).jump(move, solver, integral)

    store.each(held, jump_if_chosen)
    with when(is_adapting() & (solver.effort.value > 0), "adapt"):
        turns.set_share(1 / (_SWEEPS_PER_JUMP * solver.effort.value))


class _Switch(Variable):
    def jump(self, move: Switching, solver: Solver, integral: Function) -> None:
        values = self.run()
        with when(values.count > 1, "has.others"):
            UPDATES.value += 1
            position = random.below(values.count - 1)
            other = values.at(select(values.at(position).is_current, values.count - 1, position))
            undo = partial(self._assign, self._current)
            change = HeldTransaction(self._store, move.redrawing, [], Audit(self._store), keep=self._refile, undo=undo)
            change.open()
            old: Real = integral()
            other.assign()
            if move.redrawing != move.steps:  # the integral is the same from any values that fit their branches
                change.attempt(lambda: None, Weight())
            ratio: Real = integral() - old
            with when(is_finite(ratio) & (log(random.uniform()) < ratio), "accept"):
                change.commit()
                solver.take()
            with otherwise("reject"):
                change.abort()
