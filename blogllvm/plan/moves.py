"""What a sampler does, before any code is emitted."""

from __future__ import annotations

import enum
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..analysis import Facts
from ..analysis.blanket import Inverse, Step
from ..analysis.continuous.conjugacy import Conjugacy
from ..analysis.continuous.matrix_conjugacy import MatrixConjugacy
from ..core.terms import Aggregate
from ..library.types import Type
from ..options import Options


class Method(enum.Enum):
    """How a variable gets its new value. The value starts the name of the kernel."""

    GIBBS = "gibbs"  # weigh every candidate: Figure 5
    PRIOR = "mh"  # propose from the distribution given its parents: Figure 2
    SLICE = "slice"
    WALK = "walk"  # propose a random step, whose size is tuned in warm-up


class Support(enum.Enum):
    """Where a Gibbs step finds its candidates."""

    RANGE = enum.auto()  # a few values that are known at compile time
    OBJECTS = enum.auto()  # all the objects of its type, which are equally likely or have plain weights
    LISTED = enum.auto()  # whatever the leaf that its tree reaches allows


@dataclass(frozen=True, eq=False)
class Move:
    """A kernel over the held part of the world."""

    name: str
    steps: tuple[Step, ...] = field(default=(), kw_only=True)
    totals: tuple[Aggregate, ...] = field(default=(), kw_only=True)  # those in the steps that it keeps up to date
    is_rare: bool = field(default=False, kw_only=True)  # it runs in only some sweeps
    thinned_by: str | None = field(default=None, kw_only=True)  # a kernel that stands in for it in most sweeps

    @property
    def all_steps(self) -> tuple[Step, ...]:
        return self.steps

    @property
    def walked_steps(self) -> tuple[Step, ...]:
        """The steps whose selectors the kernel follows."""
        return self.all_steps


@dataclass(frozen=True, eq=False)
class Update(Move):
    """A move of each latent variable of a family. A wide move redraws the children that might hold it back."""

    family: str
    method: Method
    support: Support
    wide: bool
    in_lanes: bool = False  # the variables are independent given the rest, so vector lanes can take one each
    with_births: bool = False  # they choose among objects, which are born and die with the choices summed out


@dataclass(frozen=True, eq=False)
class Conjugate(Move):
    """A draw of each latent variable of a family from its full conditional."""

    family: str
    conjugacy: Conjugacy
    in_one_pass: bool  # each child uses at most one variable, so one pass over the children serves them all

    @property
    def walked_steps(self) -> tuple[Step, ...]:
        return () if self.in_one_pass else self.steps


@dataclass(frozen=True, eq=False)
class ConjugateMatrix(Move):
    """The same for matrices. In one pass, a family that reads itself is drawn all at once."""

    family: str
    conjugacy: MatrixConjugacy
    in_one_pass: bool

    @property
    def walked_steps(self) -> tuple[Step, ...]:
        return () if self.in_one_pass else self.steps


@dataclass(frozen=True, eq=False)
class TableDraw:
    family: str
    words: range
    given: tuple[tuple[str, range], ...]
    totals: NDArray[np.float64]  # an axis for each given variable, then the running sums over all words but the last


@dataclass(frozen=True, eq=False)
class Tabulated(Move):
    """A Gibbs step on some single variables at once, from tables."""

    draws: tuple[TableDraw, ...]
    is_exact: bool  # nothing around the block is latent, so each step is an independent draw from the posterior


@dataclass(frozen=True, eq=False)
class OriginMove(Move):
    """A move of each generated object of a type to another origin."""

    type: Type
    method: Method
    wide: bool


@dataclass(frozen=True, eq=False)
class Births(Move):
    """Birth and death of the objects of a type."""

    type: Type
    wide_steps: tuple[Step, ...] | None
    wide_only_if_emptied: bool  # whether the wide move is of use only between no object and one
    choosers: tuple[str, ...]  # families that just choose among all the objects: a power stands for their steps
    effort: float  # what to spend on it, as a share of the rest of the sweep, if warm-up shows a need
    weighers: tuple[str, ...] = ()  # like the choosers, but by weights
    backs_up_idle: bool = False  # an Idle move does the work, except for an empty type or a very large one

    @property
    def all_steps(self) -> tuple[Step, ...]:
        return (*self.steps, *(self.wide_steps or ()))


@dataclass(frozen=True, eq=False)
class Idle(Move):
    """A Gibbs step on the number of objects that are not chosen, where choices are all that read the type."""

    type: Type
    choosers: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Fresh(Move):
    """A proposal of new values for all of a connected part's latent variables, now and then. The objects stay."""


@dataclass(frozen=True, eq=False)
class Derived(Move):
    """A move that a Rule adds. It says for itself what `explain` should."""

    subjects: tuple[str, ...] = field(kw_only=True)  # the families and populations that it changes
    description: str = field(kw_only=True)
    turn: int = field(default=1, kw_only=True)  # 0 to run with the assignments, 1 with the parameters, 2 with births


# Gives the sweep with moves of its own kind added, and without those that they make needless.
Rule = Callable[[Facts, list[Move], Options], list[Move]]


@dataclass(frozen=True)
class Average:
    """A query that is recorded by its conditional distribution, just after a kernel has moved a variable of it."""

    query: int
    kernel: str
    pivot: int | None  # the variable's index in its column, or the object; None for whichever the query reads
    vouches: bool = False  # whether a value that its conditionals make negligible is so, and not just hard to reach


@dataclass(frozen=True, eq=False)
class Plan:
    engine: str
    facts: Facts
    sweep: tuple[Move, ...]
    inverses: tuple[Inverse, ...]
    methods: Mapping[str, Method]  # for the families and populations in the general form that can move
    redraws_general: bool  # whether the general form gets a fresh proposal now and then
    averages: tuple[Average, ...]
    check_moves: bool
    steps_across: bool  # whether a held Gibbs step moves away from the current value, in place of a fresh draw
    waiting: frozenset[str] = frozenset()  # switches that keep their starts until the rest has fitted them
