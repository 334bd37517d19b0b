"""From the pieces of a model's data to typed arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import BlogError, Diagnostic
from ..library.types import REAL, Kind, Type
from ..source import Span
from . import conversion
from .bound import Bound, Declared, Roll, Schema, Values
from .conversion import Converted, Objects
from .layout import Assignment, Layout
from .rolls import rolls_of
from .shapes import Array, Origin, first


def bind(schema: Schema, layouts: Sequence[Layout]) -> Bound:
    assignments = [assignment for layout in layouts for assignment in layout.assignments]
    warnings = [warning for layout in layouts for warning in layout.warnings]
    rolls = rolls_of(schema, [listing for layout in layouts for listing in layout.listings], assignments, warnings)
    binding = _Binding(schema, rolls, warnings)
    by_function: dict[str, list[Assignment]] = {}
    for assignment in assignments:
        by_function.setdefault(assignment.function.key, []).append(assignment)
    values = tuple(binding.values(parts) for parts in by_function.values())
    return Bound(rolls, values, tuple(binding.strings), tuple(binding.matrices), tuple(binding.warnings))


@dataclass(frozen=True, eq=False)
class _Places:
    """Keeps no cell's text alive."""

    origins: Sequence[Origin]
    ends: NDArray[np.int64]  # of the rows that each origin gave
    cells: NDArray[np.int64]

    def _origin(self, row: int) -> Origin:
        return self.origins[int(np.searchsorted(self.ends, row, side="right"))]

    def span(self, row: int) -> Span:
        return self._origin(row).span(int(self.cells[row]))

    def words(self, row: int) -> str:
        return self._origin(row).words(int(self.cells[row]))


