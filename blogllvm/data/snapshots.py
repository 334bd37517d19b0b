"""Copies of Python values: arrays, lists, mappings and data frames. No library of frames is imported."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import BlogError, Diagnostic
from ..source import Span
from .shapes import TEXT, Array, Keyed, Mask, Shape, Table, named_span
from .vocabulary import VALUE_HEADER

_NULL_CLASSES = frozenset({"NoneType", "NAType", "NaTType", "MaskedConstant"})
_SCALARS = (str, bytes, numbers.Number, np.generic)
_MOST_AXES = 16


@dataclass(frozen=True, eq=False)
class _Entries:
    label: str
    values: NDArray[Any]
    missing: Mask
    subscript: Callable[[int], str] | None = None

    def span(self, cell: int) -> Span:
        if cell < 0:
            return named_span(self.label)
        index = ", ".join(map(str, np.unravel_index(cell, self.values.shape)))
        subscript = self.subscript(cell) if self.subscript else f"[{index}]" * bool(index)
        return named_span(self.label + subscript, "" if self.missing.flat[cell] else str(self.values.reshape(-1)[cell]))

    def words(self, cell: int) -> str:
        return ""


def is_frame(value: Any) -> bool:
    return hasattr(value, "column_names") or (hasattr(value, "columns") and hasattr(value, "__getitem__"))


def snapshot(value: Any, label: str, depth: int = 0) -> Shape:
    """`label` is how messages refer to the value."""
    if depth > _MOST_AXES:
        raise _error(label, f"the data is nested more than {_MOST_AXES} deep")
    if _is_scalar(value):
        return _array(*_objects([value], label), label, ())
    if is_frame(value):
        return _frame(value, label)
    if isinstance(value, Mapping):
        return _mapping(list(value), list(value.values()), label, depth)
    if isinstance(value, np.ndarray) and value.dtype.names:
        return _table(value.dtype.names, [value[name] for name in value.dtype.names], label)
    if hasattr(value, "__array__"):
        if (index := _index(value)) and value.ndim == 1:
            header = VALUE_HEADER if len(index[0]) == 1 else ""  # then the levels are arguments by their order
            return _table([*index[0], header], [*index[1], value], label)
        return _from_numpy(value, label, depth)
    if isinstance(value, Iterable) and not isinstance(value, set | frozenset):
        return _sequence(list(value), label, depth)
    raise _error(label, f"a value of the class `{type(value).__name__}` cannot be data")


def _error(label: str, message: str, hint: str | None = None) -> BlogError:
    return BlogError(Diagnostic(message, named_span(label), hint))


def _is_null(value: Any) -> bool:
    return type(value).__name__ in _NULL_CLASSES or (isinstance(value, float | np.floating) and math.isnan(value))


def _is_scalar(value: Any) -> bool:
    return isinstance(value, _SCALARS) or _is_null(value)


def _all_scalar(items: Sequence[Any]) -> bool:
    return all(issubclass(kind, _SCALARS) or kind.__name__ in _NULL_CLASSES for kind in set(map(type, items)))


def _array(values: NDArray[Any], missing: Mask, label: str, shape: tuple[int, ...] | None = None) -> Array:
    if values.dtype.kind == "f":
        missing = missing | np.isnan(values)
    elif values.dtype.kind == "T":
        values = np.strings.strip(values)
        missing = missing | (values == "")
    shape = values.shape if shape is None else shape
    values, missing = values.reshape(shape), missing.reshape(shape)
    return Array(values, missing, np.arange(values.size).reshape(shape), _Entries(label, values, missing))


def _from_numpy(value: Any, label: str, depth: int) -> Shape:
    array = np.asarray(value)
    missing = np.ma.getmaskarray(value).copy() if isinstance(value, np.ma.MaskedArray) else np.zeros(array.shape, bool)
    kind, flat = array.dtype.kind, array.reshape(-1)
    if kind in "OS" or (kind == "u" and flat.size and flat.max() >= 2**63):
        items = np.where(missing, np.array(None), array.astype(object))
        return snapshot(items.tolist(), label, depth + 1)
    if kind not in "biufUT":
        raise _error(label, f"an array of `{array.dtype}` cannot be data", "give numbers, Booleans or text")
    dtype: Any = {"b": np.bool_, "i": np.int64, "u": np.int64, "f": np.float64}.get(kind, TEXT)
    return _array(flat.astype(dtype), missing.reshape(-1), label, array.shape)


def _objects(items: Sequence[Any], label: str) -> tuple[NDArray[Any], Mask]:
    """Scalars of mixed classes become text, which the function's type then reads."""
    kinds = set(map(type, items))
    missing = np.zeros(len(items), bool)
    if not (kinds <= {bool, int, str} or kinds == {float}):
        missing = np.fromiter(map(_is_null, items), bool, len(items))
        filler = next((item for item, null in zip(items, missing, strict=True) if not null), 0.0)
        items = [filler if null else item for item, null in zip(items, missing.tolist(), strict=True)]
        kinds = set(map(type, items))
    try:
        if all(issubclass(kind, bool | np.bool_) for kind in kinds):
            return np.array(items, bool), missing
        if not kinds & {bool, np.bool_}:
            if all(issubclass(kind, numbers.Integral) for kind in kinds):
                return np.array(items, np.int64), missing
            if all(issubclass(kind, numbers.Real) for kind in kinds):
                return np.array(items, np.float64), missing
    except OverflowError:
        pass
    try:
        return np.array([item.decode() if isinstance(item, bytes) else str(item) for item in items], TEXT), missing
    except ValueError as error:
        raise _error(label, f"a value cannot be read as text: {error}") from None


