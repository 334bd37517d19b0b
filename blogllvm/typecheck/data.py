"""Binds a user's data to what the model declares. The rows of a table may name objects, as set evidence does."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..data.bound import Binder, Bound, Declared, Roll, Schema, Values
from ..library.types import BOOLEAN, Kind, Type
from ..syntax import tree
from . import typed
from .conversions import FAULTY
from .symbols import Named, Signature, Symbols

_MOST_SETS = 1_000_000


class DataChecker:
    def __init__(self, symbols: Symbols, statements: Sequence[tree.Statement], binder: Binder | None) -> None:
        """The names that the model's own set evidence gives must be declared already."""
        self._symbols, self._statements = symbols, statements
        self._signatures = {s.key: s for overloads in symbols.functions.values() for s in overloads}
        self._names = {type_: [(-1, i) for i in range(len(names))] for type_, names in symbols.distinct.items()}
        objects = {type_.name: list(names) for type_, names in symbols.distinct.items() if type_ != FAULTY}
        for name, named in symbols.objects.items():
            if named.evidence is not None and named.type != FAULTY:
                objects[named.type.name].append(name)
                self._names[named.type].append((named.evidence, named.index))
        is_sound = not any(diagnostic.severity == "error" for diagnostic in symbols.report.diagnostics)
        self._bound = Bound()
        if binder is not None and is_sound:
            self._bound = binder(Schema(tuple(self._declared()), objects, frozenset(symbols.generated)))
        elif binder is not None:
            symbols.doubtful |= {s.declaration.name.text for s in self._signatures.values() if not s.declaration.body}
        symbols.report.diagnostics += self._bound.warnings
        self.values = {values.function: values for values in self._bound.values}

    def _declared(self) -> Iterator[Declared]:
        defined = {statement.name.text for statement in self._statements if isinstance(statement, tree.Dependency)}
        for key, signature in self._signatures.items():
            declaration = signature.declaration
            names = (parameter.second.text if parameter.second else "" for parameter in declaration.parameters)
            yield Declared(
                key,
                declaration.name.text,
                "fixed" if declaration.kind == "fixed" else "random" if declaration.kind == "random" else "origin",
                tuple(zip(names, signature.parameters, strict=True)),
                signature.result,
                declaration.body is not None or declaration.name.text in defined,
                declaration.name.span,
            )

    def declare_objects(self, first_evidence: int) -> list[typed.SetEvidence]:
        """Gives the set evidence that the tables amount to, whose numbers start at `first_evidence`."""
        sets: list[typed.SetEvidence] = []
        given: set[str] = set()
        for roll in sorted(self._bound.rolls, key=lambda roll: roll.type.name in self._symbols.generated):
            names = self._names[roll.type]
            if roll.type.name not in self._symbols.generated:
                distinct = self._symbols.distinct[roll.type]
                places = [(-1, len(distinct) + row) for row in range(len(roll.names))]
                distinct += roll.names
            else:
                places = [(0, 0)] * len(roll.names)
                for members, rows in self._sets(roll, len(names)):
                    for position, row in enumerate(rows):
                        places[row] = (first_evidence + len(sets), position)
                    sets.append(typed.SetEvidence(members, tuple(roll.names[row] for row in rows), roll.span))
            names += places
            for name, (evidence, index) in zip(roll.names, places, strict=True):
                self._name(name, Named(roll.type, index, roll.span, None, None if evidence < 0 else evidence), given)
        return sets

    def _name(self, name: str, named: Named, given: set[str]) -> None:
        """Tables reuse words. The model's own names come first, and one that two tables give names neither object."""
        symbols = self._symbols
        if name in given:
            earlier = symbols.objects.pop(name, None)
            symbols.ambiguous.setdefault(name, [earlier.type] if earlier else []).append(named.type)
        elif not symbols.declares(name):
            symbols.objects[name] = named
            given.add(name)

    def _sets(self, roll: Roll, first: int) -> Iterator[tuple[typed.Comprehension, Sequence[int]]]:
        """One set of all the objects; or if each has a given origin, a set for each value that it can have."""
        span, variable = roll.span, typed.Variable(roll.type, "x", roll.span)
        for key, values in self.values.items():
            signature = self._signatures[key]
            if (keys := self._splitting(roll, signature, values)) is None:
                continue
            by_row = np.empty(len(roll.names), np.int64)
            by_row[values.arguments[:, 0] - first] = values.values
            order = np.argsort(by_row, kind="stable")
            starts = np.searchsorted(by_row[order], np.arange(keys.start, keys.stop + 1)).tolist()
            origin = typed.Apply(signature.result, key, (variable,), span)
            for value, start, stop in zip(keys, starts, starts[1:], strict=False):
                literal = typed.Literal(origin.type, bool(value) if origin.type == BOOLEAN else value, span)
                condition = typed.Operation(BOOLEAN, "equal", (origin, literal), span)
                yield typed.Comprehension(roll.type, (variable,), condition, variable, span), order[start:stop].tolist()
            del self.values[key]
            return
        yield typed.Comprehension(roll.type, (variable,), None, variable, span), range(len(roll.names))

    def _splitting(self, roll: Roll, signature: Signature, values: Values) -> range | None:
        """The values of an origin that every object of the type has, and that every row gives."""
        type_, name = signature.result, signature.declaration.name.text
        if signature.declaration.kind != "origin" or signature.parameters != (roll.type,):
            return None
        numbers = (s for s in self._statements if isinstance(s, tree.NumberStatement) and s.type.text == roll.type.name)
        is_always_set = all(any(function.text == name for function, _ in s.origins) for s in numbers)
        if not is_always_set or self._names[roll.type] or not 0 < len(values.values) == len(roll.names):
            return None
        if type_.kind is Kind.INTEGER:
            keys = range(int(values.values.min()), int(values.values.max()) + 1)
            if keys.stop - keys.start > _MOST_SETS:
                message = f"`{name}` spans more than {_MOST_SETS:,} values, and each needs a set of its own"
                self._symbols.report.error(
                    message, values.place(int(values.values.argmax())), "count it in larger steps"
                )
                return None
            return keys
        if type_.kind is Kind.OBJECT and type_.name not in self._symbols.generated:
            return range(len(self._symbols.distinct[type_]))
        return range(2) if type_ == BOOLEAN else None

    def result(self) -> typed.Data:
        names: dict[Type, NDArray[np.int64]] = {
            type_: np.array(places, np.int64).reshape(-1, 2) for type_, places in self._names.items() if self.values
        }
        counted = frozenset(roll.type for roll in self._bound.rolls)
        return typed.Data(replace(self._bound, values=tuple(self.values.values())), names, counted)
