"""The format version that data files get when blogllvm writes them. Users' own files need none."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import BlogError, Diagnostic
from .shapes import TEXT, Array, Keyed, Shape, Table, first, span_of

FORMAT_KEY = "blogllvm_format"  # a key or a column, since a comment line would trip most readers
DATA_FORMAT = 1


def without_version(shape: Shape) -> Shape:
    """The data itself, once its version is known to be one that can be read."""
    if isinstance(shape, Table) and FORMAT_KEY in shape.names:
        at = shape.names.index(FORMAT_KEY)
        _check(shape.columns[at])
        kept = [i for i in range(len(shape.columns)) if i != at]
        return replace(shape, headers=shape.headers[kept], columns=tuple(shape.columns[i] for i in kept))
    if isinstance(shape, Keyed) and shape.keys.is_text and shape.keys.values.ndim == 1:
        is_version = np.asarray(shape.keys.values == FORMAT_KEY)
        if is_version.any():
            _check(shape.item(first(is_version)))
            kept, items = np.flatnonzero(~is_version).tolist(), shape.items
            return Keyed(shape.keys[kept], items[kept] if isinstance(items, Array) else tuple(items[i] for i in kept))
    return shape


def _check(version: Shape) -> None:
    hint = f"this blogllvm reads format {DATA_FORMAT}; a newer one may have written the file"
    if not isinstance(version, Array):
        raise BlogError(Diagnostic(f"`{FORMAT_KEY}` must be a number", span_of(version), hint))
    # Beside other values, the number may have become a float or text.
    spellings = [str(each) for each in (DATA_FORMAT, float(DATA_FORMAT))]
    if (unknown := ~np.isin(version.values.astype(TEXT), spellings) & ~version.missing).any():
        raise version.error(first(unknown), f"the data is in format {version.shown(first(unknown))}", hint)
