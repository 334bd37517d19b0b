"""A network and its evidence as BLOG, and what the compiler says of that, in the user's words again."""

from __future__ import annotations

import bisect
import dataclasses
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from ..data.bound import Schema
from ..errors import BlogError, Diagnostic
from ..program import Program
from ..program.description import Quantity
from ..source import Source, Span
from .evidence import Rewriter, Rewritten
from .reading import read_network, state_hint
from .writing import Names, statements

T = TypeVar("T")
_HEADING = "// A Bayes net, converted from BIF by blogllvm (format 1). State s of variable V is the object V_s."


class Translation:
    def __init__(self, source: Source, others: Sequence[Source]) -> None:
        self._network = network = read_network(source)
        self._names = names = Names(network)
        self._statements = list(statements(network, names))
        rewriter = Rewriter(names)
        self._others = {each.source: each for each in (Rewritten(other, rewriter) for other in others)}
        self._labels = {name: variable.name for variable, name in names.variables.items()}
        for variable, states in names.states.items():
            self._labels |= zip(states, variable.states, strict=True)
        self._starts: list[int] = []
        self._places: list[Span] = []
        self._generated = Source(source.name, self._aligned(source, [*self._statements, *self._default_queries()]))
        self.sources = (self._generated, *self._others)

    def _default_queries(self) -> list[tuple[str, Span]]:
        if any(other.has_query for other in self._others.values()):
            return []
        observed = {variable for other in self._others.values() for variable in other.observed}
        free = (variable for variable in self._network.variables if variable not in observed)
        return [(f"query {self._names.variables[variable]};", variable.span) for variable in free]

    def _aligned(self, source: Source, parts: Sequence[tuple[str, Span]]) -> str:
        """Each statement goes on the line that it comes from, so that `explain` cites the lines of the file."""
        pieces, length, position = [], 0, 0
        for text, span in sorted(parts, key=lambda part: part[1].start):
            pieces.append("\n" * source.text.count("\n", position, span.start) + text.replace("\n", "") + " ")
            self._starts.append(length)
            self._places.append(span)
            length, position = length + len(pieces[-1]), span.start
        return "".join(pieces)

    def text(self) -> str:
        """One BLOG file, with the evidence and the queries that were given."""
        others = (source.text.strip() for source in self._others)
        return "\n".join([_HEADING, *(text for text, _ in self._statements), *others]) + "\n"

    def schema(self, schema: Schema) -> Schema:
        """So that data can use the network's words too."""
        functions = tuple(replace(each, name=self._labels.get(each.name, each.name)) for each in schema.functions)
        objects = {type: [self._labels.get(name, name) for name in names] for type, names in schema.objects.items()}
        return replace(schema, functions=functions, objects=objects)

    def error(self, error: BlogError) -> BlogError:
        return BlogError(*dict.fromkeys(self._explained(self._restored(each)) for each in error.diagnostics))

    def _explained(self, diagnostic: Diagnostic) -> Diagnostic:
        span = diagnostic.span
        for stranger in (stranger for other in self._others.values() for stranger in other.strangers):
            if span and span.source is stranger.span.source and stranger.span.start <= span.start < stranger.span.end:
                message = f"`{stranger.variable.name}` has no state `{stranger.text}`"
                return Diagnostic(message, stranger.span, state_hint(stranger.text, stranger.variable.states))
        return diagnostic

    def program(self, program: Program) -> Program:
        namings = {
            type: replace(naming, names=tuple(name and self._labels.get(name, name) for name in naming.names))
            for type, naming in program.namings.items()
        }
        observations = program.observations
        if observations is not None:
            observations = np.array(observations).reshape(-1, 3)
            for row in observations if program.sources else ():
                span = self._span(Span(program.sources[row[0]], int(row[1]), int(row[2])))
                row[1:] = span.start, span.end
            observations = observations.reshape(-1)
        return replace(
            program,
            namings=namings,
            queries=tuple(map(self._query, program.queries)),
            monitors=self._restored(program.monitors),
            faults=self._restored(program.faults),
            culprits=self._restored(program.culprits),
            warnings=self._restored(program.warnings),
            sources=tuple(self._span(Span(source, 0, 0)).source for source in program.sources),
            observations=observations,
        )

    def _query(self, query: Quantity) -> Quantity:
        restored, text = self._restored(query), self._labels.get(query.text, query.text)
        if query.span and restored.span and query.span.source in self._others:
            new, old = (" ".join(span.text.split()).removesuffix(";").strip() for span in (query.span, restored.span))
            if new.endswith(query.text) and old.startswith(keyword := new.removesuffix(query.text)):
                text = old.removeprefix(keyword)
        return replace(restored, text=text)

    def _span(self, span: Span) -> Span:
        if span.source is self._generated:
            return self._places[bisect.bisect_right(self._starts, span.start) - 1]
        if (other := self._others.get(span.source)) is None:
            return span
        return Span(other.original, other.original_position(span.start), other.original_position(span.end))

    def _restored(self, value: T) -> T:
        """With every span in it moved to the user's files."""
        result: Any = value
        if isinstance(value, Span):
            result = self._span(value)
        elif isinstance(value, tuple):
            result = tuple(map(self._restored, value))
        elif dataclasses.is_dataclass(value) and not isinstance(value, type):
            parts = {field.name: self._restored(getattr(value, field.name)) for field in dataclasses.fields(value)}
            result = replace(value, **parts)
        return cast(T, result)
