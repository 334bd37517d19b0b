"""Which columns of a table are arguments."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..errors import Diagnostic
from ..library.types import Kind, Type
from .bound import Declared
from .numerals import is_plain
from .shapes import Array, Table
from .vocabulary import NAME_HEADERS, Vocabulary

Parameter = tuple[str, Type]


class Columns:
    """The columns of a table that could be arguments."""

    def __init__(self, vocabulary: Vocabulary, table: Table, taken: Sequence[int]) -> None:
        self._vocabulary, self._table, self._names = vocabulary, table, table.names
        self._free = [i for i, column in enumerate(table.columns) if i not in taken and column.values.ndim == 1]
        # R and pandas write their row labels first, without a header.
        has_labels = len(self._names) > 1 and not self._names[0] and bool(self._names[-1])
        self.row_labels = 0 if has_labels and 0 in self._free else None

    def arguments(self, parameters: Sequence[Parameter], own: Sequence[int] = ()) -> list[int | None]:
        """A column for each parameter, or None."""
        keys: list[int | None] = [None] * len(parameters)
        candidates = [self._candidates(parameter, parameters) for parameter in parameters]
        for rule in zip(*candidates, strict=True):
            for place, matches in enumerate(rule):
                if keys[place] is None:
                    keys[place] = next((i for i in matches if i not in keys and i not in own), None)
        if self.row_labels is not None and None in keys and not _are_numbers(self._table.columns[self.row_labels]):
            place = keys.index(None)
            if parameters[place][1].kind in (Kind.OBJECT, Kind.STRING):
                keys[place] = self.row_labels
        return keys

    def _candidates(self, parameter: Parameter, parameters: Sequence[Parameter]) -> list[list[int]]:
        """The columns that each rule offers, the surest rule first."""

        def called(*wanted: str, fold: Callable[[str], str] = str) -> list[int]:
            return [i for name in wanted for i in self._free if name and fold(self._names[i]) == fold(name)]

        name, type = parameter
        elsewhere = {other for f in self._vocabulary.schema.functions for other, its in f.parameters if its == type}
        as_elsewhere = called(*elsewhere - {other for other, _ in parameters})
        return [
            called(name),
            called(type.name),
            called(name, type.name, fold=str.casefold),
            as_elsewhere if len(as_elsewhere) == 1 else [],
            called(*NAME_HEADERS, fold=str.casefold) if type.kind is Kind.OBJECT else [],
        ]

    def unused(self, used: Sequence[int | None], counts_rows: bool) -> Iterator[Diagnostic]:
        headers = self._table.headers
        for i, name in enumerate(self._names):
            if i in used or self._vocabulary.functions(name):
                continue
            if i != self.row_labels:
                yield self._vocabulary.unmatched(headers, i)
            elif counts_rows and not _number_the_rows(self._table.columns[i]):
                message = "these row labels are ignored, and the rows are counted from 0"
                yield (headers.warning(i, message, "to use them, name the column after the parameter"))


def _are_numbers(column: Array) -> bool:
    return not column.is_text or all(map(is_plain, column.values[~column.missing][:100].tolist()))


def _number_the_rows(column: Array) -> bool:
    labels = column.values[~column.missing]
    try:
        labels = labels.astype(np.int64)
    except (ValueError, OverflowError):
        return False
    return not len(labels) or bool(labels[0] in (0, 1) and (np.diff(labels) == 1).all())


def by_position(
    function: Declared, parameters: Sequence[Parameter], table: Table, keys: list[int | None], rest: list[int]
) -> tuple[list[int | None], list[int]]:
    """Leading columns of names are arguments whatever their headers, and so is the index of a pandas Series."""
    keys, rest = list(keys), list(rest)
    for place, (_, type) in enumerate(parameters):
        if keys[place] is not None or len(rest) < 2:
            continue
        column = table.columns[rest[0]]
        is_names = type.kind in (Kind.OBJECT, Kind.STRING) and not _are_numbers(column)
        is_names &= function.type.kind not in (Kind.OBJECT, Kind.STRING) or len(rest) == keys.count(None) + 1
        is_index = not column.is_text and not table.names[rest[0]] and len(rest) == keys.count(None) + 1
        if is_names or is_index:
            keys[place] = rest.pop(0)
    return keys, rest


def chosen(functions: Sequence[Declared], columns: Columns, about: Type | None, header: Array) -> Declared:
    """Of functions that share a name, the one whose parameters the table has."""

    def merit(function: Declared) -> tuple[bool, int]:
        keys = columns.arguments(function.parameters)
        return any(type == about for _, type in function.parameters), len(keys) - 2 * keys.count(None)

    ranked = sorted(functions, key=merit, reverse=True)
    if len(ranked) > 1 and merit(ranked[0]) == merit(ranked[1]):
        hint = "write one in full: " + " or ".join(f"`{function.key}`" for function in functions)
        raise header.error(0, f"several functions are called `{ranked[0].name}`", hint)
    return ranked[0]
