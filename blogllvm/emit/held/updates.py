"""Kernels that give each latent variable of a held family a new value."""

from __future__ import annotations

import math
from contextlib import nullcontext
from functools import partial
from typing import TYPE_CHECKING

from blogllvm_rt import random
from blogllvm_rt.staging import Bool, Cell, Function, Int, Real, Var, for_range, only_if, otherwise, ret, select, when
from blogllvm_rt.staging.maths import fabs, floor, maximum, minimum, saturate
from blogllvm_rt.weights import Weight, is_repairing

from ...analysis.matrices import geometries
from ...core.model import Family
from ...core.terms import Categorical, Choice, Const
from ...core.traversal import tails
from ...library.types import INTEGER, MATRIX
from ...plan import Method, Support, Update
from ..evaluation.candidates import Candidates
from ..evaluation.leaves import Leaf, Parametric
from ..matrices.collection import safe_point
from ..matrices.leaves import OverMatrices
from ..moves import walk
from ..moves.gibbs import gibbs
from ..moves.matrix_walk import MatrixStep, entry_count
from ..moves.metropolis import metropolis
from ..moves.slicing import slice_step
from ..moves.transaction import UPDATES, Candidate, Run
from ..values import Val, Word, from_bits
from .store import Store
from .totals import Totals
from .variable import Variable

if TYPE_CHECKING:
    from .averaging import Averager

_MOST_MATRIX_STEPS = 16  # for one variable in a sweep
_EXACT_INTEGERS = 2.0**40  # below this, a double holds an Integer and a fine fraction


def emit_update(store: Store, move: Update, averager: Averager) -> None:
    held, totals = store.families[move.family], Totals(store, move.totals)
    changed = [move.family, *(step.family for step in move.steps if step.follows)]

    def update(arguments: list[Int]) -> None:
        with only_if(~held.is_observed(held.index(arguments)), "latent"):
            UPDATES.value += 1
            with totals.moving(arguments[0]) if move.totals else nullcontext():
                _Updated(store, move, arguments).update(averager)
            if any(store.model.families[name].type == MATRIX for name in changed):
                safe_point(store.model)

    store.each(held, update)


def _null_is_certain(family: Family) -> bool:
    values = (value for end in tails(family.body) if isinstance(end, Categorical) for value in end.values)
    never_null = all(isinstance(value, Const) and value.value is not None for value in values)
    return never_null and not any(isinstance(end, Choice) for end in tails(family.body))


class _Updated(Variable):
    def update(self, averager: Averager) -> None:
        match self._move.method:
            case Method.PRIOR:
                self._propose_from_prior()
            case Method.WALK if self._family.type == MATRIX:
                with when(self._can_step(), "steps"):
                    with for_range(0, minimum(entry_count(Int(self._current)) + 1, _MOST_MATRIX_STEPS), "step"):
                        _Updated(self._store, self._move, self._arguments)._walk_matrix()
            case Method.WALK | Method.SLICE:
                with when(self._can_step(), "steps"):
                    (self._walk if self._move.method is Method.WALK else self._slice)()
            case _ if self._move.support is Support.LISTED:
                self._gibbs_over_listed()
            case _:
                self._gibbs(averager)

    def _gibbs(self, averager: Averager) -> None:
        """Where only a certain branch gives null, a variable that is null has no other value to take."""
        is_fixed = Bool(False)
        if self._move.support is Support.RANGE and not averager.serves(self._move) and _null_is_certain(self._family):
            is_fixed = self._held.at(self._index).null & ~is_repairing()
        with only_if(~is_fixed, "drawn"):
            conditional = gibbs(self._transaction().open(), [self.run()], across=self._store.plan.steps_across)
            averager.after_gibbs(self._move, self._index, conditional)

    def _propose_from_prior(self) -> None:
        proposal = Var(self._current, "proposal")

        def draw(leaf: Leaf) -> None:
            proposal.value = leaf.draw()

        self._store.decide(self._family, self._arguments, draw, Weight())
        metropolis(self._transaction().open(), partial(self._assign, proposal.value))

    def _can_step(self) -> Bool:
        is_spread = Var(Bool(False), "spread")

        def note(leaf: Leaf) -> None:
            is_spread.value = Bool(isinstance(leaf, Parametric | OverMatrices))

        self._store.decide(self._family, self._arguments, note, Weight())
        return is_spread.value

    def _walk(self) -> None:
        log_size = Cell(Real, f"{self._move.name}.log_size")
        accepted = self._propose(walk.stepped(self._current, log_size.value), Weight("prior"))
        log_size.value = walk.tuned(log_size.value, accepted, whole=self._family.type == INTEGER)

    def _walk_matrix(self) -> None:
        step, factor = MatrixStep(self._move.name, geometries(self._family.body), Int(self._current)), Weight("prior")
        factor.add_log(select(step.is_possible, step.log_ratio, -math.inf))
        step.tune(self._propose(step.word, factor))

    def _propose(self, proposal: Word, prior: Weight) -> Bool:
        """`prior` starts as what the proposal leaves of the ratio. Says whether it was accepted."""
        type, accepted = self._family.type, Var(Bool(False))
        self._weigh_prior(Val.of(type, proposal), prior)
        with when(~prior.is_zero, "possible"):
            accepted.value = metropolis(
                self._transaction().open(),
                partial(self._assign, proposal),
                before=partial(self._weigh_prior, Val.of(type, self._current)),
                after=lambda weight: weight.absorb(prior),
            )
        return accepted.value

    def _slice(self) -> None:
        """An Integer n stands for the Reals from n to n + 1."""
        is_whole, width = self._family.type == INTEGER, Cell(Real, f"{self._move.name}.width")

        def conditional(point: Real, *arguments: Int) -> Real:
            variable, weight = _Updated(self._store, self._move, list(arguments)), Weight()
            word = saturate(floor(point)) if is_whole else point
            variable._weigh_prior(Val.of(self._family.type, word), weight)
            with when(weight.is_zero | ~(fabs(point) < (_EXACT_INTEGERS if is_whole else math.inf)), "outside"):
                ret(Real(-math.inf))
            variable._transaction().attempt(partial(variable._assign, word), weight)
            return weight.log

        parameters = [("point", Real), *((local.name, Int) for local in self._family.parameters)]
        density = Function(f"{self._move.name}.conditional", parameters, Real, conditional, attributes=["noinline"])
        start = Int(self._current).to_real() + random.uniform() if is_whole else Real(self._current)
        is_exact = (
            (fabs(start) < _EXACT_INTEGERS) & (saturate(floor(start)) == Int(self._current)) if is_whole else True
        )
        with only_if(Bool(is_exact), "exact"):
            if is_whole:
                width.value = maximum(width.value, 2)
            slice_step(start, width, lambda point: density(point, *self._arguments))
            self._transaction().commit()

    def _gibbs_over_listed(self) -> None:
        candidates = Candidates()
        candidates.clear()
        self._store.decide(self._family, self._arguments, lambda leaf: leaf.list(candidates), Weight())

        def at(row: Int) -> Candidate:
            candidate = self._candidate(from_bits(self._family.type, candidates.bits(row)))
            candidate.weigh_prior = partial(candidates.weigh, row)
            return candidate

        with when(candidates.count > 0, "listed"):
            gibbs(self._transaction().open(), [Run("value", candidates.count, at)])
        if candidates.may_give_up:
            with otherwise("too.many"):
                self._propose_from_prior()
