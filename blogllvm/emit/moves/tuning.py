"""How often moves run, and when they may adapt. All of it is frozen while draws are recorded."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from blogllvm_rt.staging import Bool, Cell, Int, when
from blogllvm_rt.weights import is_repairing

IS_RECORDING = Cell(Int, "recording")
WAITED = Cell(Int, "warmup.waited")  # sweeps since the first world, if the plan has families that wait

_SWEEPS_PER_RARE_MOVE = 32
_SWEEPS_TO_WAIT = 32


@contextmanager
def now_and_then(name: str) -> Iterator[None]:
    """For a costly move that only has to happen sometimes."""
    sweeps = Cell(Int, f"{name}.sweeps")
    with when((sweeps.value & (_SWEEPS_PER_RARE_MOVE - 1)) == 0, "due"):
        yield
    sweeps.value += 1


def skipped_sweeps(stand_in: str) -> Cell[Int]:
    """How many sweeps in a row a kernel stands in for the moves that it thins."""
    return Cell(Int, f"{stand_in}.skipped")


@contextmanager
def thinned(name: str, stand_in: str) -> Iterator[None]:
    waited = Cell(Int, f"{name}.waited")
    waited.value += 1
    with when((waited.value > skipped_sweeps(stand_in).value) | is_repairing(), "due"):
        waited.value = 0
        yield


def is_adapting() -> Bool:
    return IS_RECORDING.value == 0


def is_waiting() -> Bool:
    """Whether switches still keep their starts. Moved at once, all chains would take the value that needs no fit."""
    return (WAITED.value < _SWEEPS_TO_WAIT) & is_adapting() & ~is_repairing()
