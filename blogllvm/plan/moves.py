"""What a sampler does, before any code is emitted."""

from __future__ import annotations

import enum
from collections.abc import Mapping
from dataclasses import dataclass

from ..analysis import Facts
from ..analysis.blanket import Inverse, Step
from ..library.types import Type


class Method(enum.Enum):
    """How a variable gets its new value. The value starts the name of the kernel."""

    GIBBS = "gibbs"  # weigh every candidate: Figure 5
    PRIOR = "mh"  # propose from the distribution given its parents: Figure 2


class Support(enum.Enum):
    """Where a Gibbs step finds its candidates."""

    RANGE = enum.auto()  # a few values that are known at compile time
    OBJECTS = enum.auto()  # all the objects of its type, which are equally likely
    LISTED = enum.auto()  # whatever the leaf that its tree reaches allows


class _Stepping:
    steps: tuple[Step, ...]

    @property
    def all_steps(self) -> tuple[Step, ...]:
        return self.steps


@dataclass(frozen=True)
class Update(_Stepping):
    """A move of each latent variable of a held family. A wide move redraws the children that might hold it back."""

    name: str  # of its kernel
    family: str
    method: Method
    support: Support
    steps: tuple[Step, ...]
    wide: bool


@dataclass(frozen=True)
class OriginMove(_Stepping):
    """A move of each generated object of a held type to another origin."""

    name: str
    type: Type
    method: Method
    steps: tuple[Step, ...]
    wide: bool


@dataclass(frozen=True)
class Births:
    """Birth and death of the objects of a held type."""

    name: str
    type: Type
    steps: tuple[Step, ...]
    wide_steps: tuple[Step, ...] | None
    wide_only_if_emptied: bool  # whether the wide move is of use only between no object and one

    @property
    def all_steps(self) -> tuple[Step, ...]:
        return (*self.steps, *(self.wide_steps or ()))


Move = Update | OriginMove | Births


@dataclass(frozen=True, eq=False)
class Plan:
    engine: str
    facts: Facts
    sweep: tuple[Move, ...]  # over the held part of the world, in order
    inverses: tuple[Inverse, ...]
    methods: Mapping[str, Method]  # for the families and populations in the general form that can move
    check_moves: bool
