"""The kernel that draws a discrete variable with its tied children summed out, and then draws those."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from blogllvm_rt.faults import PENDING
from blogllvm_rt.staging import Int, for_range, only_if, select, when
from blogllvm_rt.weights import Picker, Weight

from ....analysis.blanket import Step
from ....plan.joint.summed import Branch, Summed
from ...moves.transaction import UPDATES
from ..audit import Audit
from ..store import Store
from ..transaction import HeldTransaction
from .messages import Sum
from .states import Slot


def emit_summed(store: Store, move: Summed) -> None:
    held = store.families[move.subjects[0]]

    def each_child(arguments: list[Int], visit: Callable[[Branch, list[Int]], None]) -> None:
        for branch in move.branches:
            children = store.families[branch.children.family]
            store.each_selected(children, branch.children.selectors, arguments, partial(visit, branch))

    def weigh_sum(weight: Weight, branch: Branch, arguments: list[Int]) -> None:
        child, total = Slot(store, store.families[branch.children.family], arguments), Sum()
        current = child.digit
        with for_range(0, select(child.is_free, Int(child.count), 1), "value", vector=False) as digit:
            child.assign(digit)
            total.add(_weight(store, branch.factors, arguments))
        child.assign(current)
        weight.add_log(total.log, vanishes=False)

    def draw_child(branch: Branch, arguments: list[Int]) -> None:
        child = Slot(store, store.families[branch.children.family], arguments)
        with only_if(child.is_free, "free"):
            _draw(child, partial(_weight, store, branch.factors, arguments))

    def update(arguments: list[Int]) -> None:
        def weigh() -> Weight:
            weight = _weight(store, move.rest, arguments)
            with when(~weight.is_zero, "possible"):
                each_child(arguments, partial(weigh_sum, weight))
            return weight

        variable = Slot(store, held, arguments)
        with only_if(variable.is_free, "free"):
            _draw(variable, weigh)
            each_child(arguments, draw_child)
            Audit(store).structures()

    store.each(held, update)


def _draw(slot: Slot, weigh: Callable[[], Weight]) -> None:
    current, picker = slot.digit, Picker(Int(slot.count), alike=True)
    with for_range(0, slot.count, "value", vector=False) as digit:
        slot.assign(digit)
        picker.add(digit, weigh())
    chosen = picker.pick()
    slot.assign(select(chosen < 0, current, chosen))
    slot.refile()
    UPDATES.value += 1


def _weight(store: Store, steps: Sequence[Step], arguments: list[Int]) -> Weight:
    """A value at which a tree fails has none: the other children may yet rule it out. Single moves report the fault."""
    weight, audit = Weight(), Audit(store, is_on=False)
    HeldTransaction(store, steps, arguments, audit).run(weight, redraw=False)
    if store.may_defer:
        weight.product.value = select(PENDING.value == 0, weight.product.value, 0)
        PENDING.value, store.may_defer = 0, False
    return weight
