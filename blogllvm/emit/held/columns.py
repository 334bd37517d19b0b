"""Where a held family's variables live."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from blogllvm_rt.arrays import Column
from blogllvm_rt.staging import Bool, Cell, Int, Table, for_range, select

from ...analysis.intervals import Range
from ...analysis.layout import Layout
from ...core.model import Family
from ...core.observations import listed_and_rows
from ...library.types import INTEGER, MATRIX, REAL, STRING
from ..names import own
from ..values import Val, Word, any_null, stored, word_kind


class Scalar:
    """A cell that can stand in for a column."""

    def __init__(self, kind: Any, name: str) -> None:
        self._cell: Cell[Any] = Cell(kind, name)

    def __getitem__(self, _: Int | int) -> Any:
        return self._cell.value

    def __setitem__(self, _: Int | int, value: Any) -> None:
        self._cell.value = value

    def reserve(self, _: Int | int) -> None:
        """A cell is always there."""


class HeldFamily:
    def __init__(self, family: Family, layout: Layout, values: Range, *, follows: bool) -> None:
        self.family, self.layout, self._range = family, layout, values
        name = own(family.name)
        storage: Any = Column if family.parameters else Scalar
        self.values = storage(word_kind(family.type), name)
        self.saved = storage(word_kind(family.type), f"{name}.saved")  # while a move redraws them
        self.observation = storage(Int, f"{name}.observation")  # its number, or 0
        self._columns = [self.values, *[self.saved] * follows, *[self.observation] * bool(layout.observed)]

    def reserve(self, objects: Int | int = 1) -> None:
        """Make room for this many objects of the growing dimension, if there is one."""
        for column in self._columns:
            column.reserve(Int(objects) * max(self.layout.fixed_size, 1))

    def set_up(self, named_objects: int, first_observation: int) -> None:
        family = self.family
        self.reserve(max(named_objects, 1))
        if family.parameters:
            self.values[-1] = Val.constant(family.type, None).word
        if family.observations:
            listed, rows = listed_and_rows(family)
            at: Any = [self.layout.index(each.arguments) for each in listed]
            words: Any = [stored(family.type, each.value) for each in listed]
            if rows is not None:
                offsets = rows.arguments - np.array([dimension.low for dimension in self.layout.dimensions], np.int64)
                at = np.concatenate([np.array(at, np.int64), offsets @ np.array(self.layout.strides, np.int64)])
                words = np.concatenate([np.array(words, rows.values.dtype), rows.values])
            indices = Table(Int, f"{family.name}.observed.at", at)
            values = Table(word_kind(family.type), f"{family.name}.observed", words)
            with for_range(0, self.layout.observed, "observation") as number:
                self.values[indices[number]] = values[number]
                self.observation[indices[number]] = number + first_observation

    def index(self, arguments: Sequence[Int]) -> Int:
        index = Int(0)
        for argument, dimension, stride in zip(arguments, self.layout.dimensions, self.layout.strides, strict=True):
            index = (argument - dimension.low) * stride + index
        return index

    def is_observed(self, index: Int) -> Bool:
        if self.layout.all_observed or not self.layout.observed:
            return Bool(self.layout.all_observed)
        is_observed: Bool = self.observation[index] != 0
        return is_observed

    def at(self, index: Int) -> Val:
        return Val.of(self.family.type, self.values[index], self._range.null)

    def set(self, word: Word, arguments: Sequence[Int]) -> None:
        self.values[self.index(arguments)] = word

    def read(self, arguments: list[Val]) -> Val:
        """A null argument leads to index -1, which holds null."""
        null, index = any_null(arguments), self.index([argument.whole for argument in arguments])
        if not (len(arguments) == 1 and arguments[0].type != INTEGER):
            index = select(null, Int(-1), index)
        return self.at(index) if self._range.null else Val(self.family.type, self.values[index], null)

    def has(self, arguments: Sequence[Int]) -> Bool:
        """Whether arguments that are not null lie within the array."""
        inside = Bool(True)
        for argument, dimension in zip(arguments, self.layout.dimensions, strict=True):
            if dimension.size is not None and not dimension.complete:
                inside &= (argument - dimension.low).below(dimension.size)
        return inside

    def each_word(self, visit: Callable[[Int], None]) -> None:
        """All that the column holds, even for objects that are gone."""
        with for_range(0, self.values.records.capacity if self.family.parameters else 1, "row") as row:
            visit(self.values[row])

    @property
    def _may_have_no_constant(self) -> bool:
        return self.family.type == MATRIX or (self.family.type == STRING and self._range.high == math.inf)

    @property
    def fallback(self) -> Word:
        """A value that is safe to compute with, for a variable whose tree has failed."""
        if self._range.null or not self._range.has_values or self._may_have_no_constant:
            return Val.constant(self.family.type, None).word
        nearest = min(max(self._range.low, 0), self._range.high)
        return Val.constant(self.family.type, nearest if self.family.type == REAL else int(nearest)).word
