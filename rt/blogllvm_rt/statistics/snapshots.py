"""Copies of a column at evenly spaced draws, in bounded memory.

Snapshots of the running totals give batch means by subtraction. Snapshots of the latest values are the thinned trace.
"""

from __future__ import annotations

from typing import Any

from ..arrays import Column
from ..staging import WORD, Array, Cell, Int, Ptr, Var, external, for_range, native, when, word_at
from .totals import LATEST, SLOTS, TOTALS

DRAWS = Cell(Int, "statistics.draws")
_DUE_MASK = Cell(Int, "statistics.due")  # no snapshot is due unless DRAWS has none of these bits
_WORD_BUDGET = 2**21

_memmove = external("memmove", Ptr, Ptr, Ptr, Int)


class Snapshots:
    """Rows of a width and then that many words. Row r is from draw (r + 1) * (mask + 1).

    At `most` rows, or from `fewest` rows on if they pass the budget, every other row goes and the spacing doubles.
    That waits until they also pass `room` words, which the driver may set.
    """

    def __init__(self, name: str, fewest: int, most: int) -> None:
        self.words = Column(Int, name)
        self.rows, self.used, self.mask = (Cell(Int, f"{name}.{part}") for part in ("rows", "used", "mask"))
        self.room = Cell(Int, f"{name}.room")
        self._fewest, self._most = fewest, most

    def take_if_due(self, source: Array[Any], width: Int) -> None:
        with when((DRAWS.value & self.mask.value) == 0, "due"):
            start, rows = self.used.value, self.rows.value + 1
            end = start + 1 + width
            self.words.reserve(end)
            self.words[start] = width
            _memmove(word_at(self.words.base.value, start + 1), source.base.value, width * WORD)
            self.used.value, self.rows.value = end, rows
            is_full = (rows >= self._most) | ((rows >= self._fewest) & (end > _WORD_BUDGET))
            with when(is_full & (end > self.room.value) & ((rows & 1) == 0), "thin", rare=True):
                self._thin()

    def _thin(self) -> None:
        base, kept = self.words.base.value, self.rows.value >> 1
        source, target = Var(Int(0), "source"), Var(Int(0), "target")
        with for_range(0, kept, "row"):
            start = source.value + 1 + self.words[source.value]
            length = 1 + self.words[start]
            _memmove(word_at(base, target.value), word_at(base, start), length * WORD)
            source.value, target.value = start + length, target.value + length
        self.rows.value, self.used.value, self.mask.value = kept, target.value, self.mask.value * 2 + 1


BATCHES = Snapshots("statistics.batches", 32, 512)
TRACE = Snapshots("statistics.trace", 128, 2**14)


def end_draw(traced: int) -> None:
    """Count a draw, whose first `traced` latest values belong in the trace."""
    draws = DRAWS.value + 1
    DRAWS.value = draws
    with when((draws & _DUE_MASK.value) == 0, "snapshot", rare=True):
        _take(Int(traced))


@native("noinline", "cold")
def _take(traced: Int) -> None:
    BATCHES.take_if_due(TOTALS, SLOTS.value)
    TRACE.take_if_due(LATEST, traced)
    _DUE_MASK.value = BATCHES.mask.value & TRACE.mask.value
