"""Sizes and sums of sets that a kernel counts once, and then keeps up to date as it moves one object after another."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from blogllvm_rt.faults import fail_if_pending
from blogllvm_rt.staging import Bool, Int, Var, only_if

from ...core.terms import Aggregate
from ...library.types import INTEGER
from ..evaluation.terms import Evaluator, evaluating
from ..values import Val, word_kind
from .store import Store


class Totals:
    def __init__(self, store: Store, terms: Sequence[Aggregate]) -> None:
        self._store, self._terms = store, terms
        self._totals: list[Var[Any]] = [Var(_zero(term), "total") for term in terms]
        self.recount()

    def _evaluating(self) -> AbstractContextManager[Evaluator]:
        return evaluating(self._store.facts, self._store, "total", ("a sum",), fail_if_pending)

    def recount(self) -> None:
        for term, total in zip(self._terms, self._totals, strict=True):
            with self._evaluating() as evaluator:
                total.value = evaluator.value(
                    replace(term, kind="size", type=INTEGER) if term.kind == "any" else term
                ).word

    @contextmanager
    def moving(self, obj: Int) -> Iterator[None]:
        """Within this, only that object's share changes."""
        rests = [total.value - self._share(term, obj) for term, total in zip(self._terms, self._totals, strict=True)]
        for term, rest in zip(self._terms, rests, strict=True):
            self._store.totals[id(term)] = partial(self._value, term, rest, obj)
        yield
        self._store.totals.clear()
        for term, total, rest in zip(self._terms, self._totals, rests, strict=True):
            total.value = rest + self._share(term, obj)

    def _value(self, term: Aggregate, rest: Any, obj: Int) -> Val:
        total = rest + self._share(term, obj)
        return Val.truth(total > 0) if term.kind == "any" else Val.of(term.type, total)

    def _share(self, term: Aggregate, obj: Int) -> Any:
        local, share = term.members.binders[0].local, Var(_zero(term), "share")
        population = self._store.populations.get(local.type.name)
        exists = population.roster.has(obj) if population and population.is_open else Bool(True)
        with only_if(exists, "exists"), self._evaluating() as evaluator:
            evaluator.bind(local, Val.of(local.type, obj))
            with only_if(evaluator.value(term.members.condition).is_true, "member"):
                element = evaluator.value(term.members.element) if term.kind == "sum" else Val.constant(INTEGER, 1)
                with only_if(~element.null, "counts"):
                    share.value = element.word
        return share.value


def _zero(term: Aggregate) -> Any:
    return word_kind(term.type)(0)
