"""Mappings and lists that amount to a table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..errors import BlogError, Diagnostic
from .shapes import Array, Keyed, Shape, Table, span_of
from .snapshots import header_array


def is_columnar(shape: Keyed) -> bool:
    items = shape.items
    return isinstance(items, tuple) and all(isinstance(i, Array) and i.values.ndim for i in items)


def as_table(shape: Shape, name: str) -> Table:
    """A mapping of columns, or a plain list, which is one column called `name`."""
    if isinstance(shape, Table):
        return shape
    if isinstance(shape, Array) and shape.values.ndim == 1:
        return Table(header_array([name], str(span_of(shape))), (shape,))
    if isinstance(shape, Keyed) and isinstance(shape.items, tuple) and not shape.keys.counts:
        headers = shape.keys.values.tolist()
        if is_columnar(shape):
            columns = [item for item in shape.items if isinstance(item, Array)]
            for header, column in zip(headers, columns, strict=True):
                if len(column) != len(columns[0]):
                    message = f"`{header}` has {len(column):,} values, but `{headers[0]}` has {len(columns[0]):,}"
                    raise BlogError(Diagnostic(message, span_of(column)))
            return Table(shape.keys, tuple(columns))
        if len(keyed := list(_keyed_columns(shape.items))) == len(headers) + 1:
            return Table(header_array(["", *map(str, headers)], str(span_of(shape))), tuple(keyed))
    hint = "give a data frame, a mapping of columns, a list of records, or a list of names"
    raise BlogError(Diagnostic(f"the data for `{name}` is not a table", span_of(shape), hint))


def _keyed_columns(items: Sequence[Shape]) -> Iterator[Array]:
    """The keys, and then each mapping's values, for as long as all have the same keys. So pandas writes JSON."""
    if items and isinstance(items[0], Keyed):
        yield (keys := items[0].keys)
        for item in items:
            if (
                isinstance(item, Keyed)
                and isinstance(item.items, Array)
                and np.array_equal(item.keys.values, keys.values)
            ):
                yield item.items
