"""The moves of the general form. Each serves every family."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

from blogllvm_rt import random
from blogllvm_rt.arrays import Column, Stack
from blogllvm_rt.graph import building, marking, nodes, objects
from blogllvm_rt.graph.building import Purpose, Return
from blogllvm_rt.graph.journal import put
from blogllvm_rt.graph.nodes import FAMILY, MOVABLE, OWNER, READERS, STATE, THRESHOLD, UNCUT, VALUE, State
from blogllvm_rt.profiling import is_profiling
from blogllvm_rt.staging import Array, Bool, Function, Int, Real, Var, for_range, otherwise, ret, select, when
from blogllvm_rt.weights import Weight

from ...analysis.matrices import Geometry
from ...library.types import INTEGER, REAL, Type
from ..moves import walk
from ..moves.gibbs import gibbs
from ..moves.matrix_walk import MatrixStep
from ..moves.metropolis import metropolis
from ..moves.transaction import Candidate, Run, count_birth, monitor_name
from ..moves.tuning import is_waiting
from ..profiling import first_tally, note_fallbacks, tally_one_update
from ..values import Val, from_bits, to_bits
from .encoding import ANCHORED, Encoding
from .noblock import NoblockTransaction
from .transaction import GeneralTransaction
from .variables import Variables

_OWNERS = Stack(Int, "origin.owners")
_LOG_SIZES = Column(Real, "walk.log_size")  # by family
_STEPS_PER_JUMP = 3  # births and deaths for each draw of a whole count, which can cross a gap in its support


class Kernels:
    def __init__(self, encoding: Encoding, variables: Variables, monitored: list[str]) -> None:
        self._encoding, self._variables, self._monitored = encoding, variables, monitored
        self._builder = variables.builder
        if is_profiling() and encoding.plan.engine != "lw":  # which has no other form
            note_fallbacks(encoding.facts)
        self._propose_from_prior = _kernel("general.mh", self._prior)  # as part of another move
        self.gibbs = self._move("general.gibbs", partial(self._gibbs, keeps_all=False))
        self.noblock = self._move("general.noblock", partial(self._gibbs, keeps_all=True))
        self.prior = self._move("general.mh", self._prior)
        self.walks = {type: self._move(f"general.walk.{type}", partial(self._walk, type)) for type in (INTEGER, REAL)}
        self.count = self._move("general.birth", self._count)
        self.origin_gibbs = self._move("general.gibbs.origin", partial(self._origin, by_gibbs=True), OWNER)
        self.origin_prior = self._move("general.mh.origin", partial(self._origin, by_gibbs=False), OWNER)

    def _move(self, name: str, body: Callable[[Int], None], moved: Array[Int] = VALUE) -> Function:
        """A kernel for the schedule to call. A profiled run tallies it for each family."""
        encoding = self._encoding

        def unless_waiting(node: Int) -> None:
            for family in sorted(encoding.plan.waiting.intersection(encoding.facts.general)):
                with when((FAMILY[node] == encoding.numbers[family]) & is_waiting(), "waits", rare=True):
                    ret()
            body(node)

        kernel = _kernel(name, unless_waiting)

        def tallied(node: Int) -> None:
            number = FAMILY[node] + (first_tally(encoding.model, name, list(encoding.numbers)) - 1)
            tally_one_update(number, partial(kernel, node), lambda: moved[node])

        return _kernel(f"profile.{name}", tallied) if is_profiling() else kernel

    def _open(self, returning: Return, bars: Int | int = 0) -> GeneralTransaction:
        return GeneralTransaction(self._encoding, self._variables, returning, bars)

    def _consult(self, node: Int, purpose: Purpose) -> None:
        """Run a variable's tree as it stands, and leave no trace."""
        THRESHOLD[node] = UNCUT
        self._builder.evaluate(node, Int(purpose))

    def _gibbs(self, node: Int, *, keeps_all: bool) -> None:
        candidates, current = self._variables.candidates, VALUE[node]
        candidates.clear()
        self._consult(node, Purpose.LIST)
        with when(candidates.count < 2, "no.choice"):
            with when(candidates.count == 0, "too.many"):
                self._propose_from_prior(node)
            ret()

        def at(row: Int) -> Candidate:
            bits = candidates.bits(row)
            return Candidate(partial(put, VALUE, node, bits), bits == current, partial(candidates.weigh, row))

        run = Run("value", candidates.count, at)
        if keeps_all:
            gibbs(NoblockTransaction(self._encoding, self._variables, node, run), [run])
        else:
            transaction = self._open(Return.REDRAWN, ANCHORED)
            transaction.change(node)
            gibbs(transaction, [run])

    def _prior(self, node: Int) -> None:
        self._consult(node, Purpose.DRAW)
        proposal, failed = building.DRAWN.value, building.MISSES.value < 0
        with when(failed, "failed", rare=True):
            self._builder.settle_fault()
            ret()
        transaction = self._open(Return.KEPT)
        transaction.change(node)

        def assign() -> None:
            with when(nodes.has(node, nodes.Trait.OWNS), "count"):
                self._builder.resize(node, proposal)
            with otherwise():
                put(VALUE, node, proposal)

        metropolis(transaction, assign)

    def _walk(self, type: Type, node: Int) -> None:
        current = Val.of(type, from_bits(type, VALUE[node]), nullable=True)
        with when(current.null, "null"):
            ret()
        _LOG_SIZES.reserve(len(self._encoding.numbers) + 1)
        family, transaction = FAMILY[node], self._open(Return.KEPT)
        proposal, before = to_bits(walk.stepped(current.word, _LOG_SIZES[family])), nodes.LOG_DENSITY[node]
        transaction.change(node, weighs_own=True)

        def assign() -> None:
            put(VALUE, node, proposal)
            self._builder.update(node, Bool(False))

        accepted = metropolis(transaction, assign)
        with when(before != 0, "spread"):  # a certain value says nothing about the size of a good step
            _LOG_SIZES[family] = walk.tuned(_LOG_SIZES[family], accepted, whole=type == INTEGER)

    def matrix_walk(self, geometries: Sequence[Geometry]) -> Function:
        name = ".".join(["general.walk", *(geometry.value for geometry in geometries)])
        return self._move(name, partial(self._walk_matrix, name, geometries))

    def _walk_matrix(self, name: str, geometries: Sequence[Geometry], node: Int) -> None:
        with when(VALUE[node] < 0, "null"):
            ret()
        step = MatrixStep(name, geometries, VALUE[node], FAMILY[node], len(self._encoding.numbers) + 1)
        with when(~step.is_possible, "impossible"):
            step.tune(Bool(False))
            ret()
        transaction, before = self._open(Return.KEPT), nodes.LOG_DENSITY[node]
        transaction.change(node, weighs_own=True)

        def assign() -> None:
            put(VALUE, node, step.word)
            self._builder.update(node, Bool(False))

        accepted = metropolis(transaction, assign, after=lambda weight: weight.add_log(step.log_ratio))
        with when(before != 0, "spread"):
            step.tune(accepted)

    def _count(self, node: Int) -> None:
        """The victim of a death is any of the n objects, which cancels the n of n!."""
        with when(random.below(Int(_STEPS_PER_JUMP + 1)) == 0, "jump"):
            self._propose_from_prior(node)
            ret()
        is_birth = random.coin()
        with when(~is_birth & (VALUE[node] == 0), "none"):
            ret()
        transaction, family = self._open(Return.KEPT), objects.family_of_objects(node)
        transaction.change(node, weighs_own=True)
        is_impossible = Var(Bool(False), "impossible")

        def assign() -> None:
            self._builder.resize(node, VALUE[node] + select(is_birth, Int(1), -1))
            self._builder.update(node, Bool(False))
            is_impossible.value = nodes.LOG_DENSITY[node] == -math.inf

        accepted = metropolis(transaction, assign)
        for name in self._monitored:
            with when(is_birth & (family == self._encoding.object_family(name)), name):
                count_birth(monitor_name(name), accepted, is_impossible.value)

    def _origin(self, obj: Int, *, by_gibbs: bool) -> None:
        """Move an object among the owners that the core keeps without it. One with n others weighs n + 1 more."""
        home, family = OWNER[obj], FAMILY[obj]
        returning, bars = (Return.REDRAWN, ANCHORED) if by_gibbs else (Return.KEPT, 0)
        transaction = self._open(returning, self._encoding.bar_of(family) | bars)
        marking.spread(obj, Bool(False))
        _each_owner(family, lambda owner: marking.spread(owner, Bool(True)))
        transaction.reduce()
        _OWNERS.size.value = 0

        def consider(owner: Int) -> None:
            with when((STATE[owner] == State.LIVE) & ~objects.descends_from(owner, obj), "open"):
                _OWNERS.push(owner)

        _each_owner(family, consider)
        with when((READERS[home] == READERS[obj]) | (_OWNERS.size.value < 2), "stays"):
            transaction.abort()
            ret()

        def move_to(owner: Int) -> None:
            objects.take(obj)
            objects.give(owner, obj)
            marking.touch(home)
            marking.touch(owner)

        def weigh_places(owner: Int, weight: Weight) -> None:
            weight.times((VALUE[owner] + (owner != home).to_int()).to_real(), least=1)

        if by_gibbs:

            def at(position: Int) -> Candidate:
                owner = _OWNERS[position]
                return Candidate(partial(move_to, owner), owner == home, partial(weigh_places, owner))

            gibbs(transaction, [Run("owner", _OWNERS.size.value, at)])
        else:
            target = _OWNERS[random.below(_OWNERS.size.value)]
            before, after = partial(weigh_places, home), partial(weigh_places, target)
            metropolis(transaction, partial(move_to, target), before=before, after=after)


def _kernel(name: str, body: Callable[[Int], None]) -> Function:
    return Function(name, [("node", Int)], None, body, attributes=["noinline"])


def _each_owner(object_family: Int, visit: Callable[[Int], None]) -> None:
    with for_range(0, MOVABLE.size.value, "position") as position:
        with when(objects.family_of_objects(MOVABLE[position]) == object_family, "owner"):
            visit(MOVABLE[position])
