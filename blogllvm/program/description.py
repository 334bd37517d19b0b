"""A compiled model as plain data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from blogllvm_rt.faults import Limit

from ..errors import Diagnostic
from ..library.types import Type
from ..source import Source, Span
from .protocol import Culprit, Fault
from .storage import Storage

MOST_VALUES = 10_000  # a query with more distinct values than this, named objects aside, has no `probs`
UNLABELLED = -2  # the key of a set or an unnamed object in a query that has too many values already

DataRows = tuple[int, int, Callable[[int], Span]]  # the number of the first, how many, and the place of each


@dataclass(frozen=True)
class Naming:
    """How to read the keys that stand for a type's objects.

    Keys count through `names`, then through `statements`, for the objects of a statement without origins. Beyond
    those, a key is the number of a pair: (-1 - statement, first origin), or (such a pair, next origin).
    Strings have a Naming too: the constants are its names, and the pairs of any other hold its code points.
    """

    names: tuple[str | None, ...]
    statements: tuple[tuple[tuple[str, Type], ...], ...]  # the origin functions that each number statement sets
    aliases: int = 0  # how many of the last names are no constants, but name whichever object has them in a world

    @property
    def first_pair(self) -> int:
        """The key of the pair numbered 0."""
        return len(self.names) + len(self.statements)


@dataclass(frozen=True)
class Quantity:
    """A query, or a hidden number that is watched for convergence."""

    text: str
    type: Type  # of the members, for a set
    span: Span | None = None
    is_set: bool = False
    is_constant: bool = False  # analysis proved that it has one value
    is_averaged: bool = False  # some draws add a conditional distribution in place of a value
    is_vouched_for: bool = False  # and a value that those make negligible is so
    low: int = 0  # the `size` keys from `low` on are counted in the totals from `first_slot` on
    size: int = 0
    first_slot: int = 0
    limit: int = MOST_VALUES  # how many other keys get a counter
    is_timestep: bool = False
    entry: tuple[int, int, int, int] | None = None  # of a matrix: its row and column, and the shape


@dataclass(frozen=True)
class Filtering:
    watched: tuple[str, ...]  # the static families whose values resampling may wear down
    work: int  # a rough cost of one particle


@dataclass(frozen=True, eq=False)
class Program:
    ir: str = field(repr=False)  # unoptimised; empty if the program came from the cache
    engine: str
    state_bytes: int
    offsets: dict[str, int]  # of each cell in a chain's state
    columns: tuple[str, ...]  # the cells that point to memory that a chain owns
    tables: dict[str, NDArray[np.int64]]  # Reals as their bits
    faults: tuple[Fault | Limit, ...]
    culprits: tuple[Culprit, ...] = ()
    queries: tuple[Quantity, ...] = ()
    monitors: tuple[Quantity, ...] = ()  # their totals follow the queries'
    namings: dict[str, Naming] = field(default_factory=dict)
    weighted: bool = False
    # Only where the code profiles itself. For each tally: its kernel, what that moves, and the line of that.
    tallies: tuple[tuple[str, str, int], ...] = ()
    fallbacks: tuple[tuple[str, int, str], ...] = ()  # what is in the general form, its line, and why
    filtering: Filtering | None = None
    warnings: tuple[Diagnostic, ...] = ()
    sources: tuple[Source, ...] = ()  # those that hold observations
    observations: NDArray[np.int64] | None = None  # three words for each: its source, start and end
    data_rows: tuple[DataRows, ...] = ()  # observations from data, which `observations` skips
    storage: Storage | None = None  # for the engines that keep a world
    # Of a world to start from: what messages call it, and the labels of its objects, strings and matrices.
    given: tuple[str, dict[tuple[str, int], str]] | None = None

    def observation(self, number: int) -> Span | None:
        """Numbers start at 1."""
        for first, count, place in reversed(self.data_rows):
            if first <= number < first + count:
                return place(number - first)
            number -= count * (number > first)
        if self.observations is None or not 0 < number <= len(self.observations) // 3:
            return None
        source, start, end = self.observations[3 * number - 3 : 3 * number].tolist()
        return Span(self.sources[source], start, end)
