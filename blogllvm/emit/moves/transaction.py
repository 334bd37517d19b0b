"""What a move needs of the world."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from blogllvm_rt.staging import Bool, Cell, Int
from blogllvm_rt.weights import Weight, is_repairing

from ...program import protocol

UPDATES = Cell(Int, protocol.UPDATES)
RELAXED = Cell(Int, "repair.relaxed")  # not 0 while a birth ignores the offspring that the newborn lacks
Assign = Callable[[], None]


class Transaction(Protocol):
    """An open change to one variable or object. It ends in `commit` or `abort`."""

    @property
    def redraws(self) -> bool:
        """Whether other variables may get new values along with it."""

    def weigh_current(self, weight: Weight) -> None:
        """Multiply by the factors that an attempt changes, as they stand."""

    def attempt(self, assign: Assign, weight: Weight) -> None:
        """Make the change, repair what depends on it, and multiply by the factors that it changes."""

    def repeat(self, assign: Assign) -> None:
        """Make an attempt again, for its world alone."""

    def retract(self) -> None:
        """Get ready for another attempt."""

    def commit(self) -> None: ...

    def abort(self) -> None: ...


@dataclass
class Candidate:
    assign: Assign
    is_current: Bool
    weigh_prior: Callable[[Weight], None] = lambda _: None


@dataclass
class Run:
    """Candidates that one loop goes through."""

    name: str
    count: Int
    at: Callable[[Int], Candidate]
    may_be_impossible: bool = False  # whether the prior often rules one out


def count_birth(monitor: str, accepted: Bool, impossible: Bool) -> None:
    """Tell the driver how a birth went. It is impossible where the number statement allows no more.

    The search for a first world forgives that, so its births say nothing of what is possible.
    """
    for prefix, happened in (
        (protocol.BIRTHS_TRIED, Bool(True)),
        (protocol.BIRTHS_ACCEPTED, accepted),
        (protocol.BIRTHS_IMPOSSIBLE, impossible | is_repairing()),
    ):
        Cell(Int, prefix + monitor).value += happened.to_int()


def monitor_name(type_name: str) -> str:
    return f"#{type_name}"
