"""A world as the JSON document that docs/worlds.md describes."""

from __future__ import annotations

import json
import math
import struct
from collections.abc import Container, Mapping
from itertools import count
from typing import Any

from ..library.types import Kind, Type
from ..names import short_name
from ..program.description import Naming
from ..program.storage import StoredFamily, StoredType
from .memory import Memory, is_attribute, null_word

FORMAT = 1
ALSO = "#also"  # the key of an object's other names; no function can be called so
_WIDTH = 120
Document = dict[str, Any]


def argument_text(value: Any) -> str:
    return str(value) if type(value) in (str, int) else json.dumps(value)


class Writer:
    def __init__(self, memory: Memory, namings: Mapping[str, Naming]) -> None:
        self._memory, self._namings, self._storage = memory, namings, memory.storage
        self._families = {family.name: family for family in self._storage.families}
        self._types = {stored.name: stored for stored in self._storage.types}
        self.objects = {name: memory.objects(stored) for name, stored in self._types.items()}
        self._aliases = {name: self._aliases_of(stored) for name, stored in self._types.items()}
        self.labels = {name: self._unnamed(name) for name in self._types}  # for the objects that are no constants

    def _aliases_of(self, stored: StoredType) -> dict[int, list[str]]:
        names, first = self._namings[stored.name].names, stored.named
        found: dict[int, list[str]] = {}
        for family, size in stored.aliases:
            for (position,), obj in self._memory.values(self._families[family]) if family in self._families else ():
                found.setdefault(obj, []).append(str(names[first + position]))
            first += size
        return found

    def _unnamed(self, type_name: str) -> dict[int, str]:
        names, named = self._namings[type_name].names, self._types[type_name].named
        taken, aliases = set(names), self._aliases[type_name]
        fresh = (label for number in count(1) if (label := f"{type_name}#{number}") not in taken)
        words = (each.word for each in self.objects[type_name] if each.word >= named or names[each.word] is None)
        return {word: aliases[word].pop(0) if word >= named and word in aliases else next(fresh) for word in words}

    def value(self, type: Type, word: int) -> Any:
        if type.kind is Kind.REAL:
            return _real(struct.unpack("d", struct.pack("q", word))[0])
        if word == null_word(type.kind):
            return None
        if type.kind is Kind.MATRIX:
            return [list(map(_real, row)) for row in self._memory.matrix(word).tolist()]
        if type.kind is Kind.OBJECT:
            return self.labels.get(type.name, {}).get(word) or self._namings[type.name].names[word]
        if type.kind is Kind.STRING:
            constants = self._namings[type.name].names
            return constants[word] if word < len(constants) else self._memory.string(word)
        return bool(word) if type.kind is Kind.BOOLEAN else word

    def document(self, without: Container[str] = ()) -> Document:
        """`without` these functions."""
        objects: Document = {name: self._listed(stored) for name, stored in self._types.items()}
        values: Document = {}
        naming = {family for stored in self._types.values() for family, _ in stored.aliases}
        for family in self._storage.families:
            if family.origins is None and family.name not in naming and family.name not in without:
                self._add_values(family, objects, values)
        partial = [name for name in self._types if not self._is_complete(name, frozenset())]
        return {"format": FORMAT, "objects": objects, "values": values} | ({"partial": partial} if partial else {})

    def _listed(self, stored: StoredType) -> Document:
        type, listed = Type(stored.name, Kind.OBJECT), dict[str, Any]()
        for each in self.objects[stored.name]:
            origins = zip(stored.origins, each.origins, strict=True)
            listed[self.value(type, each.word)] = {short_name(f): self.value(of, word) for (f, of), word in origins}
        for word, names in self._aliases[stored.name].items():
            if names:
                listed.setdefault(self.value(type, word), {})[ALSO] = names
        return listed

    def _add_values(self, family: StoredFamily, objects: Document, values: Document) -> None:
        for arguments, word in self._memory.values(family):
            keys = [argument_text(self.value(*pair)) for pair in zip(family.parameters, arguments, strict=True)]
            if is_attribute(family):
                place, keys = objects, [family.parameters[0].name, *keys, short_name(family.name)]
            else:
                place, keys = values, [family.name, *keys]
            for key in keys[:-1]:
                place = place.setdefault(key, {})
            place[keys[-1]] = self.value(family.type, word)

    def _is_complete(self, type_name: str, assumed: frozenset[str]) -> bool:
        """The general form counts the objects only of the places that the evidence looks at."""
        if type_name in assumed or type_name not in self._types or self._types[type_name].columns:
            return True
        for statement in (self._families[name] for name in self._types[type_name].statements):
            if math.prod(map(self._size, statement.parameters)) != self._memory.count(statement):
                return False
            if not all(self._is_complete(type.name, assumed | {type_name}) for type in statement.parameters):
                return False
        return True

    def _size(self, type: Type) -> float:
        if type.name in self._types:
            return self._types[type.name].distinct + len(self.objects[type.name])
        if type.kind is Kind.OBJECT and not self._namings[type.name].statements:
            return len(self._namings[type.name].names)
        return 2 if type.kind is Kind.BOOLEAN else math.inf


def _real(number: float) -> float | str | None:
    return number if math.isfinite(number) else None if math.isnan(number) else "-" * (number < 0) + "Infinity"


def compact_json(value: Any, indent: str = "", *, is_row: bool = False) -> str:
    """Strict JSON with a line for each object, and for whatever else would make one too long."""
    items = list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else []
    if not any(isinstance(item, dict) and item for item in items):
        line = json.dumps(value, allow_nan=False, ensure_ascii=False)
        if len(line) <= _WIDTH or is_row or not items:
            return line
    inner = indent + " "
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + compact_json(item, inner, is_row=True) for item in value) + f"\n{indent}]"
    texts = (
        (json.dumps(str(key), ensure_ascii=False), compact_json(item, inner, is_row=len(inner) > 2))
        for key, item in value.items()
    )
    return "{\n" + ",\n".join(f"{inner}{key}: {text}" for key, text in texts) + f"\n{indent}}}"
