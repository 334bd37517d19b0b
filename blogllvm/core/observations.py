"""What stages ask of a family's observations. No answer takes a Python step for each row of data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import overload

from ..library.types import Constant
from .data import Rows
from .model import Family, Observation


@dataclass(frozen=True, eq=False)
class Observed(Sequence[Observation]):
    """The observations that the model lists, and then the rows of its data."""

    listed: tuple[Observation, ...]
    rows: Rows
    times: tuple[int, ...]  # the arguments that are Timesteps

    def __len__(self) -> int:
        return len(self.listed) + len(self.rows.values)

    @overload
    def __getitem__(self, index: int) -> Observation: ...
    @overload
    def __getitem__(self, index: slice) -> list[Observation]: ...
    def __getitem__(self, index: int | slice) -> Observation | list[Observation]:
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return [self[position] for position in chosen]
        return self.listed[chosen] if chosen < len(self.listed) else self._of_row(chosen - len(self.listed))

    def __iter__(self) -> Iterator[Observation]:
        yield from self.listed
        yield from map(self._of_row, range(len(self.rows.values)))

    def _of_row(self, row: int) -> Observation:
        arguments = tuple(self.rows.arguments[row].tolist())
        times = [arguments[position] for position in self.times]
        if self.rows.times is not None:
            times.append(int(self.rows.times[row]))
        return Observation(arguments, self.rows.value(row), self.rows.place(row), max(times, default=None))


def listed_and_rows(family: Family) -> tuple[Sequence[Observation], Rows | None]:
    seen = family.observations
    return (seen.listed, seen.rows) if isinstance(seen, Observed) else (seen, None)


def observed_count(family: Family) -> int:
    listed, rows = listed_and_rows(family)
    return len(listed) + (rows.count if rows else 0)


def observed_values(family: Family) -> list[Constant]:
    """Enough of them to hold the least and the greatest."""
    listed, rows = listed_and_rows(family)
    return [*(each.value for each in listed), *(rows.value_ends if rows else ())]


def observed_arguments(family: Family, position: int) -> list[Constant]:
    """Enough values of one argument to hold the least and the greatest."""
    listed, rows = listed_and_rows(family)
    return [*(rows.ends(position) if rows else ()), *(each.arguments[position] for each in listed)]


def is_observed_at(family: Family, arguments: tuple[Constant, ...]) -> bool:
    return arguments in family.listed_arguments or (
        (rows := listed_and_rows(family)[1]) is not None and rows.find(arguments) is not None
    )
