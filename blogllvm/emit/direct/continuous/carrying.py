"""The kernel that steps a location or scale, and keeps its members' standardised distances.

A member's density and the Jacobian of its shift cancel, just as the density of a redrawn child does.
"""

from __future__ import annotations

from functools import partial

from blogllvm_rt.distributions import SAMPLERS
from blogllvm_rt.staging import Bool, Cell, Int, Real, Var, for_range, only_if, when
from blogllvm_rt.staging.maths import exp, is_finite, log, sqrt
from blogllvm_rt.storage import Column
from blogllvm_rt.weights import Weight

from ....plan.continuous.carrying import Carrying, standard_form
from ...leaves import Leaf, Parametric
from ...moves import walk
from ...moves.metropolis import metropolis
from ...moves.pacing import Pace
from ...moves.transaction import UPDATES
from ...moves.tuning import is_adapting
from ...names import own
from ..audit import Audit
from ..columns import HeldFamily
from ..store import Store
from ..transaction import HeldTransaction
from .common import extent, leave_if_repairing

_MOST_TRIES = 4
_PASSES_OF_THE_REST = 4  # over the data, where a try takes two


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
    held, pace = store.families[move.subjects[0]], Pace(move.name)
    last = Column(Real, f"{move.name}.last")  # each coordinate, as this kernel left it
    last.reserve(extent(store, held))
    for member in (store.families[step.family] for step in move.steps if step.follows):
        if standard_form(store.facts, member.family.name):
            _distances(member).reserve(extent(store, member))
    tries, gain, rest_gain = pace.tries(), Var(Real(0), "gain"), Var(Real(0), "rest_gain")

    def measure(index: Int, total: Var[Real]) -> None:
        """The gain is the squared jump, as a share of the proposal's so that it has no unit."""
        with when(is_adapting(), "adapt"):
            coordinate = log(held.values[index]) if move.is_logged else held.values[index]
            jump = (coordinate - last[index]) * exp(-_log_size(move).value)
            with when(is_finite(jump) & (last[index] != 0), "measured"):
                total.value += jump * jump
            last[index] = coordinate

    def update(arguments: list[Int]) -> None:
        index, is_spread = held.index(arguments), Var(Bool(False), "spread")

        def note(leaf: Leaf) -> None:
            is_spread.value = Bool(leaf.is_density)

        store.decide(held.family, arguments, note, Weight())
        with only_if(is_spread.value & ~held.is_observed(index), "free"):
            measure(index, rest_gain)
            with for_range(0, tries, "try"):
                _step(store, move, held, arguments)
                measure(index, gain)

    store.each(held, update)
    pace.note(
        tries, gain=gain.value, cost=(tries * 2 * held.layout.fixed_size).to_real(), rest_gain=rest_gain.value,
        rest_cost=Real(_PASSES_OF_THE_REST), most=Real(_MOST_TRIES),
    )  # fmt: skip


def _log_size(move: Carrying) -> Cell[Real]:
    return Cell(Real, f"{move.name}.log_size")


def _step(store: Store, move: Carrying, held: HeldFamily, arguments: list[Int]) -> None:
    log_size, current = _log_size(move), held.values[held.index(arguments)]
    step = Real(walk.stepped(Real(0), log_size.value))
    proposal, accepted = current * exp(step) if move.is_logged else current + step, Var(Bool(False), "accepted")

    def weigh_jacobian(weight: Weight) -> None:
        if move.is_logged:
            weight.add_log(step, vanishes=False)

    with when(is_finite(proposal), "finite"):
        undo = partial(held.set, current, arguments)
        transaction = _CarryingTransaction(store, move.steps, [], Audit(store), keep=lambda: None, undo=undo)
        accepted.value = metropolis(transaction.open(), partial(held.set, proposal, arguments), after=weigh_jacobian)
    log_size.value = walk.tuned(log_size.value, accepted.value, whole=False)
    UPDATES.value += 1
