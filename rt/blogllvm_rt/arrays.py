"""Arrays that a chain owns, which grow as its world does."""

from __future__ import annotations

from typing import TypeVar

from .faults import Limit, fail_if
from .staging import (
    WORD,
    Array,
    Cell,
    Int,
    Int32,
    Ptr,
    Value,
    Var,
    current_module,
    external,
    load,
    native,
    otherwise,
    select,
    store,
    when,
    word_at,
)  # fmt: skip
from .staging.maths import maximum, minimum

V = TypeVar("V", bound=Value)

MEMORY_LIMIT = Cell(Int, "memory.limit")  # bytes, set by the driver
MEMORY_USED = Cell(Int, "memory.used")
# Each allocation starts this many bytes before its base pointer, so that index -1, the null object, can be read.
HEADROOM = 64
_LARGEST_ALIGNED = 2**22  # a small array starts on a cache line, for vector loads; a large one grows without a copy

_realloc = external("realloc", Ptr, Ptr, Int)
_aligned_alloc = external("aligned_alloc", Ptr, Int, Int)
_memcpy = external("memcpy", Ptr, Ptr, Ptr, Int)
_free = external("free", None, Ptr)
_memset = external("memset", Ptr, Ptr, Int32, Int)


def _reallocate(old: Ptr, kept: Int, size: Int) -> Ptr:
    block: Var[Ptr] = Var(old, "block")
    with when(size > _LARGEST_ALIGNED, "large"):
        block.value = _realloc(old, size)
    with otherwise():
        block.value = _aligned_alloc(HEADROOM, (size + (HEADROOM - 1)) & -HEADROOM)
        with when((block.value.address() != 0) & (kept != 0), "moved"):
            _memcpy(block.value, old, kept)
            _free(old)
    fail_if(block.value.address() == 0, Limit.ALLOCATION)
    return Ptr(block.value)


@native("noinline", "cold")
def _grow(header: Ptr, rows: Int, stride: Int) -> None:
    """Enlarge the array whose base pointer and capacity are at `header`; new rows are zero."""
    base, capacity, row_bytes = load(Ptr, header), load(Int, word_at(header, 1)), stride * WORD
    affordable = capacity + (MEMORY_LIMIT.value - MEMORY_USED.value) // row_bytes
    fail_if(~rows.below(affordable + 1), Limit.MEMORY)
    grown = minimum(maximum(maximum(rows, capacity * 2), 16), affordable)
    is_new = base.address() == 0
    kept = select(is_new, 0, capacity * row_bytes + HEADROOM)
    block = _reallocate(select(is_new, base, base.plus_bytes(-HEADROOM)), kept, grown * row_bytes + HEADROOM)
    _memset(block.plus_bytes(kept), 0, grown * row_bytes + HEADROOM - kept)
    store(block.plus_bytes(HEADROOM), header)
    store(grown, word_at(header, 1))
    MEMORY_USED.value += (grown - capacity) * row_bytes


class Records:
    """A growable array of records. Declare every field before emitting code that uses any."""

    def __init__(self, name: str, fields: int) -> None:
        self.name, self._stride, self._declared = name, fields, 0
        self.base = Cell(Ptr, f"{name}.base", words=2)  # the pointer, then the capacity in rows

    def field(self, kind: type[V], name: str) -> Array[V]:
        if self._declared == self._stride:
            raise ValueError(f"{self.name} has room for {self._stride} fields")
        self._declared += 1
        return Array(kind, f"{self.name}.{name}", self.base, self._stride, self._declared - 1)

    @property
    def capacity(self) -> Int:
        return load(Int, word_at(self.base.address, 1), f"{self.name}.capacity")

    def reserve(self, rows: Int | int) -> None:
        """Make indices below `rows` valid. The array may move, so keep indices and never addresses."""
        module = current_module()
        module.once(("column", self.name), lambda: module.columns.append(self.base.name))
        with when(self.capacity < rows, "grow", rare=True):
            _grow(self.base.address, Int(rows), Int(self._stride))


class Column(Array[V]):
    """A growable array of single words."""

    def __init__(self, kind: type[V], name: str) -> None:
        self.records = Records(name, 1)
        super().__init__(kind, name, self.records.base)

    def reserve(self, rows: Int | int) -> None:
        self.records.reserve(rows)


class Stack(Column[V]):
    """A column with a length."""

    def __init__(self, kind: type[V], name: str) -> None:
        super().__init__(kind, name)
        self.size = Cell(Int, f"{name}.size")

    def push(self, value: V | float) -> None:
        top = self.size.value
        self.reserve(top + 1)
        self[top] = value
        self.size.value = top + 1

    def pop(self) -> V:
        top = self.size.value - 1
        self.size.value = top
        return self[top]


class Chunks:
    """Stretches of memory that never move. Ask for sizes that grow geometrically, since there are few of them.

    A place is a chunk's number and a count of bytes. Unlike an address, it stays valid in a copy of the chain.
    """

    _MOST, OFFSET_BITS = 64, 48

    def __init__(self, name: str) -> None:
        self._headers, self._count = Cell(Ptr, name, words=2 * self._MOST), Cell(Int, f"{name}.count")

    def take(self, words: Int) -> Int:
        """The place of a new chunk."""
        current_module().once(("chunks", self._headers.name), self._register)
        fail_if(self._count.value == self._MOST, Limit.MEMORY)
        number = self._count.value
        self._count.value = number + 1
        _grow(word_at(self._headers.address, number * 2), words, Int(1))
        return number << self.OFFSET_BITS

    def at(self, place: Int) -> Ptr:
        """The top ten bits of `place` are ignored."""
        header = word_at(self._headers.address, (place >> (self.OFFSET_BITS - 1)) & (2 * self._MOST - 2))
        return load(Ptr, header, self._headers.name).plus_bytes(place & (2**self.OFFSET_BITS - 1))

    def _register(self) -> None:
        module = current_module()
        for number in range(self._MOST):
            module.columns.append(f"{self._headers.name}.{number}")
            module.offsets[module.columns[-1]] = self._headers.offset + 2 * WORD * number
