"""Copy a world out of a chain's memory, and read its objects and values from the copy."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from blogllvm_rt.arrays import Chunks
from blogllvm_rt.staging import WORD

from ..library.types import MATRIX, STRING, Kind
from ..program import Program
from ..program.protocol import NULL, NULL_INTEGER
from ..program.storage import Storage, StoredFamily, StoredType

Words = NDArray[np.int64]
_FREE = 0  # a node's state. The runtime is imported late, since every run makes a copy and few read it.
_NULL_REAL = int(np.float64("nan").view(np.int64))


class Readable(Protocol):
    """A chain."""

    program: Program

    def __contains__(self, name: str) -> bool: ...
    def get(self, name: str) -> int: ...
    def cells(self, name: str, words: int = ...) -> NDArray[Any]: ...
    def column(self, name: str, dtype: Any = ..., fields: int = ...) -> NDArray[Any]: ...


@dataclass(frozen=True)
class Placed:
    """A generated object."""

    word: int
    statement: int
    origins: tuple[int, ...]  # all those of its type


def null_word(kind: Kind) -> int:
    return _NULL_REAL if kind is Kind.REAL else NULL_INTEGER if kind is Kind.INTEGER else NULL


def is_attribute(family: StoredFamily) -> bool:
    return len(family.parameters) == 1 and family.parameters[0].kind is Kind.OBJECT


class Memory:
    """It needs no chain once it is made, and can be pickled."""

    def __init__(self, chain: Readable, storage: Storage) -> None:
        self.storage, self._words = storage, dict[str, Words]()
        program, words = chain.program, self._words
        for family in storage.families:
            if family.column and family.origins is None and (family.has_latent or is_attribute(family)):
                for name in (family.column, f"{family.column}.observation"):
                    words[name] = chain.column(name).copy() if family.parameters else np.array([chain.get(name)])
        for stored in (stored for stored in storage.types if stored.columns):
            stem, *origins = stored.columns
            words |= {name: chain.column(name).copy() for name in (*origins, f"{stem}.statement")}
            words[f"{stem}.list"] = chain.column(f"{stem}.list")[: chain.get(f"{stem}.count")].copy()
        if any(family.node_family for family in storage.families):
            words["node"], words["node.key"] = _settled_nodes(chain, storage), chain.column("node.key").copy()
        types = {type for family in storage.families for type in (*family.parameters, family.type)}
        if STRING in types:
            words |= {name: chain.column(name).copy() for name in ("string.letters", "string.starts")}
        self._chunks: dict[int, Words] = {}  # of the matrices' heap, by number
        if MATRIX in types:
            words |= {
                name: program.tables[name] for name in ("matrix.constant", "matrix.start") if name in program.tables
            }
            for name in (name for name in program.columns if name.startswith("matrix.chunks.") and chain.get(name)):
                self._chunks[int(name.rpartition(".")[2])] = _copy(*chain.cells(name, 2).tolist())

    def objects(self, stored: StoredType) -> list[Placed]:
        """The generated ones, with those that the evidence fixes first."""
        if not stored.columns:
            return self._graph_objects(stored)
        stem, *columns = stored.columns
        listed = np.sort(self._words[f"{stem}.list"][stored.distinct :])
        words = np.arange(stored.distinct, stored.named) if stored.pinned else listed
        statements = self._words[f"{stem}.statement"][words] if len(stored.statements) > 1 else words * 0
        rows = np.column_stack([words, statements, *(self._words[column][words] for column in columns)])
        return [Placed(word, statement, tuple(origins)) for word, statement, *origins in rows.tolist()]

    def _graph_objects(self, stored: StoredType) -> list[Placed]:
        families = {family.name: family for family in self.storage.families}
        statements = {families[name].node_family: (n, families[name]) for n, name in enumerate(stored.statements)}
        placed = []
        for node in self._nodes_of(stored.node_family).tolist():
            owner, position = self._field("owner")[node], node - stored.first_pinned
            number, statement = statements[self._field("family")[owner]]
            keys = dict(zip(statement.origins or (), self._keys[owner].tolist(), strict=False))
            word = stored.distinct + position if 0 <= position < stored.pinned else node + stored.named
            origins = tuple(keys.get(function, null_word(type.kind)) for function, type in stored.origins)
            placed.append(Placed(word, number, origins))
        return sorted(placed, key=lambda each: each.word)

    @cached_property
    def _keys(self) -> Words:
        keys, width = self._words["node.key"], self.storage.key_width
        return keys[: len(keys) // width * width].reshape(-1, width)

    def _nodes_of(self, node_family: int) -> NDArray[np.intp]:
        return np.flatnonzero((self._field("state") != _FREE) & (self._field("family") == node_family))

    def _field(self, name: str) -> Words:
        return self._words["node"][:, self.storage.node_fields[name]]

    def count(self, family: StoredFamily) -> int:
        """How many variables of a family in the general form are in the world."""
        return len(self._nodes_of(family.node_family))

    def values(self, family: StoredFamily) -> Iterator[tuple[list[int], int]]:
        """The arguments and the value of each variable. Those that are observed are left out, unless attributes."""
        if family.column is None:
            chosen = self._nodes_of(family.node_family)
            if not is_attribute(family):
                from blogllvm_rt.graph.nodes import Trait

                chosen = chosen[self._field("traits")[chosen] & Trait.OBSERVED.value == 0]
            arguments = self._keys[chosen, : len(family.parameters)]
            order = np.lexsort(arguments.T[::-1]) if family.parameters else slice(None)
            arguments, values = arguments[order], self._field("value")[chosen[order]]
        elif family.column in self._words:
            arguments, values = self._held_values(family, family.column)
        else:
            return iter(())
        return zip(arguments.tolist(), values.tolist(), strict=True)

    def _held_values(self, family: StoredFamily, column: str) -> tuple[Words, Words]:
        axes = [
            self._existing(type.name) if size is None else np.arange(low, low + size)
            for type, (low, size) in zip(family.parameters, family.dimensions, strict=True)
        ]
        grids = [grid.ravel() for grid in np.meshgrid(*axes, indexing="ij")]
        arguments = np.column_stack(grids) if grids else np.zeros((1, 0), np.int64)
        lows = np.array([low for low, _ in family.dimensions], np.int64)
        indices = (arguments - lows) @ np.array(family.strides, np.int64)
        is_observed = self._words[f"{column}.observation"][indices] != 0 if family.is_observed else indices < 0
        is_kept = (is_observed | family.has_latent) if is_attribute(family) else ~is_observed
        return arguments[is_kept], self._words[column][indices[is_kept]]

    def _existing(self, type_name: str) -> Words:
        stored = next(stored for stored in self.storage.types if stored.name == type_name)
        return np.arange(stored.named) if stored.pinned else np.sort(self._words[f"{stored.columns[0]}.list"])

    def string(self, word: int) -> str:
        """One that the chain made."""
        start, end = self._words["string.starts"][word : word + 2]
        return "".join(map(chr, self._words["string.letters"][start:end]))

    def matrix(self, word: int) -> NDArray[np.float64]:
        from blogllvm_rt.matrices.heap import FIRST_MADE, Field

        if word >= FIRST_MADE:
            number, offset = divmod(word - FIRST_MADE, 2**Chunks.OFFSET_BITS)
            words, start = self._chunks[number], offset // WORD
        else:
            words, start = self._words["matrix.constant"], self._words["matrix.start"][word + 2]
        rows, columns = words[start - Field.ROWS], words[start - Field.COLUMNS]
        return words[start : start + rows * columns].view(np.float64).reshape(rows, columns)


def _copy(address: int, words: int) -> Words:
    return np.frombuffer(ctypes.string_at(address, words * WORD), np.int64)


def _settled_nodes(chain: Readable, storage: Storage) -> Words:
    """As of the last commit: a chain may have been stopped within a transaction."""
    table = chain.column("node", fields=storage.node_width)[: chain.get("node.limit")].copy()
    journal = chain.column("journal", fields=3)[: chain.get("journal.size")]
    for _, word, old in journal[journal[:, 0] == chain.program.offsets["node.base"]][::-1].tolist():
        table.flat[word] = old
    table[chain.column("node.created")[: chain.get("node.created.size")], storage.node_fields["state"]] = _FREE
    return table
