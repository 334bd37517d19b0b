"""The terms of `obs` and `query` statements: once for each turn of a `for`, with the Timestep that each names."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence

from ..core import model as core
from ..core.terms import Const, Local, Multiset, Term
from ..core.traversal import is_null
from ..library.types import BOOLEAN, MATRIX, TIMESTEP, Kind
from ..source import Span
from ..typecheck import typed
from .evaluation import MOST_TURNS
from .knowledge import integer
from .matrices import shape_of
from .simplification import Simplifier, Substitution
from .tabling import tabled
from .translation import Mention, Translator

_WORD = re.compile(r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)'|[\w.]+""")
_MOST_ENTRIES_QUERIED = 10_000


class Statements:
    def __init__(self, translator: Translator, simplifier: Simplifier) -> None:
        self.translator, self.simplifier, self.known = translator, simplifier, simplifier.known
        self._set_times: dict[int, int | None] = {}

    def observations(self, entry: typed.Evidence) -> Iterator[tuple[Term, Term, Span, int | None]]:
        over = self.translator.members(entry.over) if entry.over else None
        mentions = self.translator.mentions = []
        subject = self.translator.term(entry.subject)
        if entry.value.type.kind in (Kind.REAL, Kind.MATRIX):
            self.translator.mentions = []  # a Timestep in such a value only serves as a number
        value = self.translator.term(entry.value)
        for given in self._turns(over, entry.span):
            errors = self.known.error_count
            sides = self.simplifier.simplify(subject, given), self.simplifier.simplify(value, given)
            if self.known.error_count == errors:  # else null stands in for the faulty part
                yield *sides, entry.span, self._latest(mentions, given)

    def queries(self, query: typed.Query) -> Iterator[core.Query]:
        translator, simplifier, span = self.translator, self.simplifier, query.span
        over, node = translator.members(query.over) if query.over else None, query.subject
        mentions = translator.mentions = []
        written = (
            translator.members(node)
            if isinstance(node, typed.Comprehension | typed.ExplicitSet)
            else translator.term(node)
        )
        for given in self._turns(over, span):
            text, time = self._text(query, given), self._latest(mentions, given)
            if isinstance(written, Multiset):
                members = simplifier.members(written, given, node.span)
                yield core.Query(text, members, span, time, node.type == TIMESTEP)
            elif (term := simplifier.simplify(written, given)).type != MATRIX:
                yield core.Query(text, tabled(simplifier, term), span, time, node.type == TIMESTEP)
            elif is_null(term) or (query.is_element and shape_of(term) == (1, 1)):
                yield core.Query(text, simplifier.op("matrix_scalar", (term,), span), span, time)
            else:
                for entry, place in self._entries(term, node.span):
                    yield core.Query(text, entry, span, time, entry=place)

    def set_time(self, evidence: int) -> int | None:
        """The latest Timestep that an observed set names."""
        if evidence not in self._set_times:
            self._set_times[evidence] = None  # in case its names are used in the set itself
            mentions = self.translator.mentions = []
            self.translator.members(self.translator.model.set_evidence[evidence].members)
            self.translator.mentions = []
            self._set_times[evidence] = self._latest(mentions, {})
        return self._set_times[evidence]

    def _entries(self, matrix: Term, span: Span) -> Iterator[tuple[Term, tuple[int, int, int, int]]]:
        rows, columns = shape_of(matrix)
        if rows is None or columns is None:
            message = "this matrix may have another shape from world to world, so it has no mean"
            self.known.error(message, span, "query its entries, or `numrows` of it")
        elif not 0 < rows * columns <= _MOST_ENTRIES_QUERIED:
            message = (
                f"a queried matrix has from 1 to {_MOST_ENTRIES_QUERIED:,} entries, but this is {rows} by {columns}"
            )
            self.known.error(message, span, "query a part of it")
        else:
            for row in range(rows):
                for column in range(columns):
                    entry = self.simplifier.op("matrix_entry", (matrix, integer(row), integer(column)), span)
                    yield self.simplifier.substitute(entry, {}), (row, column, rows, columns)

    def _turns(self, over: Multiset | None, span: Span) -> Iterator[Substitution]:
        """The values of a `for`'s variables, the last varying fastest. Stops at a turn that has an error."""
        if over is None:
            yield {}
            return
        known, errors = self.known, self.known.error_count
        with self.simplifier.folding_data():
            members = self.simplifier.members(over, {}, span)
        variables = [binder.local for binder in over.binders]
        turns = self.simplifier.evaluator.turns(members) if known.error_count == errors else []
        if turns is None:
            message = f"this `for` cannot be listed: its condition fails, or it has over {MOST_TURNS:,} turns"
            known.error(message, span, "bind long data from a file or an array")
            return
        if not turns and known.error_count == errors:
            known.warn("no value satisfies this `for`, so the statement does nothing", span)
        uids = {binder.local.name: binder.local.uid for binder in members.binders}
        for values in sorted(tuple(turn[uids[local.name]] or 0 for local in variables) for turn in turns):
            if known.error_count > errors:
                return
            yield {local.uid: _constant(local, value) for local, value in zip(variables, values, strict=True)}

    def _latest(self, mentions: Sequence[Mention], given: Substitution) -> int | None:
        """`prev(@3)` names `@2`, and not `@3`."""
        times: list[int | None] = []
        position = len(mentions)
        while position:
            position -= 1
            subject, first_inner = mentions[position]
            if isinstance(subject, int):
                times.append(self.set_time(subject))
                continue
            with self.simplifier.folding_data():
                value = self.simplifier.substitute(subject, given)
            if isinstance(value, Const):
                times.append(None if value.value is None else int(value.value))
                position = first_inner
        return max((time for time in times if time is not None), default=None)

    def _text(self, query: typed.Query, given: Substitution) -> str:
        if query.over is None:
            return query.text
        words: dict[str, str] = {}
        for variable, value in zip(query.over.variables, given.values(), strict=True):
            assert isinstance(value, Const) and value.value is not None
            if variable.type.kind is Kind.OBJECT:
                words[variable.name] = self.known.distinct[variable.type][int(value.value)]
            else:
                words[variable.name] = "@" * (variable.type == TIMESTEP) + str(value.value).lower()
        return _with_words(query.text, words)


def _constant(local: Local, value: float) -> Const:
    return Const(local.type, bool(value) if local.type == BOOLEAN else value)


def _with_words(text: str, words: Mapping[str, str]) -> str:
    return _WORD.sub(lambda word: words.get(word[0], word[0]), text)
