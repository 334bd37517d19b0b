"""Walk the steps that several families share, though their arrays may begin and end at different ones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, reduce

from blogllvm_rt.staging import Int, for_range
from blogllvm_rt.staging.maths import maximum, minimum

from ....analysis.blanket import Exactly
from ....analysis.layout import Dimension
from ...evaluation.leaves import Listing
from ..columns import HeldFamily
from ..store import Store


def spanning(store: Store, dimensions: Sequence[Dimension]) -> Listing:
    """The values that lie in any of the dimensions, or between them."""
    used = [dimension for dimension in dimensions if dimension.size != 0] or dimensions
    if len(set(used)) == 1:
        return store.values_of(used[0])
    low = reduce(minimum, (Int(dimension.low) for dimension in used))
    end = reduce(maximum, (Int(dimension.low + (dimension.size or 0)) for dimension in used))
    return Listing(end - low, lambda index: index + low)


def each_in_step(store: Store, families: Sequence[HeldFamily], visit: Callable[[HeldFamily, list[Int]], None]) -> None:
    """Visit the variables of families that share a recursion, parents first."""
    recursions = [held.layout.recursion or (0, 0) for held in families]
    positions = [position for position, _ in recursions]
    steps = spanning(store, [held.layout.dimensions[at] for held, at in zip(families, positions, strict=True)])
    with for_range(0, steps.count, "step") as index:
        step = Int(steps.at(steps.count - 1 - index if recursions[0][1] == 1 else index))
        for held, position in zip(families, positions, strict=True):
            selector = tuple(Exactly(0) if i == position else None for i in range(len(held.layout.dimensions)))
            store.each_selected(held, [selector], [step], partial(visit, held))
