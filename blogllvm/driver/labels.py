"""The text of values."""

from __future__ import annotations

import math
import struct
from collections.abc import Mapping, Sequence
from typing import Any

from ..library.types import Kind, Type
from ..program.description import UNLABELLED, Naming, Quantity
from ..program.protocol import NULL, NULL_INTEGER
from ..results.answer import NULL_LABEL

Label = tuple[Any, str]  # something to sort by, then the text
_NULL: Label = ((2,), NULL_LABEL)


def word_label(type: Type, word: int, namings: Mapping[str, Naming]) -> Label:
    """A value in its stored form. Numbers sort by size, named objects as declared, and null last."""
    if type.kind is Kind.REAL:
        (real,) = struct.unpack("d", struct.pack("q", word))
        return _NULL if math.isnan(real) else ((0, real), repr(real))
    if word == (NULL_INTEGER if type.kind is Kind.INTEGER else NULL):
        return _NULL
    if type.kind is Kind.INTEGER:
        return (0, word), str(word)
    if type.kind is Kind.BOOLEAN:
        return (0, -word), "true" if word else "false"
    names = namings[type.name].names if type.name in namings else ()
    name = names[word] if 0 <= word < len(names) else None
    if type.kind is Kind.MATRIX or (type.kind is Kind.STRING and name is None):
        return (1, ""), f"a {type.name}"
    if type.kind is Kind.STRING and name is not None:
        return (0, name), name
    return ((1, ""), f"an unnamed {type.name}") if name is None else ((0, word), name)


class Labeller:
    """Reads the keys of one chain, given the pairs that it numbered."""

    def __init__(self, namings: Mapping[str, Naming], pairs: Sequence[Sequence[int]]) -> None:
        self._namings, self._pairs = namings, pairs
        self._known: dict[tuple[Type, int], Label] = {}

    def label(self, quantity: Quantity, key: int) -> Label:
        if key == UNLABELLED and (quantity.is_set or quantity.type.kind in (Kind.OBJECT, Kind.STRING)):
            return (3,), "?"
        if not quantity.is_set:
            return self._value(quantity.type, key)
        members = [self._value(quantity.type, member) for member in self._unfold(key)[1]]
        members.sort(key=None if quantity.type.kind in (Kind.INTEGER, Kind.REAL) else lambda member: member[1])
        return (len(members), members), "{" + ", ".join(text for _, text in members) + "}"

    def _unfold(self, number: int) -> tuple[int, list[int]]:
        """The tag at the root of a chain of pairs, and their right halves in order."""
        items = []
        while number > 0:
            number, item = self._pairs[number][:2]
            items.append(item)
        return number, items[::-1]

    def _value(self, type: Type, key: int) -> Label:
        if type.kind is Kind.STRING and key >= (first := self._namings[type.name].first_pair):
            text = "".join(map(chr, self._unfold(key - first)[1]))
            return (0, text), text
        if not self._is_unnamed(type, key):
            return word_label(type, key, self._namings)
        if (type, key) not in self._known:
            text = self._describe(type, key)
            self._known[type, key] = (1, text), text
        return self._known[type, key]

    def _is_unnamed(self, type: Type, key: int) -> bool:
        return type.kind is Kind.OBJECT and key >= len(self._namings[type.name].names)

    def _describe(self, type: Type, key: int) -> str:
        """An unnamed object. Origins can nest deeper than Python's stack, so this keeps its own."""
        pieces: list[str] = []
        pending: list[str | tuple[Type, int]] = [(type, key)]
        while pending:
            item = pending.pop()
            if isinstance(item, str):
                pieces.append(item)
            elif item in self._known or not self._is_unnamed(*item):
                pieces.append(self._value(*item)[1])
            else:
                pending += reversed(self._parts(*item))
        return "".join(pieces)

    def _parts(self, type: Type, key: int) -> list[str | tuple[Type, int]]:
        naming = self._namings[type.name]
        if key < naming.first_pair:
            return [f"{type.name}()"]
        tag, origins = self._unfold(key - naming.first_pair)
        parts: list[str | tuple[Type, int]] = []
        for (function, origin_type), origin in zip(naming.statements[-1 - tag], origins, strict=True):
            parts += [f", {function} = " if parts else f"{type.name}({function} = ", (origin_type, origin)]
        return [*parts, ")"]
