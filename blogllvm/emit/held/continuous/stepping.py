"""Random steps of a few Reals, for moves whose test is costly. Warm-up tunes their size and how many a sweep tries."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from blogllvm_rt.arrays import Column
from blogllvm_rt.staging import Bool, Cell, Int, Real, Var, for_range, only_if, when
from blogllvm_rt.staging.maths import exp, fabs, is_finite, log, minimum
from blogllvm_rt.weights import Weight

from ....plan import Derived
from ....plan.continuous.reach import is_positive
from ...moves import walk
from ...moves.pacing import Pace
from ...moves.transaction import UPDATES, Assign
from ...moves.tuning import is_adapting
from ..store import Store
from .common import extent, is_free, is_in_range

_MOST_TRIES = 4
_LONGEST_LOG_STEP = 6.0  # after a longer one, the densities that the test compares could swamp their difference


@dataclass(frozen=True)
class Proposal:
    assign: Assign
    undo: Assign
    log_jacobian: Real

    def weigh_jacobian(self, weight: Weight) -> None:
        weight.add_log(self.log_jacobian, vanishes=False)


def paced_steps(
    store: Store, move: Derived, decide: Callable[[Proposal], Bool], *, passes: Real, passes_of_the_rest: float
) -> None:
    """Of the move's first subject, on the log scale if it is positive. Costs count passes over the data."""
    held, pace, log_size = store.families[move.subjects[0]], Pace(move.name), Cell(Real, f"{move.name}.log_size")
    is_logged, last = is_positive(store.facts, move.subjects[0]), Column(Real, f"{move.name}.last")
    last.reserve(extent(store, held))
    tries, gain, rest_gain = pace.tries(), Var(Real(0), "gain"), Var(Real(0), "rest_gain")

    def measure(index: Int, total: Var[Real]) -> None:
        """The gain is the squared jump since the last measure, in units of the proposal's size."""
        with when(is_adapting(), "adapt"):
            coordinate = log(held.values[index]) if is_logged else held.values[index]
            jump = (coordinate - last[index]) * exp(-log_size.value)
            with when(is_finite(jump) & (last[index] != 0), "measured"):
                total.value += minimum(jump * jump, 4)
            last[index] = coordinate

    def step(arguments: list[Int]) -> None:
        current, length = held.values[held.index(arguments)], Real(walk.stepped(Real(0), log_size.value))
        value, accepted = current * exp(length) if is_logged else current + length, Var(Bool(False), "accepted")
        assign, undo = (partial(held.set, word, arguments) for word in (value, current))
        is_near = (fabs(length) < _LONGEST_LOG_STEP) | (not is_logged)
        with when(is_near & is_in_range(store, held, value), "near"):
            accepted.value = decide(Proposal(assign, undo, length if is_logged else Real(0)))
        log_size.value = walk.tuned(log_size.value, accepted.value, whole=False)
        UPDATES.value += 1

    def update(arguments: list[Int]) -> None:
        with only_if(is_free(store, held, arguments), "free"):
            measure(held.index(arguments), rest_gain)
            with for_range(0, tries, "try"):
                step(arguments)
                measure(held.index(arguments), gain)

    store.each(held, update)
    pace.note(
        tries, gain=gain.value, cost=(tries * held.layout.fixed_size).to_real() * passes, rest_gain=rest_gain.value,
        rest_cost=Real(passes_of_the_rest), most=Real(_MOST_TRIES),
    )  # fmt: skip
