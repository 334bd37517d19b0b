"""What the kernels on Reals share."""

from __future__ import annotations

from blogllvm_rt.staging import Bool, Cell, Int, Real, Var, ret, when
from blogllvm_rt.weights import Weight, is_repairing

from ...leaves import Leaf
from ..columns import HeldFamily
from ..store import Store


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


def extent(store: Store, held: HeldFamily) -> Int:
    """The family's indices are all below this."""
    layout = held.layout
    if layout.growing is None:
        return Int(layout.fixed_size)
    return store.populations[layout.dimensions[layout.growing].type.name].numbers.limit.value * layout.fixed_size


class Turns:
    """Lets a kernel run in only a share of the sweeps. It runs in all of them until a share is set."""

    def __init__(self, name: str) -> None:
        self._skipped, self._debt = Cell(Real, f"{name}.skipped"), Cell(Real, f"{name}.debt")

    def leave_unless_due(self) -> None:
        debt = self._debt.value + self._skipped.value
        self._debt.value = debt - (debt >= 1).to_int().to_real()
        with when(debt >= 1, "skip"):
            ret()

    def set_share(self, share: Real) -> None:
        self._skipped.value = 1 - share
