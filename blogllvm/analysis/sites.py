"""The places where a tree refers to the world, as switching analysis describes them."""

from __future__ import annotations

import enum
from dataclasses import dataclass, field

from ..core.terms import (
    Binder,
    Origin,
    Read,
)
from ..library.types import Type


class Reference(enum.Enum):
    VARIABLE = enum.auto()
    ORIGIN = enum.auto()
    SET = enum.auto()  # the objects of a type
    ANCESTORS = enum.auto()  # the objects that a set's objects come from, which are listed on the way


class Reaction(enum.IntEnum):
    """How much reason a latent child has to be redrawn when this parent changes. The strongest comes first."""

    DETERMINED = 0  # its parents determine it
    MIXED = 1  # it may pass between a mass and a density, which cannot be weighed against each other
    FLIPS = 2  # it may pass to or from a certain value
    LOOSE = 3  # its support may move
    KEPT = 4


@dataclass(frozen=True)
class Shifted:
    """An argument that is one of the child's parameters plus a constant."""

    parameter: int
    offset: int = 0


@dataclass(frozen=True)
class Through:
    """An argument that is a random function, an origin function or a function from data, of one argument."""

    type: Type  # of that argument
    function: str
    is_origin: bool
    argument: Pattern


Pattern = Shifted | Through | None


@dataclass
class Site:
    """A reference. A tree's sites are numbered in the order of evaluation."""

    number: int
    kind: Reference
    parent: str  # a family, or for the other kinds a type
    term: Read | Origin | Binder
    arguments: tuple[Pattern, ...]
    always: bool  # whether every evaluation of the tree reaches it
    depends_on: int  # a bit for each site that decides whether it is reached, or what it refers to
    reaction: Reaction = Reaction.KEPT
    switches: bool = False  # whether it helps to choose the leaf
    only_if_emptied: bool = False  # a choice among all of a type's objects, whose support matters little otherwise
    contingent: list[int] = field(default_factory=list)  # the sites that depend on it