def _sequence(items: list[Any], label: str, depth: int) -> Shape:
    if _all_scalar(items):
        return _array(*_objects(items, label), label)
    if all(isinstance(item, Mapping) for item in items):
        keys = list(dict.fromkeys(key for item in items for key in item))
        return _table(keys, [[item.get(key) for item in items] for key in keys], label, depth)
    if (block := _rectangle(items)) is not None:
        return _array(*_objects(block[0], label), label, block[1])
    parts = tuple(snapshot(item, f"{label}[{index}]", depth + 1) for index, item in enumerate(items))
    return Keyed(_array(np.arange(len(items)), np.zeros(len(items), bool), label).positions(), parts)


def _rectangle(items: list[Any]) -> tuple[list[Any], tuple[int, ...]] | None:
    """The scalars of nested lists of even lengths. A null in place of a list stands for a list of nulls."""
    shape: tuple[int, ...] = (len(items),)
    while not _all_scalar(items):
        rows = [item.tolist() if isinstance(item, np.ndarray) else item for item in items]
        lengths = {len(row) if isinstance(row, list | tuple) else -1 for row in rows if not _is_null(row)}
        if len(lengths) != 1 or -1 in lengths or len(shape) > _MOST_AXES:
            return None
        shape += tuple(lengths)
        items = [item for row in rows for item in (row if isinstance(row, list | tuple) else [None] * shape[-1])]
    return items, shape


def _mapping(keys: list[Any], items: list[Any], label: str, depth: int) -> Keyed:
    def subscript(cell: int) -> str:
        return f"[{keys[cell]!r}]"

    key_array = _sequence(keys, f"the keys of {label}", depth + 1)
    if not isinstance(key_array, Array) or key_array.values.ndim > 2:
        raise _error(label, "the keys must be names or numbers, or tuples of one length")
    if not _all_scalar(items):
        return Keyed(key_array, tuple(snapshot(item, label + subscript(i), depth + 1) for i, item in enumerate(items)))
    values = _array(*_objects(items, label), label)
    return Keyed(key_array, replace(values, origin=_Entries(label, values.values, values.missing, subscript)))


def _header(name: Any) -> str:
    return "" if name is None else str(name)


def _index(value: Any) -> tuple[list[str], list[Any]] | None:
    """The levels of a pandas index, unless it only numbers the rows."""
    index = getattr(value, "index", None)
    if index is None or not hasattr(index, "get_level_values"):
        return None
    if index.nlevels == 1 and index.name is None and np.array_equal(np.asarray(index), np.arange(len(index))):
        return None
    return list(map(_header, index.names)), [index.get_level_values(level) for level in range(index.nlevels)]


def _frame(frame: Any, label: str) -> Table:
    names = list(frame.column_names if hasattr(frame, "column_names") else frame.columns)
    columns = [frame.iloc[:, i] if hasattr(frame, "iloc") else frame[name] for i, name in enumerate(names)]
    index_names, index_columns = _index(frame) or ([], [])
    return _table([*index_names, *names], [*index_columns, *columns], label)


def _table(names: Sequence[Any], columns: Sequence[Any], label: str, depth: int = 0) -> Table:
    arrays = []
    for name, column in zip(names, columns, strict=True):
        place = f"{label}[{name!r}]" if name != "" else label
        try:
            array = _column(column, place, depth)
        except BlogError:
            # A column of dates does no harm unless it is used, and then its cells are refused one by one.
            array = _column([str(item) for item in column], place, depth)
        arrays.append(array)
    return Table(header_array([str(name) for name in names], label), tuple(arrays))


def _column(column: Any, label: str, depth: int) -> Array:
    array = (
        _from_numpy(column, label, depth + 1) if hasattr(column, "__array__") else snapshot(column, label, depth + 1)
    )
    if not isinstance(array, Array) or not array.values.ndim:
        raise _error(label, "the cells of a column must all have one shape")
    return array


def header_array(texts: Sequence[str], label: str) -> Array:
    array = _array(*_objects(texts, label), label) if texts else _array(np.array([], TEXT), np.zeros(0, bool), label)
    return replace(array, origin=_Entries(label, array.values, array.missing, _no_place))


def _no_place(cell: object) -> str:
    return ""
