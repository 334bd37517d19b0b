"""Savepoints, undo and commit."""

from __future__ import annotations

from ..staging import Cell, Int, Real, for_range, loop, native, when
from . import edges, journal, marking, nodes, objects
from .nodes import CREATED, MOVABLE, STATE, State, Trait

LOG_RATIO = Cell(Real, "transaction.log_ratio")  # of the variables that were weighed, new over old
_RESTORED = (marking.TOUCHED.size, edges.DROPPED.size, edges.LIMIT, edges.SPARE, nodes.MOVABLE_COUNT)


class Savepoint:
    def __init__(self) -> None:
        self._journal, self.created = journal.SIZE.value, CREATED.size.value
        self._cells = [(cell, cell.value) for cell in _RESTORED]

    def restore(self) -> None:
        _undo(self._journal, self.created)
        for cell, value in self._cells:
            cell.value = value


@native("noinline")
def _undo(writes: Int, created: Int) -> None:
    journal.undo_to(writes)
    with loop("uncreate") as uncreating:
        uncreating.leave_if(CREATED.size.value == created)
        nodes.free(CREATED.pop())
    LOG_RATIO.value = 0


@native("noinline")
def commit() -> None:
    MOVABLE.reserve(nodes.NUMBERS.limit.value)
    with for_range(0, CREATED.size.value, "position") as position:
        with when(nodes.has(CREATED[position], Trait.MOVES), "movable"):
            MOVABLE.append(CREATED[position])
    with for_range(0, edges.DROPPED.size.value, "position") as position:
        node = edges.DROPPED[position]
        with when(STATE[node] == State.LIMBO, "gone"):
            with objects.each(node) as obj:
                _discard(obj)
            _discard(node)
    _forget()


@native()
def _discard(node: Int) -> None:
    with when(nodes.has(node, Trait.MOVES), "movable"):
        MOVABLE.remove(node)
    nodes.free(node)


def _forget() -> None:
    for size in (journal.SIZE, CREATED.size, edges.DROPPED.size, marking.TOUCHED.size):
        size.value = 0
    LOG_RATIO.value = 0


@native("noinline")
def reset() -> None:
    """Start again from an empty world."""
    nodes.reset()
    edges.reset()
    _forget()
