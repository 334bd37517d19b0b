"""Data that has been read but not yet interpreted. Every cell knows where it came from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..errors import BlogError, Diagnostic
from ..source import Source, Span

TEXT = np.dtypes.StringDType()
Mask = NDArray[np.bool_]


class Origin(Protocol):
    def span(self, cell: int) -> Span: ...

    def words(self, cell: int) -> str:
        """What a message should add to the span, such as the row and the column."""


class NamedSpan(Span):
    """A place that has a name but no line, such as an entry of an array."""

    __slots__ = ()

    def __str__(self) -> str:
        return self.source.name


def named_span(name: str, text: str = "") -> Span:
    return NamedSpan(Source(name, text), 0, len(text))


@dataclass(frozen=True, eq=False)
class Array:
    values: NDArray[Any]  # Booleans, 64-bit integers, doubles, or text without spaces at its ends
    missing: Mask  # in text, words such as NA are not marked yet: they may be names
    cells: NDArray[np.int64]  # each value's number in its origin
    origin: Origin
    counts: bool = False  # these are positions, and were not written by the user
    decimal_mark: str = "."  # where the column does not show it; "" if unknown

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> Array:
        return replace(self, values=self.values[index], missing=self.missing[index], cells=self.cells[index])

    def reshape(self, *shape: int) -> Array:
        values, missing, cells = self.values.reshape(shape), self.missing.reshape(shape), self.cells.reshape(shape)
        return replace(self, values=values, missing=missing, cells=cells)

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind == "T"

    def positions(self, numbers: NDArray[np.int64] | None = None) -> Array:
        """A number for each row, by default its own. Errors about one point at the row."""
        cells = self.cells if self.cells.ndim == 1 else self.cells.reshape(len(self), -1)[:, 0]
        numbers = np.arange(len(self)) if numbers is None else numbers
        return Array(numbers, np.zeros(len(self), bool), cells, self.origin, counts=True)

    def span(self, index: int = 0) -> Span:
        return self.origin.span(int(self.cells.flat[index]) if self.cells.size else -1)

    def diagnostic(self, index: int, message: str, hint: str | None = None) -> Diagnostic:
        words = self.origin.words(int(self.cells.flat[index])) if self.cells.size else ""
        return Diagnostic(f"{words}: " * bool(words) + message, self.span(index), hint)

    def error(self, index: int, message: str, hint: str | None = None) -> BlogError:
        return BlogError(self.diagnostic(index, message, hint))

    def warning(self, index: int, message: str, hint: str | None = None) -> Diagnostic:
        return replace(self.diagnostic(index, message, hint), severity="warning")

    def shown(self, index: int) -> str:
        text = str(self.values.reshape(-1)[index])
        return "`" + "".join(c if c.isprintable() else " " for c in text[:60]) + "..." * (len(text) > 60) + "`"


@dataclass(frozen=True, eq=False)
class Table:
    headers: Array  # text, and empty for a column that has none
    columns: tuple[Array, ...]  # the first axis of each runs over the rows
    blank: Mask | None = None  # the rows that could be spacing, or could be rows of empty cells
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def names(self) -> list[str]:
        return [str(name) for name in self.headers.values.tolist()]


@dataclass(frozen=True, eq=False)
class Keyed:
    """A mapping, or a list whose items differ in shape."""

    keys: Array  # with a second axis if they are tuples
    items: Array | tuple[Shape, ...]  # one array, if all are scalars

    def item(self, index: int) -> Shape:
        return self.items[index : index + 1].reshape() if isinstance(self.items, Array) else self.items[index]


@dataclass(frozen=True, eq=False)
class Delimited:
    """A CSV file or the like. It stays text until the model's names can show which row is its header."""

    source: Source


Shape = Array | Table | Keyed | Delimited


def span_of(shape: Shape) -> Span:
    if isinstance(shape, Delimited):
        return Span(shape.source, 0, 0)
    if isinstance(shape, Table):
        return shape.headers.origin.span(-1)
    return (shape.keys if isinstance(shape, Keyed) else shape).origin.span(-1)


def first(mask: Mask) -> int:
    return int(np.argmax(mask))
