"""One variable of a held family: the values that it may take, and the weight of each."""

from __future__ import annotations

from functools import partial

from blogllvm_rt.staging import Bool, Int, select
from blogllvm_rt.staging.maths import log
from blogllvm_rt.varying import whole
from blogllvm_rt.weights import Weight

from ...analysis.association import share_of
from ...library.types import INTEGER
from ...plan import Support, Update
from ...program.protocol import NULL, NULL_INTEGER
from ..evaluation.tables import static_size
from ..moves.transaction import Candidate, Run
from ..values import Val, Word, choose, same_word
from .audit import Audit, log_density
from .choosers import share_value
from .store import Store
from .transaction import HeldTransaction


class Variable:
    def __init__(self, store: Store, move: Update, arguments: list[Int], current: Word | None = None) -> None:
        self._store, self._move, self._arguments = store, move, arguments
        self._held = store.families[move.family]
        self._family, self._index = self._held.family, self._held.index(arguments)
        self._current: Word = self._held.values[self._index] if current is None else current

    def _transaction(self, audit: Audit | None = None) -> HeldTransaction:
        audit = audit or Audit(self._store, own=partial(log_density, self._store, self._held, self._arguments))
        undo = partial(self._assign, self._current)
        return HeldTransaction(self._store, self._move.steps, self._arguments, audit, keep=self._refile, undo=undo)

    def _assign(self, word: Word) -> None:
        self._held.values[self._index] = word

    def _refile(self) -> None:
        if index := self._store.index_of(self._family.name):
            index.refile(self._arguments[0])

    def _weigh_prior(self, value: Val, weight: Weight) -> None:
        self._store.decide(self._family, self._arguments, lambda leaf: leaf.weigh(value, weight), weight)

    def _candidate(self, word: Word) -> Candidate:
        return Candidate(partial(self._assign, word), same_word(word, self._current))

    def run(self) -> Run:
        """The candidates, where they need no listing."""
        type = self._family.type
        if self._move.support is Support.RANGE:
            return self._range()
        if (size := static_size(self._store.model, type)) is not None:
            return Run(type.name, Int(size), self._object)
        objects = self._store.listing(type)
        return Run(type.name, objects.count, lambda position: self._object(Int(objects.at(position))))

    def _object(self, obj: Int) -> Candidate:
        candidate = self._candidate(obj)
        if (share := share_of(self._store.facts, self._family)) is not None:
            candidate.weigh_prior = lambda weight: weight.add_log(
                log(share_value(self._store, share, obj)), vanishes=False
            )
        return candidate

    def weigh(self, position: Int) -> Weight:
        """Give the variable one of those candidates, and weigh it."""
        candidate, weight = self.run().at(position), Weight()
        candidate.weigh_prior(weight)
        # The other lanes hold candidates too, so there is no whole world to check the ratio against.
        transaction = self._transaction(Audit(self._store, is_on=False))
        transaction.in_lanes = True
        transaction.attempt(candidate.assign, weight)
        return weight

    def undo_unless(self, keeps: Bool) -> None:
        self._assign(choose(keeps, self._held.values[self._index], self._current))

    def _range(self) -> Run:
        type, values = self._family.type, self._store.facts.ranges.families[self._family.name]
        low, size = whole(values.low), whole(values.size)

        def at(position: Int) -> Candidate:
            word = position + low
            if values.null:
                word = select(position == size, Int(NULL_INTEGER if type == INTEGER else NULL), word)
            candidate = self._candidate(word.named("candidate"))
            candidate.weigh_prior = partial(self._weigh_prior, Val.of(type, word, values.null))
            return candidate

        return Run("value", Int(size + values.null), at, may_be_impossible=values.null or size > 4)
