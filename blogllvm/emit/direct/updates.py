"""Kernels that give each latent variable of a held family a new value."""

from __future__ import annotations

from functools import partial

from blogllvm_rt.staging import Int, Var, only_if, otherwise, select, when
from blogllvm_rt.weights import Weight

from ...library.types import INTEGER
from ...plan import Method, Support, Update
from ...program.protocol import NULL_INTEGER
from ..candidates import Candidates
from ..moves.gibbs import gibbs
from ..moves.metropolis import metropolis
from ..moves.transaction import UPDATES, Candidate, Run
from ..tables import static_size
from ..values import Val, Word, from_bits, same_word
from .audit import Audit, log_density
from .store import Store
from .transaction import HeldTransaction


def emit_update(store: Store, move: Update) -> None:
    held = store.families[move.family]

    def update(arguments: list[Int]) -> None:
        with only_if(~held.is_observed(held.index(arguments)), "latent"):
            UPDATES.value += 1
            _Variable(store, move, arguments).update()

    store.each(held, update)


class _Variable:
    def __init__(self, store: Store, move: Update, arguments: list[Int]) -> None:
        self._store, self._move, self._arguments = store, move, arguments
        self._held = store.families[move.family]
        self._family, self._index = self._held.family, self._held.index(arguments)
        self._current: Word = self._held.values[self._index]

    def update(self) -> None:
        if self._move.method is Method.PRIOR:
            self._propose_from_prior()
        elif self._move.support is Support.RANGE:
            gibbs(self._open(), [self._range()])
        elif self._move.support is Support.OBJECTS:
            gibbs(self._open(), [self._objects()])
        else:
            self._gibbs_over_listed()

    def _open(self) -> HeldTransaction:
        audit = Audit(self._store, own=partial(log_density, self._store, self._held, self._arguments))
        undo = partial(self._assign, self._current)
        return HeldTransaction(self._store, self._move.steps, self._arguments, audit, keep=self._refile, undo=undo)

    def _assign(self, word: Word) -> None:
        self._held.values[self._index] = word

    def _refile(self) -> None:
        if index := self._store.index_of(self._family.name):
            index.refile(self._arguments[0])

    def _candidate(self, word: Word) -> Candidate:
        return Candidate(partial(self._assign, word), same_word(word, self._current))

    def _propose_from_prior(self) -> None:
        proposal = Var(self._current, "proposal")
        self._store.decide(
            self._family, self._arguments, lambda leaf: setattr(proposal, "value", leaf.draw()), Weight()
        )
        metropolis(self._open(), partial(self._assign, proposal.value))

    def _range(self) -> Run:
        type, values = self._family.type, self._store.facts.ranges.families[self._family.name]
        low, size = int(values.low), int(values.size)

        def at(position: Int) -> Candidate:
            word = position + low
            if values.null:
                word = select(position == size, Int(NULL_INTEGER if type == INTEGER else -1), word)
            candidate, value = self._candidate(word.named("candidate")), Val.of(type, word, values.null)
            candidate.weigh_prior = lambda weight: self._store.decide(
                self._family, self._arguments, lambda leaf: leaf.weigh(value, weight), weight
            )
            return candidate

        return Run("value", Int(size + values.null), at, may_be_impossible=values.null or size > 4)

    def _objects(self) -> Run:
        type = self._family.type
        if (size := static_size(self._store.model, type)) is not None:
            return Run(type.name, Int(size), self._candidate)
        objects = self._store.listing(type)
        return Run(type.name, objects.count, lambda position: self._candidate(objects.at(position)))

    def _gibbs_over_listed(self) -> None:
        candidates = Candidates()
        candidates.clear()
        self._store.decide(self._family, self._arguments, lambda leaf: leaf.list(candidates), Weight())

        def at(row: Int) -> Candidate:
            candidate = self._candidate(from_bits(self._family.type, candidates.bits(row)))
            candidate.weigh_prior = partial(candidates.weigh, row)
            return candidate

        with when(candidates.count > 0, "listed"):
            gibbs(self._open(), [Run("value", candidates.count, at)])
        if candidates.may_give_up:
            with otherwise("too.many"):
                self._propose_from_prior()
