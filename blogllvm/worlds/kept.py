"""What a result keeps of each chain: its last world, and any record of shared origins."""

from __future__ import annotations

import copy
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..program.description import Naming
from ..program.storage import SHARED, SHARED_ROWS, Link
from .memory import Memory, Readable

if TYPE_CHECKING:
    from .writing import Document


@dataclass(frozen=True, eq=False)
class Kept:
    world: tuple[Memory, Mapping[str, Naming]] | Document  # the first is cheap to take, and is read only if wanted
    links: tuple[Link, ...]
    shared: NDArray[np.int32]  # for each kept draw, the value of each link at each of its labels

    def document(self) -> Document:
        from .writing import Writer

        return Writer(*self.world).document() if isinstance(self.world, tuple) else copy.deepcopy(self.world)


def keep(chain: Readable) -> Kept | None:
    """None for an engine that has no chain of worlds. The chain may have been stopped in the middle of a draw."""
    storage = chain.program.storage
    if storage is None:
        return None
    rows, width = chain.get(SHARED_ROWS), sum(len(link.labels) for link in storage.links)
    shared = chain.column(SHARED)[: rows * width].reshape(rows, width).astype(np.int32)
    return Kept((Memory(chain, storage), chain.program.namings), storage.links, shared)


def present(worlds: Sequence[Kept | None] | None) -> list[Kept]:
    found = [each for each in worlds or () if each is not None]
    if not found:
        raise ValueError("this result has no worlds: the engines lw and pf keep none")
    return found


def last_world(worlds: Sequence[Kept | None] | None, chain: int) -> Document:
    found = present(worlds)
    if not -len(found) <= operator.index(chain) < len(found):
        raise IndexError(f"chain must lie between 0 and {len(found) - 1}, not {chain}")
    return found[chain].document()


def pack(worlds: Sequence[Kept | None] | None) -> tuple[Any, dict[str, NDArray[Any]]]:
    """Strict JSON and arrays, for a saved result."""
    if not any(worlds or ()):
        return None, {}
    found = present(worlds)
    links = [{"function": link.function, "labels": list(link.labels)} for link in found[0].links]
    arrays = {f"worlds.shared.{number}": each.shared for number, each in enumerate(found) if links}
    return {"last": [each.document() for each in found], "shared": links}, arrays


def unpack(document: Any, arrays: Mapping[str, NDArray[Any]]) -> tuple[Kept, ...] | None:
    if document is None:
        return None
    try:
        links = tuple(Link(str(link["function"]), tuple(map(str, link["labels"]))) for link in document["shared"])
        width = sum(len(link.labels) for link in links)
        records = (arrays[f"worlds.shared.{n}"] if links else np.zeros((0, 0)) for n in range(len(document["last"])))
        return tuple(
            Kept(dict(world), links, np.asarray(record, np.int32).reshape(len(record), width))
            for world, record in zip(document["last"], records, strict=True)
        )
    except (LookupError, TypeError) as error:
        raise ValueError("its worlds are damaged") from error
