"""The kernel that draws the Gamma weights of a choice: proportions given the choices, and a total from the prior."""

from __future__ import annotations

from functools import partial

from blogllvm_rt.arrays import Column
from blogllvm_rt.distributions import SAMPLERS
from blogllvm_rt.distributions.sampler import HUGE, TINY
from blogllvm_rt.staging import Int, Real, Var, when
from blogllvm_rt.staging.maths import clamp
from blogllvm_rt.weights import Weight

from ....plan.association.shares import Shares
from ...evaluation.leaves import Leaf, Parametric
from ...moves.transaction import UPDATES
from ..audit import Audit
from ..columns import HeldFamily
from ..store import Store

_TIMES = Column(Real, "shares.times_chosen")


def emit_shares(store: Store, move: Shares) -> None:
    held, gamma = store.families[move.family], SAMPLERS["gamma"]
    shapes, rate, total = Var(Real(0), "shapes"), Var(Real(1), "rate"), Var(Real(0), "total")
    _TIMES.reserve(held.values.records.capacity)

    def count(chooser: HeldFamily, arguments: list[Int]) -> None:
        _TIMES[chooser.values[chooser.index(arguments)]] += 1

    def draw(arguments: list[Int]) -> None:
        def at_leaf(leaf: Leaf) -> None:
            if isinstance(leaf, Parametric):
                shape = Real(leaf.parameters[0] if len(leaf.parameters) > 1 else 1)
                drawn = Real(gamma.draw(shape + _TIMES[arguments[0]], Real(1)))
                held.set(drawn, arguments)
                shapes.value, rate.value, total.value = (
                    shapes.value + shape,
                    Real(leaf.parameters[-1]),
                    total.value + drawn,
                )

        store.decide(held.family, arguments, at_leaf, Weight())
        UPDATES.value += 1

    store.each(held, lambda arguments: _TIMES.__setitem__(arguments[0], 0))
    for chooser in (store.families[name] for name in move.choosers):
        store.each(chooser, partial(count, chooser))
    store.each(held, draw)
    with when(total.value > 0, "any"):
        scale = Real(gamma.draw(shapes.value, rate.value)) / total.value
        store.each(held, lambda key: held.set(clamp(held.values[held.index(key)] * scale, TINY, HUGE), key))
    Audit(store).structures()
