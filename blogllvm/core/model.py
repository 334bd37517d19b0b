"""A whole model in the core language."""

from __future__ import annotations

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from blogllvm_rt.varying import Varying

from ..errors import Diagnostic
from ..library.pool import Pool
from ..library.types import Constant, Type
from ..source import Span
from .data import Rows
from .terms import Binder, Local, Multiset, Term


@dataclass(frozen=True)
class ObjectType:
    """A declared type. Its object constants count through `distinct`, then through `pinned`."""

    type: Type
    distinct: tuple[str, ...]
    pinned: tuple[str | None, ...]  # generated objects that a PinnedSet fixes; None where only the size was observed
    origins: Mapping[str, Type]  # its origin functions
    statements: tuple[str, ...]  # the families that are its number statements
    # For each observed set that is not pinned: the family that gives each name's object by position, and the names.
    aliases: tuple[tuple[str, tuple[str, ...]], ...] = ()
    is_counted: bool = False  # whether the rows of a table name its objects

    @property
    def named_count(self) -> int:
        count = len(self.distinct) + len(self.pinned)
        return Varying(count, f"{self.type}.named") if self.is_counted else count

    @property
    def pinned_count(self) -> int:
        return self.named_count - len(self.distinct) if self.pinned else 0


@dataclass(frozen=True, slots=True)
class Observation:
    arguments: tuple[Constant, ...]  # never null, and distinct within a family
    value: Constant
    span: Span  # the whole `obs` statement
    time: int | None = None  # the latest Timestep that the statement names


class Role(enum.Enum):
    RANDOM = enum.auto()  # a random function of the model
    NUMBER = enum.auto()  # a number statement: an Integer for each combination of origins, where null counts as 0
    HELPER = enum.auto()  # made by lowering, for evidence on a compound term or for the names of a set


@dataclass(frozen=True, eq=False)
class Family:
    """The random variables that one statement defines: one for each combination of arguments."""

    name: str  # unique: `Height`, `#Blip`, `#Blip(Source)`, or for a helper `obs.3` or `names.3`
    role: Role
    parameters: tuple[Local, ...]
    type: Type
    body: Term
    span: Span
    observations: Sequence[Observation] = ()
    generates: Type | None = None  # for a number statement, the type of its objects
    origins: tuple[str, ...] = ()  # and the origin function that each parameter sets
    times: tuple[int, ...] = ()  # the positions of the parameters that are Timesteps
    is_clamped: bool = False  # whether its tree takes the values of evidence that lands on it, which helpers weigh

    @cached_property
    def listed_arguments(self) -> frozenset[tuple[Constant, ...]]:
        """Those of the observations that are not rows of data."""
        return frozenset(each.arguments for each in getattr(self.observations, "listed", self.observations))


@dataclass(frozen=True, eq=False)
class FixedFunction:
    name: str
    parameters: tuple[Local, ...]
    type: Type
    body: Term  # depends on nothing random
    span: Span
    rows: Rows | None = None  # if data gives its values; the body is then null


@dataclass(frozen=True, eq=False)
class PinnedSet:
    """Evidence that the objects which satisfy `condition` are exactly the constants `first` to `first + count - 1`.

    No distinct object can satisfy the condition, and no object can satisfy those of two pinned sets.
    """

    binder: Binder
    condition: Term
    first: int
    count: int
    span: Span
    time: int | None = None  # the latest Timestep that the statement names


@dataclass(frozen=True, eq=False)
class Query:
    text: str
    term: Term | Multiset
    span: Span
    time: int | None = None  # the latest Timestep that it names
    is_timestep: bool = False  # whether its Integers are Timesteps
    # A matrix is queried entry by entry, in row order: this entry's row and column, and the matrix's shape.
    entry: tuple[int, int, int, int] | None = None


@dataclass(frozen=True, eq=False)
class Model:
    types: Mapping[str, ObjectType]
    families: Mapping[str, Family]
    functions: Mapping[str, FixedFunction]
    pinned_sets: tuple[PinnedSet, ...]
    queries: tuple[Query, ...]
    warnings: tuple[Diagnostic, ...]
    pool: Pool = field(default_factory=Pool)
    has_data: bool = False
