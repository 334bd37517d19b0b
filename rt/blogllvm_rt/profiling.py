"""Tallies of time, updates and changes. They cover the latest run of equal commands, so warm-up is left out.

Time is read from the processor's cycle counter, which is cheap enough for a move of some tens of nanoseconds. That
also runs while the thread waits for a core, so after any long stretch the system's clocks say how much to take off.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .arrays import Column
from .staging import Bool, Cell, Int, Int32, Ptr, external, for_range, load, native, stack_words, when, word_at
from .staging.maths import clamp, maximum, minimum

FIELDS = ("ticks", "timings", "updates", "changes")
TALLIES = Column(Int, "profile.tallies")  # FIELDS for each
TICKS = Cell(Int, "profile.ticks")  # of whole commands
NANOSECONDS = Cell(Int, "profile.nanoseconds")  # of processor time, for the same
OWN_TICKS = Cell(Int, "profile.own_ticks")  # of the tallied code, and of tallying it
IDLE_TICKS = Cell(Int, "profile.idle_ticks")  # what it takes to time nothing, summed over all timings
JUDGED, ACCEPTED = Cell(Int, "profile.judged"), Cell(Int, "profile.accepted")
_COMMAND = Cell(Int, "profile.command")
_MOST_IDLE_TICKS = 1000  # any more, and the thread was interrupted
_LONG_STRETCH = 50_000  # ticks
_LAST, _WAITED = Cell(Int, "profile.last_count"), Cell(Int, "profile.waited")  # in ticks
_MARKS = [Cell(Int, f"profile.mark.{clock}") for clock in ("count", "wall", "processor")]

_count = external("llvm.readcyclecounter", Int)
_clock_gettime = external("clock_gettime", Int32, Int32, Ptr)
_IS_ON: ContextVar[bool] = ContextVar("profiling", default=False)
is_profiling = _IS_ON.get


@contextmanager
def profiling(is_on: bool) -> Iterator[None]:
    token = _IS_ON.set(is_on)
    try:
        yield
    finally:
        _IS_ON.reset(token)


def judged(accepted: Bool) -> Bool:
    """Note the verdict on a proposal. Unless profiling, this emits nothing."""
    if is_profiling():
        JUDGED.value += 1
        ACCEPTED.value += accepted.to_int()
    return accepted


def begin_command(command: Int) -> None:
    with when(command != _COMMAND.value, "new.phase"):
        _COMMAND.value = command
        TICKS.value = NANOSECONDS.value = OWN_TICKS.value = IDLE_TICKS.value = 0
        with for_range(0, TALLIES.records.capacity, "word") as word:
            TALLIES[word] = 0
    _LAST.value = _count()
    _discount_waiting(Int(0))  # each command has a thread of its own, so the marks start anew
    NANOSECONDS.value -= _nanoseconds(time.CLOCK_THREAD_CPUTIME_ID)
    TICKS.value -= _ticks()


def end_command() -> None:
    TICKS.value += _ticks()
    NANOSECONDS.value += _nanoseconds(time.CLOCK_THREAD_CPUTIME_ID)


def _ticks() -> Int:
    """The counter, less the time for which the thread did not run."""
    count: Int = _count()
    with when(count - _LAST.value > _LONG_STRETCH, "long", rare=True):
        _discount_waiting(count - _LAST.value)
    _LAST.value = count
    return count - _WAITED.value


@native("noinline", "cold")
def _discount_waiting(stretch: Int) -> None:
    now = [_count(), _nanoseconds(time.CLOCK_MONOTONIC), _nanoseconds(time.CLOCK_THREAD_CPUTIME_ID)]
    count, wall, processor = ((new - mark.value).to_real() for new, mark in zip(now, _MARKS, strict=True))
    waited = count * (wall - processor) / maximum(wall, 1)
    _WAITED.value += clamp(waited, 0, stretch.to_real()).to_int()
    for new, mark in zip(now, _MARKS, strict=True):
        mark.value = new


def _nanoseconds(clock: int) -> Int:
    spec = stack_words(2, "time")
    _clock_gettime(clock, spec)
    return load(Int, spec) * 10**9 + load(Int, word_at(spec, 1))


class Tally:
    """Make one before the code, time the code, and then `close` it. Work in between counts as the profiler's own."""

    def __init__(self, number: Int) -> None:
        self._began, self._first = _ticks(), number * len(FIELDS)
        TALLIES.reserve(self._first + len(FIELDS))

    @contextmanager
    def timing(self) -> Iterator[None]:
        before, start = _ticks(), _ticks()
        yield
        self._add("ticks", _ticks() - start)
        self._add("timings", Int(1))
        IDLE_TICKS.value += minimum(start - before, _MOST_IDLE_TICKS)

    def close(self, updates: Int, changes: Int) -> None:
        self._add("updates", updates)
        self._add("changes", changes)
        OWN_TICKS.value += _ticks() - self._began

    def _add(self, field: str, amount: Int) -> None:
        TALLIES[self._first + FIELDS.index(field)] += amount
