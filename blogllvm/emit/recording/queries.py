"""Evaluate the queries in the current world, drawing forward whatever they lack."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial

from blogllvm_rt.faults import fail_if_pending
from blogllvm_rt.staging import Function, Int, for_range

from ...analysis.alike import Alike
from ...analysis.facts import query_term
from ...core.model import Family, Query
from ...core.terms import Read
from ...core.traversal import walk
from ..evaluation.access import IS_QUERYING, Trouble
from ..evaluation.terms import evaluating
from ..evaluation.trees import decide
from ..general.reading import Reader, forward_cell
from ..general.world import GeneralWorld
from ..held.store import Store
from ..values import Val
from .asking import ask, query_groups
from .statistics import Recording

_QUERIES_PER_FUNCTION = 32  # LLVM is slow on huge functions
_FEWEST_LOOPED = 12  # fewer alike queries than this are faster in line


class _GroupReader(Reader):
    """With blanks for arguments, a read no longer shows that it is held."""

    held: frozenset[int] = frozenset()  # the identities of those that are

    def read(self, term: Read, arguments: list[Val], trouble: Trouble) -> Val:
        if id(term) in self.held:
            return self._store.families[term.family].read(arguments)
        return super().read(term, arguments, trouble)


class Queries:
    def __init__(self, store: Store, general: GeneralWorld, recording: Recording) -> None:
        self._store, self._general, self._recording = store, general, recording
        self._facts, self._uses_graph = store.facts, bool(general.encoding.numbers)
        self._averages = {average.query: average for average in store.plan.averages}
        self._groups = query_groups(self._facts.model, self._trait, _FEWEST_LOOPED)

    def _trait(self, index: int) -> int | tuple[bool, ...]:
        return index if index in self._averages else self._held_reads(index)

    def _held_reads(self, index: int) -> tuple[bool, ...]:
        terms = walk(query_term(self._facts.model.queries[index]))
        return tuple(self._facts.is_held(term) for term in terms if isinstance(term, Read))

    def record(self) -> None:
        model = self._facts.model
        tasks = [partial(self._draw, model.families[name]) for name in self._facts.forward]
        tasks += [partial(self._record, group) for group in self._groups]
        IS_QUERYING.value = 1
        with self._general.querying() if self._uses_graph else nullcontext():
            for first in range(0, len(tasks), _QUERIES_PER_FUNCTION):
                Function(f"queries.{first}", [], None, partial(_run, tasks[first : first + _QUERIES_PER_FUNCTION]))()
        IS_QUERYING.value = 0

    def _reader(self, subject: Family | Query) -> _GroupReader:
        return _GroupReader(self._store, self._general.encoding, self._general.builder, subject.span)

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

    def _record(self, group: Alike) -> None:
        index, facts = group.members[0], self._facts
        query = facts.model.queries[index]
        reader = self._reader(query)
        if index in self._averages:
            with evaluating(facts, reader, "query", (f"the query {query.text}",), fail_if_pending) as evaluator:
                self._recording.trace(index, evaluator.value(group.term).word, vouches=self._averages[index].vouches)
            return
        reads = (term for term in walk(group.term) if isinstance(term, Read))
        reader.held = frozenset(id(read) for read, held in zip(reads, self._held_reads(index), strict=True) if held)
        is_alone = len(group.members) == 1
        with nullcontext(Int(0)) if is_alone else for_range(0, len(group.members), "query") as row:
            ask(facts, reader, self._recording, group, row, blames=self._uses_graph or bool(facts.model.functions))
            if self._uses_graph:
                fail_if_pending()


def _run(tasks: Sequence[partial[None]]) -> None:
    for task in tasks:
        task()
