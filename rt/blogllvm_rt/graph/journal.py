"""Writes that can be undone."""

from __future__ import annotations

from ..arrays import Records
from ..staging import Array, Cell, Int, Ptr, Real, chain, load, loop, native, store, when, word_at

IS_KEPT = Cell(Int, "journal.on")
SIZE = Cell(Int, "journal.size")
_ENTRIES = Records("journal", 3)
_ARRAY, _WORD, _OLD = (_ENTRIES.field(Int, name) for name in ("array", "word", "old"))


@native("noinline")
def _note(array: Int, word: Int, old: Int) -> None:
    """An array is known by the place of its base pointer, since it may move before the write is undone."""
    with when(IS_KEPT.value != 0, "kept"):
        size = SIZE.value
        _ENTRIES.reserve(size + 1)
        _ARRAY[size], _WORD[size], _OLD[size] = array, word, old
        SIZE.value = size + 1


def put(array: Array[Int], index: Int, value: Int | int) -> None:
    _note(Int(array.base.offset), array.word(index), array[index])
    array[index] = value


def put_real(array: Array[Real], index: Int, value: Real) -> None:
    _note(Int(array.base.offset), array.word(index), array[index].bits())
    array[index] = value


@native("noinline")
def undo_to(size: Int) -> None:
    with loop("undo") as undoing:
        undoing.leave_if(SIZE.value == size)
        last = SIZE.value = SIZE.value - 1
        store(_OLD[last], word_at(load(Ptr, chain().plus_bytes(_ARRAY[last])), _WORD[last]))
