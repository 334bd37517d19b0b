"""Check a world against a model, and lay it out as the table that a chain starts from."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain, count
from typing import Any

import numpy as np

from ..library.types import Kind, Type
from ..names import short_name
from ..program import Program
from ..program.storage import GIVEN, GIVEN_FLAGS, SECTION_WORDS, Census, Storage, StoredFamily, StoredType
from .files import Start
from .memory import is_attribute, null_word
from .words import Path, Words, shown, suggestion
from .writing import ALSO, FORMAT

_KEYS = ("format", "objects", "values", "partial")


def given(program: Program, start: Start) -> Program:
    """The program must have been compiled for a given start. Its code stays the same."""
    assert program.storage is not None and GIVEN in program.tables
    reading = _Reading(program, program.storage, start)
    return replace(program, tables={**program.tables, GIVEN: reading.table()}, given=(start.name, reading.labels()))


class _Reading:
    def __init__(self, program: Program, storage: Storage, start: Start) -> None:
        self._namings, self._storage, self._words = program.namings, storage, Words(start.name, program.namings)
        self._error = self._words.error
        self._types = {stored.name: stored for stored in storage.types}
        self._families = {family.name: family for family in storage.families}
        self._functions = {name: family for name, family in self._families.items() if family.origins is None}
        self._objects: dict[str, list[list[int]]] = {name: [] for name in self._types}
        self._values: dict[str, dict[tuple[int, ...], int]] = {name: {} for name in self._families}
        self._census = dict.fromkeys(self._types, Census.UNLISTED)
        self._read(start.document)

    def _mapping(self, value: Any, path: Path, what: str) -> Mapping[Any, Any]:
        if not isinstance(value, Mapping):
            raise self._error(path, f"this must be a mapping of {what}, not {shown(value)}")
        return value

    def _read(self, document: Any) -> None:
        document = self._mapping(document, (), '"objects" and "values"')
        if (version := document.get("format", FORMAT)) != FORMAT:
            hint = "a later release of blogllvm may read it" if isinstance(version, int) else None
            raise self._error(("format",), f"this release reads worlds of format {FORMAT}, not {shown(version)}", hint)
        for key in document:
            if key not in _KEYS:
                hint = suggestion(key, _KEYS) or 'a function belongs under "values", and a type under "objects"'
                raise self._error((key,), "a world has no such key", hint)
        listed = self._mapping(document.get("objects", {}), ("objects",), "types")
        types = [name for name in self._namings if name != "String"]
        partial = document.get("partial", [])
        if not isinstance(partial, list | tuple) or not all(name in types for name in partial):
            raise self._error(("partial",), f"this must be a list of the model's types, not {shown(partial)}")
        for name, objects in listed.items():
            if name not in types:
                raise self._error(("objects", name), "the model has no such type", suggestion(name, types))
            for label, entry in self._mapping(objects, ("objects", name), "objects by their names").items():
                self._mapping(entry, ("objects", name, label), "origins and attributes")
        nodes = count(self._storage.first_free_node)
        for name in (name for name in dict.fromkeys([*self._types, *listed]) if name in listed):
            self._number(name, listed[name], nodes)
            self._census[name] = Census.PARTIAL if name in partial else Census.COMPLETE
        for name, objects in listed.items():
            for label, entry in objects.items():
                self._read_object(name, label, entry, ("objects", name, label))
        for name, values in self._mapping(document.get("values", {}), ("values",), "functions").items():
            if (family := self._function(name, None, ("values", name))) is not None:
                self._read_values(family, [], values, ("values", name))

    def _number(self, type_name: str, objects: Mapping[Any, Any], nodes: Iterator[int]) -> None:
        """Give each unnamed object the word that the chain will. Those of an observed size are constants."""
        naming, stored, known = self._namings[type_name], self._types.get(type_name), self._words.objects(type_name)
        aliases = naming.names[len(naming.names) - naming.aliases :]
        nameless = (word for word, name in enumerate(naming.names) if name is None)
        further: Iterator[int | None] = iter(())
        if stored is None and naming.statements:
            further = (None for _ in count())
        elif stored is not None and not stored.columns:
            further = (node + stored.named for node in nodes)
        elif stored is not None and not stored.pinned:
            further = count(stored.named)
        seen = set()
        for written in objects:
            label, path = self._words.label(type_name, written), ("objects", type_name, written)
            if label in seen:
                raise self._error(path, f"{label} is listed twice")
            seen.add(label)
            if label not in known:
                if (word := next(further if label in aliases else chain(nameless, further), -1)) == -1:
                    why = ", and the evidence allows no more of them" * bool(naming.statements)
                    raise self._error(path, f"there is no {type_name} of this name{why}", suggestion(label, known))
                known[label] = word

    def _read_object(self, type_name: str, written: Any, entry: Mapping[Any, Any], path: Path) -> None:
        type, stored = Type(type_name, Kind.OBJECT), self._types.get(type_name)
        label = self._words.label(type_name, written)
        obj = self._words.objects(type_name)[label]
        own = {short_name(function): (function, of) for function, of in (stored.origins if stored else ())}
        origins = {}
        for name, value in entry.items():
            if name in own:
                origins[own[name][0]] = self._words.word(own[name][1], value, (*path, name))
            elif name != ALSO and (family := self._function(name, type, (*path, name))) is not None:
                self._read_values(family, [obj], value, (*path, name))
        if stored is not None and obj is not None:
            self._place(stored, obj, origins, path)
            self._name(stored, obj, label, entry.get(ALSO, []), path)

    def _place(self, stored: StoredType, obj: int, origins: dict[str, int | None], path: Path) -> None:
        nulls = {function: null_word(type.kind) for function, type in stored.origins}
        words = {function: word for function, word in origins.items() if word is not None and word != nulls[function]}
        if obj < stored.distinct:
            if words:
                raise self._error(path, "a distinct object has no origins")
            return
        if stored.known_origin is not None and obj < stored.named:
            function, known = stored.known_origin[0], int(stored.known_origin[1][obj - stored.distinct])
            if origins.get(function, known) != known:
                raise self._error((*path, function), f"the evidence gives this object another {function}")
            if set(origins) == {function} and len(nulls) > 1:
                return
            words[function] = known
        if obj < stored.named and nulls and not origins:
            return  # its place is drawn
        settings = [self._families[name].origins or () for name in stored.statements]
        statement = next((n for n, functions in enumerate(settings) if set(functions) == set(words)), None)
        if statement is None:
            has = f"just {' and '.join(words)}" if words else "no origin"
            hint = "they set " + "; or ".join(" and ".join(functions) or "none" for functions in settings)
            raise self._error(path, f"no number statement makes a {stored.name} that has {has}", hint)
        self._objects[stored.name].append([obj, statement, *(words.get(f, null) for f, null in nulls.items())])

    def _name(self, stored: StoredType, obj: int, label: str, others: Any, path: Path) -> None:
        """The names from an observed set that is not pinned are variables, whose values are objects."""
        if not stored.aliases and not others:
            return
        places = [(family, position) for family, size in stored.aliases for position in range(size)]
        aliases = dict(zip(self._namings[stored.name].names[stored.named :], places, strict=True))
        if not isinstance(others, list | tuple) or not all(isinstance(n, str) and n in aliases for n in others):
            raise self._error((*path, ALSO), f"this must list names that observed sets give, not {shown(others)}")
        for family, position in (aliases[name] for name in (label, *others) if name in aliases):
            if family in self._values and self._values[family].setdefault((position,), obj) != obj:
                raise self._error(path, "another object has one of its names")

    def _function(self, name: Any, subject: Type | None, path: Path) -> StoredFamily | None:
        """None for one that the world does not hold. An attribute has a `subject`."""
        storage = self._storage
        family = self._functions.get(name) or self._functions.get(f"{name}({subject})")
        if family is not None and subject is not None and not (is_attribute(family) and subject in family.parameters):
            raise self._error(path, f"`{name}` is no function of one {subject}", 'give it under "values"')
        if family is not None or name in {*storage.unneeded, *map(short_name, storage.unneeded)}:
            return family
        if any(name == short_name(function) for stored in storage.types for function, _ in stored.origins):
            raise self._error(path, f"`{name}` is an origin", 'give it with each object that it is of, under "objects"')
        hint = suggestion(name, [*self._functions, *(f for stored in storage.types for f, _ in stored.origins)])
        hint = hint or "a function that is fixed, or only computes its value, is no part of a world"
        raise self._error(path, f"the model has no function `{name}` that draws its values", hint)

    def _read_values(self, family: StoredFamily, arguments: list[int | None], value: Any, path: Path) -> None:
        if len(arguments) < len(family.parameters):
            type = family.parameters[len(arguments)]
            is_list = isinstance(value, list | tuple | np.ndarray) and type.kind is Kind.INTEGER and np.iterable(value)
            for key, item in enumerate(value) if is_list else self._mapping(value, path, f"values by {type}").items():
                self._read_values(
                    family, [*arguments, self._words.argument(type, key, (*path, key))], item, (*path, key)
                )
            return
        word, known = self._words.word(family.type, value, path), [each for each in arguments if each is not None]
        is_held = all(
            size is None or low <= argument < low + size
            for argument, (low, size) in zip(known, family.dimensions, strict=False)
        )
        if word is None or len(known) < len(arguments) or not is_held:
            return  # the evidence cannot depend on it
        # Generated code takes these bounds for granted.
        low, high, may_be_null = family.bounds
        is_bounded = family.type.kind in (Kind.INTEGER, Kind.BOOLEAN, Kind.OBJECT)
        if not may_be_null if word == null_word(family.type.kind) else is_bounded and not low <= word <= high:
            raise self._error(path, f"`{short_name(family.name)}` is never {shown(value)} in this model")
        if self._values[family.name].setdefault(tuple(known), word) != word:
            raise self._error(path, "this variable is given twice")

    def table(self) -> Any:
        storage = self._storage
        sections = [
            (self._words.constants, 0),
            *((self._objects[stored.name], self._census[stored.name]) for stored in storage.types),
            *(([[*key, word] for key, word in self._values[f.name].items()], 0) for f in storage.families),
        ]
        forms = {not stored.columns for stored in storage.types if self._census[stored.name] is not Census.UNLISTED}
        forms |= {not family.column for family in storage.families if self._values[family.name]}
        is_settled = all(
            self._census[stored.name] is Census.COMPLETE
            and sum(row[0] < stored.named for row in self._objects[stored.name]) == stored.pinned
            for stored in storage.types
        )
        headings, body = [int(False in forms), int(True in forms), int(is_settled)], list[int]()
        for rows, census in sections:
            headings += [GIVEN_FLAGS + SECTION_WORDS * len(sections) + len(body), len(rows), census]
            body += chain.from_iterable(rows)
        return np.array([*headings, *body], np.int64)

    def labels(self) -> dict[tuple[str, int], str]:
        pairs = ((name, pair) for name in self._types for pair in self._words.objects(name).items())
        return {(name, word): label for name, (label, word) in pairs if word is not None}
