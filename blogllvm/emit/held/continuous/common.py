"""What the kernels on Reals share."""

from __future__ import annotations

import math
from collections.abc import Callable

from blogllvm_rt.staging import Bool, Cell, Int, Real, Var, ret, when
from blogllvm_rt.staging.maths import is_finite
from blogllvm_rt.weights import Weight, is_repairing

from ....analysis.intervals import TINY
from ...evaluation.leaves import Leaf
from ...moves.slicing import slice_step
from ...moves.tuning import is_adapting
from ..columns import HeldFamily
from ..store import Store

_SLICE_WIDTH = 4.0  # standard deviations
_SETTLED = 150  # sweeps, after which curvatures are averaged; before, each replaces the last


def leave_if_repairing() -> None:
    """These moves need a world whose trees all work. The search for one has the single moves, which all remain."""
    with when(is_repairing(), "repairing", rare=True):
        ret()


def is_free(store: Store, held: HeldFamily, arguments: list[Int]) -> Bool:
    """Whether the variable is latent, and its tree leads to a density."""
    is_spread = Var(Bool(False), "spread")

    def note(leaf: Leaf) -> None:
        is_spread.value = Bool(leaf.is_density)

    store.decide(held.family, arguments, note, Weight())
    return is_spread.value & ~held.is_observed(held.index(arguments))


def is_in_range(store: Store, held: HeldFamily, value: Real) -> Bool:
    """Ask before any child reads a value or an entry: trees leave out the checks that its range makes needless."""
    bounds = store.facts.ranges.families[held.family.name]
    bounds = bounds.content.entries if bounds.content else bounds
    inside = is_finite(value)
    if bounds.low > -math.inf:
        inside &= value > 0 if 0 < bounds.low <= TINY else value >= bounds.low
    return inside & (value <= bounds.high) if bounds.high < math.inf else inside


def extent(store: Store, held: HeldFamily) -> Int:
    """The family's indices are all below this."""
    layout = held.layout
    if layout.growing is None:
        return Int(layout.fixed_size)
    return store.populations[layout.dimensions[layout.growing].type.name].numbers.limit.value * layout.fixed_size


def slice_along_axis(log_density: Callable[[Real], Real], width: float = _SLICE_WIDTH) -> None:
    """From zero. `log_density` puts the world at its argument."""
    cell = Cell(Real, "direction.width")
    cell.value = width
    slice_step(Real(0), cell, log_density)


class Lessons:
    """When warm-up measures a curvature: ever more seldom."""

    def __init__(self, name: str) -> None:
        self._sweeps, self._due, self._averaged = (Cell(Int, f"{name}.{n}") for n in ("sweeps", "due", "averaged"))

    def is_due(self) -> Bool:
        """Ask once in each sweep."""
        sweeps = self._sweeps.value = self._sweeps.value + 1
        is_due = is_adapting() & (sweeps > self._due.value + 1)
        with when(is_due, "lesson"):
            self._due.value = sweeps + (sweeps >> 2)
            self._averaged.value += (sweeps > _SETTLED).to_int()
        return is_due

    @property
    def trust(self) -> Real:
        """The weight of the latest."""
        return 1 / (self._averaged.value + 1).to_real()


class Turns:
    """Lets a kernel run in only a share of the sweeps. It runs in all of them until a share is set."""

    def __init__(self, name: str) -> None:
        self._skipped, self._debt = Cell(Real, f"{name}.skipped_share"), Cell(Real, f"{name}.debt")

    def leave_unless_due(self) -> None:
        debt = self._debt.value + self._skipped.value
        self._debt.value = debt - (debt >= 1).to_int().to_real()
        with when(debt >= 1, "skip"):
            ret()

    def set_share(self, share: Real) -> None:
        self._skipped.value = 1 - share
