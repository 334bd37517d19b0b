"""The held part of a chain's world, from its first state to its sweeps."""

from __future__ import annotations

import math
from contextlib import nullcontext
from functools import partial

from blogllvm_rt.faults import PENDING, fail_if_pending
from blogllvm_rt.profiling import is_profiling
from blogllvm_rt.staging import Cell, Function, Int, Real, locate, ret, select, when
from blogllvm_rt.varying import whole

from ...core.model import Role
from ...core.terms import Aggregate
from ...core.traversal import walk
from ...explain.subjects import defining_family
from ...library.types import INTEGER, Kind
from ...plan import Births, Conjugate, ConjugateMatrix, Derived, Fresh, Idle, Move, OriginMove, Plan, Tabulated, Update
from ...plan.subjects import moved_by
from ..culprits import blame
from ..matrices.collection import safe_point
from ..moves.transaction import UPDATES
from ..moves.tuning import is_waiting, now_and_then, thinned
from ..observations import Evidence
from ..recording.statistics import Recording
from . import association, continuous, joint
from .audit import log_density
from .averaging import Averager
from .births import emit_births
from .columns import HeldFamily
from .conjugate import emit_conjugate
from .forward import HOMELESS, Forward
from .fresh import emit_fresh
from .idle import emit_idle
from .lanes import emit_lanes
from .matrices.conjugate import emit_conjugate_matrix
from .origins import emit_origin_move
from .profiling import tally_kernel
from .store import Store
from .tabulated import emit_tabulated
from .updates import emit_update

_EMITTERS = {**joint.EMITTERS, **continuous.EMITTERS, **association.EMITTERS}
_SEARCH_BUDGET = 30_000_000  # moves made and variables checked
_MEMBERS_PER_MOVE = 16  # of a set that a move walks over, for the cost of a move without
_MOST_FAILURES = 200
_FAILED = Cell(Int, "repair.failed")
_CHECKED = Cell(Int, "repair.checked")


class HeldWorld:
    def __init__(self, plan: Plan, evidence: Evidence) -> None:
        self.store = Store(plan)
        self.forward = Forward(self.store, evidence)
        self._evidence = evidence
        self.has_pinned_objects = any(not population.is_open for population in self.store.populations.values())
        self.kernels: list[Function] = []

    def prepare_kernels(self, recording: Recording) -> None:
        averager = Averager(self.store, recording)
        bodies = ((move, partial(self._emit_kernel, move, averager)) for move in self.store.plan.sweep)
        self.kernels = [Function(move.name, [], None, body, attributes=["noinline"]) for move, body in bodies]

    def _emit_kernel(self, move: Move, averager: Averager) -> None:
        store = self.store
        if subjects := moved_by(move):
            family = defining_family(store.model, subjects[0])
            if isinstance(move, Tabulated | Fresh):  # a move of many families at once has no one culprit
                locate(family.span)
            else:
                blame(family)
        match move:
            case Update():
                (emit_lanes if move.in_lanes else emit_update)(store, move, averager)
            case Conjugate():
                emit_conjugate(store, move)
                averager.after_conjugate(move)
            case ConjugateMatrix():
                emit_conjugate_matrix(store, move)
            case Tabulated():
                emit_tabulated(store, move)
            case OriginMove():
                emit_origin_move(store, move, averager)
            case Derived():
                _EMITTERS[type(move)](store, move)
            case Fresh():
                emit_fresh(store, move)
            case Idle():
                emit_idle(store, move, averager)
            case Births():
                emit_births(store, move)

    def set_up(self) -> None:
        store = self.store
        for population in store.populations.values():
            population.set_up()
        for name, held in store.families.items():
            blame(held.family)
            growing = held.layout.growing
            named = 1 if growing is None else store.model.types[held.layout.dimensions[growing].type.name].named_count
            held.set_up(named, self._evidence.first.get(name, 0))
        for inverse, index in store.indexes.items():
            index.reserve_arguments(store.argument_count(inverse) + 1)
            if index.target.kind is Kind.OBJECT:
                index.reserve_values(store.model.types[index.target.name].named_count + 1)
            else:
                index.reserve_values(whole(index.values.size) if index.target == INTEGER else 2)

    def restart(self, attempt: Int) -> None:
        safe_point(self.store.model)
        Function("held.draw", [("attempt", Int)], None, self.forward.draw, attributes=["noinline"])(attempt)

    def sweep(self) -> None:
        def body() -> None:
            if self.has_pinned_objects:
                with when(HOMELESS.value != 0, "homeless", rare=True):
                    ret()
            for move, kernel in zip(self.store.plan.sweep, self.kernels, strict=True):
                waits = not self.store.plan.waiting.isdisjoint(moved_by(move))
                with (
                    when(~is_waiting(), "free") if waits else nullcontext(),
                    now_and_then(move.name) if move.is_rare else nullcontext(),
                    thinned(move.name, move.thinned_by) if move.thinned_by else nullcontext(),
                ):
                    if is_profiling():
                        tally_kernel(self.store, move, kernel)
                    else:
                        kernel()
                safe_point(self.store.model)

        Function("held.sweep", [], None, body)()

    def penalty_changed(self) -> None:
        """Nothing held remembers a weight."""

    def spent(self) -> Real:
        families = self.store.families.values()
        has_sets = any(isinstance(term, Aggregate) for held in families for term in walk(held.family.body))
        cost = 1 + sum((Int(held.layout.fixed_size) for held in families if has_sets), Int(0)) // _MEMBERS_PER_MOVE
        return (UPDATES.value + _CHECKED.value).to_real() * cost.to_real() / _SEARCH_BUDGET

    def unmet(self) -> Int:
        unmet: Int = Function("held.unmet", [], Int, self._emit_unmet, attributes=["noinline", "optsize"])()
        return unmet

    def _emit_unmet(self) -> Int:
        """A tree that fails in a world that is otherwise feasible is a fault of the model."""
        _CHECKED.value += 10
        with when(HOMELESS.value != 0, "homeless"):
            ret(HOMELESS.value)
        for held in self.store.families.values():
            blame(held.family)
            self.store.each(held, partial(self._check, held))
        fail_if_pending()
        return Int(0)

    def _check(self, held: HeldFamily, arguments: list[Int]) -> None:
        _CHECKED.value += 1
        density, index = log_density(self.store, held, arguments), held.index(arguments)
        # A latent variable whose tree failed has a made-up value, which might itself rule out what follows.
        with when(density.is_nan() & ~held.is_observed(index), "failed"):
            _FAILED.value += 1
            with when(_FAILED.value > _MOST_FAILURES, "persistent"):
                fail_if_pending()
        with when(density == -math.inf, "unmet"):
            PENDING.value = 0
            if held.family.role is Role.NUMBER and held.family.generates is not None:
                ret(Int(self.forward.observation_of(self.store.populations[held.family.generates.name])))
            elif held.layout.observed:
                ret(select(held.is_observed(index), held.observation[index], -1))
            else:
                ret(Int(-1))
