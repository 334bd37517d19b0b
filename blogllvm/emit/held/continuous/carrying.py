"""The kernel that steps a location or scale, and keeps its members' standardised distances.

A member's density and the Jacobian of its shift cancel, just as the density of a redrawn child does.
"""

from __future__ import annotations

from blogllvm_rt.arrays import Column
from blogllvm_rt.distributions import SAMPLERS
from blogllvm_rt.staging import Bool, Int, Real
from blogllvm_rt.staging.maths import is_finite, sqrt
from blogllvm_rt.weights import Weight

from ....plan.continuous.carrying import Carrying, standard_form
from ...evaluation.leaves import Leaf, Parametric
from ...moves.metropolis import metropolis
from ...names import own
from ..audit import Audit
from ..columns import HeldFamily
from ..store import Store
from ..transaction import HeldTransaction
from .common import extent, leave_if_repairing
from .stepping import Proposal, paced_steps


def _distances(held: HeldFamily) -> Column[Real]:
    return Column(Real, own(f"{held.family.name}.distance"))


class _CarryingTransaction(HeldTransaction):
    """Weighing the current world notes the distances. A member that is not drawn there gets a random one."""

    def follow(self, held: HeldFamily, arguments: list[Int], weight: Weight, redraw: bool) -> None:
        form = standard_form(self._store.facts, held.family.name)
        if form is None:
            super().follow(held, arguments, weight, redraw)
            return
        index, distances = held.index(arguments), _distances(held)

        def at_leaf(leaf: Leaf) -> None:
            if not isinstance(leaf, Parametric):
                if redraw:
                    held.values[index] = leaf.draw()
                else:
                    distances[index] = Real(SAMPLERS[form.distribution.sampler].draw(Real(0), Real(1)))
                return
            location, spread = map(Real, leaf.parameters)
            scale = sqrt(spread) if form.distribution.name == "Gaussian" else spread
            if redraw:
                held.values[index] = location + scale * distances[index]
                weight.times(is_finite(held.values[index]).to_int().to_real(), least=1)
            else:
                distances[index] = (held.values[index] - location) / scale

        self._store.decide(held.family, arguments, at_leaf, weight)
        self._audit.cancelled(held, arguments)


def emit_carrying(store: Store, move: Carrying) -> None:
    leave_if_repairing()
    for member in (store.families[step.family] for step in move.steps if step.follows):
        if standard_form(store.facts, member.family.name):
            _distances(member).reserve(extent(store, member))

    def decide(proposal: Proposal) -> Bool:
        transaction = _CarryingTransaction(store, move.steps, [], Audit(store), undo=proposal.undo)
        return metropolis(transaction.open(), proposal.assign, after=proposal.weigh_jacobian)

    paced_steps(store, move, decide, passes=Real(2), passes_of_the_rest=4)
