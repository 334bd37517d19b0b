"""Evaluate the queries in the current world, drawing forward whatever they lack."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial

from blogllvm_rt.faults import fail_if_pending
from blogllvm_rt.staging import Function

from ..core.model import Family, Query
from ..core.terms import Multiset
from . import sets
from .access import IS_QUERYING
from .culprits import blame
from .direct.store import Store
from .general.reading import Reader, forward_cell
from .general.world import GraphWorld
from .recording import Recording
from .terms import evaluating
from .trees import decide

_QUERIES_PER_FUNCTION = 32  # LLVM is slow on huge functions


class Queries:
    def __init__(self, store: Store, graph: GraphWorld, recording: Recording) -> None:
        self._store, self._graph, self._recording = store, graph, recording
        self._facts, self._uses_graph = store.facts, bool(graph.encoding.numbers)

    def record(self) -> None:
        model = self._facts.model
        tasks = [partial(self._draw, model.families[name]) for name in self._facts.forward]
        tasks += [partial(self._record, index, query) for index, query in enumerate(model.queries)]
        IS_QUERYING.value = 1
        with self._graph.querying() if self._uses_graph else nullcontext():
            for first in range(0, len(tasks), _QUERIES_PER_FUNCTION):
                Function(f"queries.{first}", [], None, partial(_run, tasks[first : first + _QUERIES_PER_FUNCTION]))()
        IS_QUERYING.value = 0

    def _reader(self, subject: Family | Query) -> Reader:
        return Reader(self._store, self._graph.encoding, self._graph.builder, subject.span)

    def _draw(self, family: Family) -> None:
        cell = forward_cell(family.name, family.type)
        decide(
            self._facts,
            self._reader(family),
            family,
            [],
            lambda leaf: setattr(cell, "value", leaf.draw()),
            fail_if_pending,
        )

    def _record(self, index: int, query: Query) -> None:
        if self._uses_graph or self._facts.model.functions:
            blame(query)
        subject = (f"the query {query.text}",)
        with evaluating(self._facts, self._reader(query), "query", subject, fail_if_pending) as evaluator:
            if isinstance(query.term, Multiset):
                with self._recording.members(index) as add:
                    sets.each_member(evaluator, query.term, lambda member: add(member.word))
            elif average := next((each for each in self._store.plan.averages if each.query == index), None):
                self._recording.trace(index, evaluator.value(query.term).word, vouches=average.vouches)
            else:
                self._recording.value(index, evaluator.value(query.term).word)
        if self._uses_graph:
            fail_if_pending()


def _run(tasks: Sequence[partial[None]]) -> None:
    for task in tasks:
        task()
