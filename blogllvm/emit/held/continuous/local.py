"""The kernel that slices a few Reals at each argument, along axes of their own."""

from __future__ import annotations

import math

from blogllvm_rt.arrays import Column
from blogllvm_rt.axes import Axes
from blogllvm_rt.faults import check_stop
from blogllvm_rt.staging import Bool, Function, Int, Real, for_range, only_if, ret, when
from blogllvm_rt.staging.maths import exp
from blogllvm_rt.weights import Weight

from ....plan.continuous.local import LocalAxes
from ...moves.transaction import UPDATES
from ..audit import Audit
from ..store import Store
from ..transaction import HeldTransaction
from .common import Lessons, is_free, is_in_range, leave_if_repairing, slice_along_axis

_ORIGIN = Column(Real, "direction.local.origin")


def emit_local(store: Store, move: LocalAxes) -> None:
    leave_if_repairing()
    members, count = [store.families[name] for name in move.subjects], len(move.subjects)
    axes, is_tied = Axes(move.name), Column(Int, f"{move.name}.tied")

    def transaction(arguments: list[Int]) -> HeldTransaction:
        return HeldTransaction(store, move.steps, arguments, Audit(store))

    def density(first: Int, along_first: Real, second: Int, along_second: Real, *arguments: Int) -> Real:
        """Puts the world there."""
        weight, log_jacobian, is_inside = Weight(), Real(0), Bool(True)
        for at, held in enumerate(members):
            step = axes.part(first, Int(at)) * along_first + axes.part(second, Int(at)) * along_second
            is_logged = held.family.name in move.logged
            held.set(value := _ORIGIN[at] * exp(step) if is_logged else _ORIGIN[at] + step, arguments)
            log_jacobian = log_jacobian + step if is_logged else log_jacobian
            is_inside &= is_in_range(store, held, value)
        with when(~is_inside, "outside"):
            ret(Real(-math.inf))
        transaction(list(arguments)).attempt(lambda: None, weight)
        return weight.log + log_jacobian

    steps = [("first", Int), ("along_first", Real), ("second", Int), ("along_second", Real)]
    parameters = [*steps, *((local.name, Int) for local in members[0].family.parameters)]
    probe = Function(f"{move.name}.density", parameters, Real, density, attributes=["noinline"])

    def update(arguments: list[Int]) -> None:
        def enter() -> None:
            for at, held in enumerate(members):
                _ORIGIN[at] = held.values[index]

        index, is_movable = members[0].index(arguments), Bool(True)
        with when(is_learning | (is_tied[index] != 0), "wanted"):
            for held in members:
                is_movable &= is_free(store, held, arguments)
            with only_if(is_movable, "free"):
                check_stop()
                axes.choose(index)
                with when(is_learning, "learn", rare=True):
                    enter()
                    axes.learn(lambda *step: probe(*step, *arguments), lessons.trust)
                    probe(Int(0), Real(0), Int(0), Real(0), *arguments)
                    is_tied[index] = (axes.inflation() >= move.least_inflation).to_int()
                with for_range(0, count, "axis", vector=False) as axis, when(axes.is_curved(axis), "curved"):
                    enter()
                    slice_along_axis(lambda step: probe(axis, step, axis, Real(0), *arguments))
                UPDATES.value += count
                transaction(arguments).commit()

    with when(axes.count.value == 0, "first", rare=True):
        axes.start(Int(count), sets=Int(members[0].layout.fixed_size))
        is_tied.reserve(members[0].layout.fixed_size)
        _ORIGIN.reserve(count)
    lessons = Lessons(move.name)
    is_learning = lessons.is_due()
    store.each(members[0], update)