class _Binding:
    def __init__(self, schema: Schema, rolls: Sequence[Roll], warnings: list[Diagnostic]) -> None:
        names = {type: list(objects) for type, objects in schema.objects.items()}
        for roll in rolls:
            names[roll.type.name] = [*names.get(roll.type.name, ()), *roll.names]
        self._objects = {type: Objects(Type(type, Kind.OBJECT), objects) for type, objects in names.items()}
        self.strings: dict[str, int] = {}
        self.matrices: list[NDArray[np.float64]] = []
        self.warnings = warnings

    def values(self, assignments: Sequence[Assignment]) -> Values:
        function = assignments[0].function
        given = [assignment for assignment in assignments if assignment.values and assignment.values[0].values.size]
        if function.kind == "fixed" and function.has_body:
            span = given[0].values[0].span() if given else function.span
            hint = f"to take its values from data, remove its body at {function.span}"
            raise BlogError(Diagnostic(f"`{function.name}` is fixed, and the model defines it already", span, hint))
        dtype = np.float64 if function.type.kind is Kind.REAL else np.int64
        empty = np.zeros((0, len(function.parameters)), np.int64), np.zeros(0, dtype), np.zeros(0, np.int64)
        parts = [self._converted(assignment) for assignment in given]
        arguments, values, cells = (np.concatenate(arrays) for arrays in zip(empty, *parts, strict=True))
        ends = np.cumsum([len(part[2]) for part in parts], dtype=np.int64)
        places = _Places([assignment.values[0].origin for assignment in given], ends, cells)
        rows = self._without_repeats(function, arguments, values, places)
        if rows is None:
            return Values(function.key, arguments, values, places.span)
        return Values(function.key, arguments[rows], values[rows], lambda row: places.span(int(rows[row])))

    def _converted(self, assignment: Assignment) -> tuple[NDArray[np.int64], NDArray[Any], NDArray[np.int64]]:
        """The arguments, values and cells of the rows that have a value."""
        function, leading = assignment.function, assignment.values[0]
        if function.type.kind is Kind.MATRIX:
            values, missing = self._matrices(assignment.values)
        elif leading.values.ndim > 1 and leading.values.size > len(leading):
            raise leading.error(0, f"each value of `{function.name}` is one {function.type}, but here are several")
        else:
            values, missing = self._scalars(leading.reshape(-1), function.type)
        rows = np.flatnonzero(~missing)
        arguments = np.empty((len(rows), len(function.parameters)), np.int64)
        for place, (array, (name, type)) in enumerate(zip(assignment.arguments, function.parameters, strict=True)):
            array = array[rows] if missing.any() else array
            what = f"the argument `{name or type}` of `{function.name}`"
            if type.kind in (Kind.REAL, Kind.MATRIX):
                raise array.error(0, f"{what} is a {type}, which data cannot give", "number the rows with an Integer")
            if array.counts and type.kind not in (Kind.INTEGER, Kind.OBJECT):
                raise array.error(
                    0, f"{what} is a {type}, which a position cannot give", f"add a column `{name or type}`"
                )
            arguments[:, place], absent = self._scalars(array, type)
            if absent.any():
                raise array.error(first(absent), f"{what} is missing")
        return arguments, values[rows], leading.positions().cells[rows]

    def _scalars(self, array: Array, type: Type) -> Converted:
        if type.kind is Kind.OBJECT:
            return self._objects.get(type.name, Objects(type, ())).convert(array)
        if type.kind is Kind.STRING:
            return conversion.strings(
                array, lambda text: self.strings.setdefault(text, len(self.strings)), self.warnings
            )
        converters: dict[Kind, Callable[[Array, Type], Converted]] = {
            Kind.BOOLEAN: conversion.booleans,
            Kind.INTEGER: conversion.integers,
            Kind.REAL: conversion.reals,
        }
        return converters[type.kind](array, type)

    def _matrices(self, columns: Sequence[Array]) -> Converted:
        parts = list(map(partial(_entries, len(columns[0])), columns))
        if len({values.shape for values, _ in parts}) > 1 or columns[0].values.ndim + (len(columns) > 1) > 3:
            raise columns[0].error(0, "these cells do not make a matrix")
        block = np.stack([values for values, _ in parts], axis=-1)
        missing = np.all([absent.all(axis=1) for _, absent in parts], axis=0)
        for column, (_, absent) in zip(columns, parts, strict=True):
            if (holes := absent & ~missing[:, np.newaxis]).any():
                raise column.error(first(holes), "this entry is missing", "give the whole of a matrix, or none of it")
        shape = columns[0].values.shape[1:] + (len(columns),) * (len(columns) > 1)
        positions = len(self.matrices) + np.cumsum(~missing) - 1
        self.matrices.extend(block[~missing].reshape(-1, *(*shape, 1, 1)[:2]))
        return positions, missing

    def _without_repeats(
        self, function: Declared, arguments: NDArray[np.int64], values: NDArray[Any], places: _Places
    ) -> NDArray[np.int64] | None:
        """The rows to keep, or None for all. The same value twice counts once, as an `obs` does."""
        order = np.lexsort(arguments.T[::-1]) if arguments.shape[1] else np.arange(len(values))
        repeats = np.flatnonzero((arguments[order[1:]] == arguments[order[:-1]]).all(axis=1))
        if not len(repeats):
            return None
        for earlier, later in self._differing(function, values, order[repeats], order[repeats + 1]):
            words = places.words(later)
            at = " for the same arguments" * bool(function.parameters)
            message = f"{words}: " * bool(words) + f"`{function.name}` has another value{at} at {places.span(earlier)}"
            raise BlogError(Diagnostic(message, places.span(later)))
        return np.delete(np.arange(len(values)), order[repeats + 1])

    def _differing(
        self, function: Declared, values: NDArray[Any], earlier: NDArray[np.int64], later: NDArray[np.int64]
    ) -> Iterator[tuple[int, int]]:
        for index in np.flatnonzero(values[earlier] != values[later]):
            one, other = int(earlier[index]), int(later[index])
            is_matrix = function.type.kind is Kind.MATRIX
            if not (is_matrix and np.array_equal(self.matrices[values[one]], self.matrices[values[other]])):
                yield one, other


def _entries(rows: int, column: Array) -> Converted:
    flat = column.reshape(-1)
    values, missing = (
        (flat.values * 1.0, flat.missing) if flat.values.dtype.kind == "b" else conversion.reals(flat, REAL)
    )
    return values.reshape(rows, -1), missing.reshape(rows, -1)
