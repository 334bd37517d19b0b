"""Where matrices live. A word is -1 for null, a constant's position, or a made matrix's tagged place in the chunks.

Blocks never move, and come from free lists by size. A temporary goes back when its `Scratch` ends, and any other
block when a collection finds no root for it. The words before a matrix's entries describe it.
"""

from __future__ import annotations

import enum
import math
from collections.abc import Callable, Sequence
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from ..arrays import Chunks, Stack
from ..staging import (
    WORD,
    Bool,
    Cell,
    Int,
    Ptr,
    Real,
    Table,
    Var,
    current_module,
    for_range,
    load,
    loop,
    native,
    ret,
    select,
    stack_words,
    store,
    when,
    word_at,
)  # fmt: skip
from ..staging.maths import maximum
from ..varying import nominal
from .views import SMALL, Matrix, Size, kernel

FIRST_MADE = 1 << 62
_MOST_ON_STACK = 64  # entries
_LEAST_CHUNK = _LEAST_ALLOWANCE = 4096  # words


class Field(enum.IntEnum):
    """How far before the entries each lies. Constants have only the first three."""

    ROWS = 1
    COLUMNS = 2
    TOTAL = 3  # the sum of the entries, or NaN if one is negative
    LINK = 4  # the word of its factor once that is known, else 0; in a free block, the next one
    STATE = 5
    SCALE = 6  # the block has 2^scale words


class State(enum.IntEnum):
    FREE = 0
    TEMPORARY = 1
    KEPT = 2
    MARKED = 3
    OWNED = 4  # a factor, which goes with its matrix


_CHUNKS = Chunks("matrix.chunks")
_NEXT, _LEFT, _CARVED = (Cell(Int, f"matrix.{name}") for name in ("next", "left", "carved"))
_FREE = Cell(Int, "matrix.free", words=64)  # the first free block of each scale
_BLOCKS, _TEMPORARIES = Stack(Int, "matrix.blocks"), Stack(Int, "matrix.temporaries")
_DEBT, _ALLOWANCE = Cell(Int, "matrix.debt"), Cell(Int, "matrix.allowance")  # words made since the last collection


def supply(constants: Sequence[NDArray[np.float64] | None]) -> None:
    """Give the module its constants, before emitting anything that reads a matrix. None is a position left unused."""
    current_module().once("matrix.supplied", lambda: constants)


def _unsupplied() -> NoReturn:
    raise RuntimeError("`supply` must come before anything that reads a matrix")


def _constants() -> tuple[Table[Int], Table[Int]]:
    """Their words, and where each starts, after their count and then null's start."""

    def make() -> tuple[Table[Int], Table[Int]]:
        given: Sequence[NDArray[np.float64] | None] = current_module().once("matrix.supplied", _unsupplied)
        words, starts = _laid_out(given)
        return Table(Int, "matrix.constant", words), Table(Int, "matrix.start", np.append(len(given), starts))

    return current_module().once("matrix.constants", make)


