"""Read the fixed functions whose values come from data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blogllvm_rt.staging import Bool, Int, Table, current_module, select

from ...core.data import Rows
from ...library.types import REAL
from ..values import Word, stored, word_kind
from .tables import first_at_least


class DataTable:
    """A dense array if the rows fill enough of their box, else a sorted list of cells. Index -1 holds nothing."""

    def __init__(self, rows: Rows) -> None:
        self._rows, cells = rows, np.zeros(len(rows.values), np.int64)
        for column, (low, size) in zip(rows.arguments.T, rows.box, strict=True):
            cells = cells * int(size) + (column - int(low))
        self._cells: Table[Int] | None = None
        # The last entry is the null that arguments without a row lead to.
        null = stored(rows.type, None)
        if rows.is_dense:
            contents: NDArray[Any] = np.full(rows.cell_count + 1, null, np.float64 if rows.type == REAL else np.int64)
            contents[cells] = rows.values
        else:
            order = np.argsort(cells)
            self._cells = Table(Int, f"{rows.name}.cell", np.append(cells[order], rows.cell_count))
            contents = np.append(rows.values[order], null)
        self._values = Table(word_kind(rows.type), f"{rows.name}.data", contents)

    @staticmethod
    def of(rows: Rows) -> DataTable:
        return current_module().once(("data", rows.name), lambda: DataTable(rows))

    def has(self, arguments: Sequence[Int]) -> Bool:
        """Whether the arguments lie within the box. A null one does not."""
        inside = Bool(True)
        for argument, (low, size) in zip(arguments, self._rows.box, strict=True):
            inside &= (argument - low).below(size)
        return inside

    def at(self, arguments: Sequence[Int], inside: Bool) -> Word:
        cell = Int(0)
        for argument, (low, size) in zip(arguments, self._rows.box, strict=True):
            cell = cell * size + (argument - low)
        cell = select(inside, cell, self._rows.cell_count)
        if self._cells is not None:
            row = first_at_least(self._cells, self._rows.count, cell)
            cell = select(self._cells[row] == cell, row, self._rows.count)
        word: Word = self._values[cell]
        return word
