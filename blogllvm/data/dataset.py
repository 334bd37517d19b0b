"""All the data of one model, as the user gave it."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .binding import bind
from .bound import Bound, Declared, Schema
from .files import SUFFIXES, read_file
from .layout import Layout
from .shapes import Array, Keyed, Shape
from .snapshots import header_array, is_frame, snapshot
from .vocabulary import Vocabulary


@dataclass(frozen=True, eq=False)
class Piece:
    name: str | None
    shape: Shape
    version: int = 0  # how many updates came before it


@dataclass(frozen=True, eq=False)
class Dataset:
    """Immutable, and shares no memory with the user's values."""

    pieces: tuple[Piece, ...] = ()

    def updated(self, pieces: Sequence[Piece]) -> Dataset:
        """Each piece replaces those of the same name, or of none. It overrides the rest on its functions."""
        names, version = {piece.name for piece in pieces}, 1 + max((old.version for old in self.pieces), default=0)
        kept = (old for old in self.pieces if old.name not in names)
        return Dataset((*kept, *(replace(piece, version=version) for piece in pieces)))

    def bind(self, schema: Schema) -> Bound:
        # Named arrays are laid out together, for they may be the columns of one table.
        arrays = {piece.name: piece for piece in self.pieces if piece.name and isinstance(piece.shape, Array)}
        words = Vocabulary(schema)
        together = Layout(words)
        if arrays:
            together.add(None, Keyed(header_array(list(arrays), "data"), tuple(each.shape for each in arrays.values())))
        layouts: dict[Layout, Piece | None] = {together: None}
        for piece in self.pieces:
            if arrays.get(piece.name or "") is not piece:
                layout = Layout(words)
                layout.add(piece.name, piece.shape, strict=False)
                layouts[layout] = piece

        def version(layout: Layout, function: Declared) -> int:
            piece = layouts[layout] or arrays.get(function.key) or arrays.get(function.name)
            return piece.version if piece else 0

        latest: dict[str, int] = {}
        for layout in layouts:
            for function in (assignment.function for assignment in layout.assignments):
                latest[function.key] = max(version(layout, function), latest.get(function.key, 0))
        for layout in layouts:
            layout.assignments = [
                a for a in layout.assignments if version(layout, a.function) == latest[a.function.key]
            ]
        return bind(schema, list(layouts))


def pieces_of(data: Any) -> Iterator[Piece]:
    """What `data=` takes: a mapping by name, a table, a path, or a list of those."""
    if isinstance(data, str | os.PathLike):
        yield Piece(None, read_file(data))
    elif isinstance(data, Piece):
        yield data
    elif is_frame(data) or getattr(getattr(data, "dtype", None), "names", None):
        yield Piece(None, snapshot(data, "data"))
    elif isinstance(data, Mapping):
        for name, value in data.items():
            if not isinstance(name, str):
                raise TypeError(f"the keys of data must be names, not {name!r}")
            is_path = isinstance(value, os.PathLike) or (isinstance(value, str) and value.lower().endswith(SUFFIXES))
            yield Piece(name, read_file(value) if is_path else snapshot(value, f"data[{name!r}]"))
    elif isinstance(data, list | tuple):
        for part in data:
            yield from pieces_of(part)
    else:
        raise TypeError(
            f'data must be a mapping such as {{"Name": values}}, a data frame or a path, not {type(data).__name__}'
        )
