"""The kernel that steps a Real with a linear-Gaussian block integrated out.

The integral is the joint density at the block's current values, times the volume that elimination finds around them.
"""

from __future__ import annotations

import math

from blogllvm_rt import random, sparse_gaussian
from blogllvm_rt.staging import Bool, Function, Real, otherwise, ret, select, when
from blogllvm_rt.staging.maths import is_finite, log
from blogllvm_rt.weights import Weight

from ....plan import Move
from ....plan.continuous.integrated import Integrated
from ..audit import Audit
from ..store import Store
from ..transaction import HeldTransaction
from .common import leave_if_repairing
from .linear import Solver
from .stepping import Proposal, paced_steps

_PASSES_OF_THE_REST = 10  # the block's own draw is most of them


def log_integral(store: Store, move: Move, solver: Solver) -> Function:
    """Of the move's steps. It also brings determined variables up to date, and leaves a draw of the block to take."""

    def integrate() -> Real:
        weight = Weight()
        HeldTransaction(store, move.steps, [], Audit(store)).attempt(lambda: None, weight)
        with when(weight.is_zero, "impossible"):
            ret(Real(-math.inf))
        return select(solver.draw(), weight.log + sparse_gaussian.log_volume(), -math.inf)

    return Function(f"{move.name}.integral", [], Real, integrate, attributes=["noinline"])


def emit_integrated(store: Store, move: Integrated) -> None:
    leave_if_repairing()
    solver = Solver(store, move.block)
    integral = log_integral(store, move, solver)

    def decide(proposal: Proposal) -> Bool:
        change, old = HeldTransaction(store, move.steps, [], Audit(store), undo=proposal.undo).open(), integral()
        proposal.assign()
        ratio: Real = integral() - old + proposal.log_jacobian
        accepted = is_finite(ratio) & (log(random.uniform()) < ratio)
        with when(accepted, "accept"):
            change.commit()
            solver.take()
        with otherwise("reject"):
            change.abort()
        return accepted

    paced_steps(store, move, decide, passes=4 * solver.effort.value + 4, passes_of_the_rest=_PASSES_OF_THE_REST)
