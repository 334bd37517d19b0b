"""Which row of a file is its header, judged by the model's names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from .bound import Schema
from .numerals import is_plain

NAME_HEADERS = ("name", "id")
VALUE_HEADER = "value"


class Vocabulary:
    def __init__(self, schema: Schema) -> None:
        self._functions = {name.casefold() for f in schema.functions for name in (f.name, f.key)}
        parameters = [parameter for function in schema.functions for parameter in function.parameters]
        self._others = {name for name, _ in parameters if name} | {type.name for _, type in parameters}
        self._others |= {*schema.objects}
        self._schema = schema
        self._objects: set[str] | None = None

    def names_function(self, cell: str) -> bool:
        return cell.removeprefix("#").strip().casefold() in self._functions

    def names_column(self, cell: str) -> bool:
        return cell in self._others or cell.casefold() in (*NAME_HEADERS, VALUE_HEADER)

    def score(self, row: Sequence[str]) -> int:
        """How many of the cells are headers that the model knows."""
        return sum(
            self.names_column(cell) or self.names_function(cell) if not is_plain(cell) else self._is_exact(cell)
            for cell in set(row)
        )

    def _is_exact(self, cell: str) -> bool:
        return cell in self._others or any(function.name == cell for function in self._schema.functions)

    def is_value(self, cell: str) -> bool:
        if self._objects is None:
            self._objects = {name for names in self._schema.objects.values() for name in names}
        return is_plain(cell) or cell in self._objects


def find_header(rows: Sequence[Sequence[str]], vocabulary: Vocabulary) -> tuple[int | None, int]:
    """Among a file's first rows: the header, if there is one, and the first row of data."""
    filled = [i for i, row in enumerate(rows) if any(row)]
    if not filled:
        return None, 0
    # A title may hold the model's names too, but it is narrower than the table, or has values beside the names.
    width = Counter(_width(rows[i]) for i in filled[len(filled) // 2 :]).most_common(1)[0][0]
    best = max(filled, key=lambda i: (vocabulary.score(rows[i]), min(_width(rows[i]), width)))
    if vocabulary.score(rows[best]) and (_width(rows[best]) > 1 or width <= 2 or best == filled[-1]):
        below = [i for i in filled if i > best]
        if below and _is_header(rows[below[0]], rows[below[-1]], vocabulary) and _width(rows[best]) == 1:
            best = below[0]
        return best, best + 1
    body = [i for i in filled if _width(rows[i]) > 1 or width == 1 or not _is_title(rows[i], vocabulary)] or filled
    header = None
    for i in body[:-1]:
        if not _is_header(rows[i], rows[body[-1]], vocabulary):
            break
        header = i
    return header, body[0] if header is None else header + 1


def _width(row: Sequence[str]) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell), default=0)


def _is_title(row: Sequence[str], vocabulary: Vocabulary) -> bool:
    return not vocabulary.is_value(row[0])


def _is_header(row: Sequence[str], data: Sequence[str], vocabulary: Vocabulary) -> bool:
    """Whether some cell is a word where the data has a value, and none is a number, which might be mistyped data."""
    if len(row) > 1 and not row[0] and list(row[1:]) == list(map(str, range(len(row) - 1))):
        return True  # pandas, of a frame without names
    pairs = list(zip(row, data, strict=False))
    if any(cell[:1].isdigit() or (cell[:1] in ("-", "+", ".") and cell[1:2].isdigit()) for cell in row):
        return False
    return any(
        (is_plain(below) and bool(below) and not is_plain(cell))
        or (vocabulary.is_value(below) and not vocabulary.is_value(cell))
        for cell, below in pairs
    )
