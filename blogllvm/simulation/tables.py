"""A simulated world in the forms that data takes."""

from __future__ import annotations

import csv
import io
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ..data.versions import DATA_FORMAT, FORMAT_KEY
from ..errors import BlogError, Diagnostic
from ..library.types import Kind, Type
from ..names import short_name
from ..program.description import Naming
from ..program.storage import StoredFamily, StoredType
from ..worlds.matrices import inert
from ..worlds.memory import Memory, is_attribute
from ..worlds.writing import Writer, argument_text

Row = dict[str, Any]


class Drawn(Writer):
    """Objects are called as a table's rows are, in an order that says nothing of their origins."""

    def __init__(self, memory: Memory, namings: Mapping[str, Naming], random: np.random.Generator) -> None:
        self._random = random
        super().__init__(memory, namings)

    def _unnamed(self, type_name: str) -> dict[int, str]:
        objects, taken = self.objects[type_name], set(self._namings[type_name].names)
        objects[:] = [objects[position] for position in self._random.permutation(len(objects))]
        labels = (f"{type_name}[{number}]" for number in range(len(objects) + len(taken)))
        return dict(zip((each.word for each in objects), (x for x in labels if x not in taken), strict=False))

    def origins(self, type_name: str, function: str) -> set[int]:
        position = list(dict(self._types[type_name].origins)).index(function)
        return {each.origins[position] for each in self.objects[type_name]}

    def strings(self, chosen: Collection[str]) -> Iterator[tuple[str, str]]:
        """The chosen functions' values that are text, each with its function."""
        for family in self._storage.families:
            if family.name in chosen and family.type.kind is Kind.STRING:
                yield from ((family.name, value) for _, value in self._values(family) if value is not None)

    def data(self, chosen: Collection[str]) -> dict[str, Any]:
        """A table for each chosen type, and the other chosen functions by their arguments."""
        data: dict[str, Any] = {s.name: self._table(s, chosen) for s in self._storage.types if s.name in chosen}
        for family in self._functions(chosen):
            values: dict[Any, Any] = {}
            for arguments, value in self._values(family):
                place, keys = values, [family.name, *(a if type(a) is int else argument_text(a) for a in arguments)]
                for key in keys[:-1]:
                    place = place.setdefault(key, {})
                place[keys[-1]] = value
            own = values.get(family.name)
            is_list = len(family.parameters) == 1 and own and list(own) == list(range(len(own)))
            data |= {family.name: list(own.values())} if own and is_list else values
        return data

    def rows(self, chosen: Collection[str], parameters: list[str]) -> list[Row]:
        """For one type, or for functions that all have these parameters."""
        if types := [stored for stored in self._storage.types if stored.name in chosen]:
            return self._table(types[0], chosen)
        rows: dict[tuple[Any, ...], Row] = {}
        for family in self._functions(chosen):
            for arguments, value in self._values(family):
                rows.setdefault(tuple(arguments), dict(zip(parameters, arguments, strict=True)))[family.name] = value
        return list(rows.values())

    def _functions(self, chosen: Collection[str]) -> Iterator[StoredFamily]:
        """Those that are no columns of a type's table."""
        for family in self._storage.families:
            if family.name in chosen and not (is_attribute(family) and family.parameters[0].name in chosen):
                yield family

    def _values(self, family: StoredFamily) -> Iterator[tuple[list[Any], Any]]:
        for arguments, word in self._memory.values(family):
            yield list(map(self.value, family.parameters, arguments)), self.value(family.type, word)

    def _table(self, stored: StoredType, chosen: Collection[str]) -> list[Row]:
        type, rows = Type(stored.name, Kind.OBJECT), dict[str, Row]()
        own = [f for f in self._storage.families if f.name in chosen and f.parameters == (type,)]
        headers = {short_name(name).casefold() for name in (*dict(stored.origins), *(family.name for family in own))}
        name = next(header for header in ("name", "id", stored.name) if header.casefold() not in headers)
        for each in self.objects[stored.name]:
            origins = zip(stored.origins, each.origins, strict=True)
            label = self.value(type, each.word)
            rows[label] = {name: label} | {short_name(f): self.value(of, w) for (f, of), w in origins if f in chosen}
        for family in own:
            for (label,), value in self._values(family):
                rows[label][short_name(family.name)] = value
        return list(rows.values())


def csv_text(rows: Iterable[Row], headers: list[str], delimiter: str) -> str:
    """`headers` are for a table without rows."""
    flat = [dict(cell for pair in row.items() for cell in _cells(*pair)) for row in rows]
    headers = list(dict.fromkeys(header for row in flat for header in row)) or headers
    text = io.StringIO()
    writer = csv.DictWriter(text, [*headers, FORMAT_KEY], delimiter=delimiter, lineterminator="\n")
    writer.writeheader()
    writer.writerows(
        {h: cell for h, cell in row.items() if cell is not None} | {FORMAT_KEY: DATA_FORMAT} for row in flat
    )
    return text.getvalue()


def _cells(header: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list):
        yield from ((f"{header}[{position}]", entry) for position, (entry,) in enumerate(value))
    elif isinstance(value, bool):
        yield header, argument_text(value)
    elif isinstance(value, str) and value != "-Infinity" and inert(value) != value:
        message = f"a spreadsheet would take {value!r} in the column {header} for a formula"
        raise BlogError(Diagnostic(message, hint="Write JSON, which keeps it as text."))
    else:
        yield header, value