def _laid_out(given: Sequence[NDArray[np.float64] | None]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Null comes first. It reads as an empty matrix, with zeros after it for a reader that expects a small one."""
    zeros, nothing = np.zeros(SMALL * SMALL), np.zeros(0)
    parts = [zeros, *(nothing if matrix is None else matrix.ravel() for matrix in given)]
    shapes = np.array([(0, 0), *((-1, 0) if matrix is None else matrix.shape for matrix in given)], np.int64)
    lengths, entries = np.array(list(map(len, parts))), np.concatenate(parts)
    owners = np.repeat(np.arange(len(parts)), lengths)
    totals = np.bincount(owners, np.where(entries >= 0, entries, math.nan), len(parts))
    starts = np.cumsum(lengths + int(Field.TOTAL)) - lengths
    words = np.empty(starts[-1] + lengths[-1], np.int64)
    words[np.arange(len(entries)) + (owners + 1) * int(Field.TOTAL)] = entries.view(np.int64)
    for field, values in zip(Field, (*shapes.T, totals.view(np.int64)), strict=False):
        words[starts - int(field)] = values
    return words, starts


def constant_count() -> Int:
    return _constants()[1][0]


def is_made(word: Int) -> Bool:
    return word >= FIRST_MADE if word.known is None else Bool(False)


def _made(word: Int) -> Ptr:
    return _CHUNKS.at(word)


def _entries(word: Int) -> Ptr:
    words, starts = _constants()
    made = is_made(word)
    return select(made, _made(word), word_at(words.base.value, starts[select(made, Int(0), word) + 2]))


def _get(entries: Ptr, field: Field) -> Int:
    return load(Int, word_at(entries, -field), f"matrix.{field.name.lower()}")


def get(word: Int, field: Field) -> Int:
    """Of a made matrix."""
    return _get(_made(word), field)


def put(word: Int, field: Field, value: Int | int) -> None:
    store(Int(value), word_at(_made(word), -field), f"matrix.{field.name.lower()}")


def view(word: Int, rows: Size | None = None, columns: Size | None = None, *, made: bool = False) -> Matrix:
    """Sizes that are not given, or are not small, are read from memory."""
    entries = _made(word) if made else _entries(word)

    def size(given: Size | None, field: Field) -> Size:
        return given if isinstance(given, int) and nominal(given) <= SMALL else _get(entries, field)

    width = size(columns, Field.COLUMNS)
    return Matrix(entries, size(rows, Field.ROWS), width, width, 1, word)


@kernel
def _sum_of_weights(matrix: Matrix) -> Real:
    total = Var(Real(0), "total")
    for index in matrix.each():
        total.value += select(matrix[index] >= 0, matrix[index], math.nan)
    return total.value


def total_weight(matrix: Matrix) -> Real:
    """The sum of the entries, or NaN if one is negative. A stored matrix knows it."""
    return _sum_of_weights(matrix) if matrix.word is None else _get(matrix.base, Field.TOTAL).bits_as_real()


@native("noinline", "cold")
def _carve(scale: Int) -> Int:
    words = Int(1) << scale
    with when(_LEFT.value < words, "chunk"):
        _LEFT.value = size = maximum(maximum(words, _CARVED.value >> 1), _LEAST_CHUNK)
        _NEXT.value = _CHUNKS.take(size)
        _CARVED.value += size
    word = _NEXT.value + (len(Field) * WORD + FIRST_MADE)
    _NEXT.value, _LEFT.value = _NEXT.value + words * WORD, _LEFT.value - words
    put(word, Field.SCALE, scale)
    _BLOCKS.push(word)
    return word


@native()
def _allocate(rows: Int, columns: Int, state: Int) -> Int:
    scale = ((rows * columns + (len(Field) - 1)).to_real().bits() >> 52) - 1022
    head = word_at(_FREE.address, scale)
    word = Var(load(Int, head, _FREE.name), "block")
    with when(word.value == 0, "none.free", rare=True):
        word.value = _carve(scale)
    store(get(word.value, Field.LINK), head, _FREE.name)
    for field, value in ((Field.ROWS, rows), (Field.COLUMNS, columns), (Field.LINK, Int(0)), (Field.STATE, state)):
        put(word.value, field, value)
    _DEBT.value += Int(1) << scale
    return word.value


def create(rows: Size, columns: Size, state: State = State.KEPT) -> Matrix:
    """A block to fill, and then to `seal`."""
    word = _allocate(Int(rows), Int(columns), Int(state))
    if state is State.TEMPORARY:
        _TEMPORARIES.push(word)
    return Matrix(_made(word), rows, columns, columns, 1, word)


def seal(matrix: Matrix) -> Int:
    assert matrix.word is not None
    put(matrix.word, Field.TOTAL, _sum_of_weights(matrix).bits())
    return matrix.word


def _push_free(word: Int) -> None:
    scale = get(word, Field.SCALE)
    head = word_at(_FREE.address, scale)
    put(word, Field.LINK, load(Int, head, _FREE.name))
    put(word, Field.STATE, State.FREE)
    store(word, head, _FREE.name)
    _DEBT.value -= Int(1) << scale


@native()
def free(word: Int) -> None:
    """For a made matrix that nothing refers to, and that is not interned."""
    factor = get(word, Field.LINK)
    with when(factor != 0, "factor"):
        _push_free(factor)
    _push_free(word)


class Scratch:
    """Temporary matrices, from here to `end`. Whatever a path that skips `end` leaves is freed later."""

    def __init__(self) -> None:
        self._mark, self.is_used = _TEMPORARIES.size.value, False

    def matrix(self, rows: Size, columns: Size) -> Matrix:
        if isinstance(rows, int) and isinstance(columns, int) and rows * columns <= _MOST_ON_STACK:
            return Matrix(stack_words(max(rows * columns, 1), "matrix"), rows, columns, columns)
        return Matrix(self.block(rows, columns).base, rows, columns, columns)

    def block(self, rows: Size, columns: Size) -> Matrix:
        self.is_used = True
        return create(rows, columns, State.TEMPORARY)

    def end(self) -> None:
        if self.is_used:
            _release(self._mark)


@native()
def _release(mark: Int) -> None:
    with loop("release") as releasing:
        releasing.leave_if(_TEMPORARIES.size.value <= mark)
        word = _TEMPORARIES.pop()
        with when(get(word, Field.STATE) == State.TEMPORARY, "temporary"):
            free(word)


def is_collection_due() -> Bool:
    return _DEBT.value > _ALLOWANCE.value


@native()
def mark(word: Int) -> None:
    """Within `collect`: keep this root, which may be null or a constant."""
    count_root()
    with when(~is_made(word), "constant"):
        ret()
    put(word, Field.STATE, State.MARKED)
    _ALLOWANCE.value += Int(1) << get(word, Field.SCALE)


def count_root() -> None:
    """Each word that a collection looks at puts the next one off, so that their cost stays in proportion."""
    _ALLOWANCE.value += 1


def is_marked(word: Int) -> Bool:
    return get(word, Field.STATE) == State.MARKED


def collect(mark_roots: Callable[[], None]) -> None:
    """Free all that is not marked. No evaluation may be under way. The next is due when as much again is made."""
    _ALLOWANCE.value, _TEMPORARIES.size.value = _LEAST_ALLOWANCE + _BLOCKS.size.value, 0
    mark_roots()
    with for_range(0, _BLOCKS.size.value, "block") as position:
        word = _BLOCKS[position]
        state = get(word, Field.STATE)
        with when((state == State.KEPT) | (state == State.TEMPORARY), "garbage"):
            free(word)
        with when(state == State.MARKED, "live"):
            put(word, Field.STATE, State.KEPT)
    _DEBT.value = 0
