"""Where a chain keeps its world, so that the driver can read one out of memory, and prepare one to start from."""

from __future__ import annotations

import enum
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..library.types import Type

# The table of a world to start from. It begins with three flags: whether anything is given of the held form, whether
# of the general one, and whether no object is left to draw or to place. Then each section has three words: where its
# rows start, how many there are, and a `Census`.
# The first section's rows are the strings and matrices, and a word of either type is a row's number. Each is a count
# of code points, then -1 and those; or rows, columns and entries. Next is a section for each of `Storage.types`, whose
# rows are an object, its statement and all its origins. Last is one for each family: arguments, then the value.
GIVEN = "given"
GIVEN_FLAGS, SECTION_WORDS = 3, 3
# A column with a row of words for every so many draws, and a cell that counts the rows.
SHARED, SHARED_ROWS = "shared.origins", "shared.rows"


class Census(enum.IntEnum):
    """What a given world says of the places where it lists no object."""

    UNLISTED = 0  # their counts are drawn
    PARTIAL = 1  # they are empty if they can be
    COMPLETE = 2  # they are empty


@dataclass(frozen=True)
class StoredFamily:
    """A number statement, or a family that draws its values. Those that only compute theirs are left out."""

    name: str
    parameters: tuple[Type, ...]
    type: Type
    column: str | None  # if it is held: the name of its column, or without parameters of its cell
    node_family: int  # otherwise
    dimensions: tuple[tuple[int, int | None], ...]  # if it is held: the lowest of each argument, and how many
    strides: tuple[int, ...]
    is_observed: bool  # if it is held: whether any variable is
    has_latent: bool
    bounds: tuple[float, float, bool]  # on its values, and whether they may be null
    origins: tuple[str, ...] | None  # those that it sets, if it is a number statement


@dataclass(frozen=True, eq=False)
class StoredType:
    """A type with number statements, whose objects are in the world."""

    name: str
    distinct: int
    pinned: int
    origins: tuple[tuple[str, Type], ...]
    statements: tuple[str, ...]
    aliases: tuple[tuple[str, int], ...]  # the family that gives each observed set's names their objects, and how many
    columns: tuple[str, ...]  # if it is held: the stem of its own columns, and then one for each origin
    node_family: int  # otherwise
    first_pinned: int  # the node of its first pinned object
    known_origin: tuple[str, NDArray[np.int64]] | None  # one that the evidence gives for each pinned object

    @property
    def named(self) -> int:
        return self.distinct + self.pinned


@dataclass(frozen=True)
class Link:
    """A function whose values at some named objects are recorded, as part of each row of SHARED."""

    function: str
    labels: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Storage:
    families: tuple[StoredFamily, ...]
    types: tuple[StoredType, ...]
    unneeded: tuple[str, ...]  # the other functions, on which no evidence depends
    key_width: int  # of the graph
    node_width: int
    node_fields: dict[str, int]  # where some lie in a node's record
    first_free_node: int  # once the evidence is laid
    links: tuple[Link, ...] = ()
