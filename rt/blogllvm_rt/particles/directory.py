"""A hash table whose entries lie in one flat run of words, so that they can be copied as they are."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..arrays import Column, Stack
from ..staging import Bool, Cell, Function, Int, Var, for_range, loop, ret, when
from ..staging.maths import maximum

# An entry is a head, a value and the keys. The head is a kind, above FLAG_BITS bits that are its owner's to use.
HEAD, VALUE, KEYS = range(3)
FLAG_BITS = 3
_PLACE_BITS = 32  # a bucket holds a stamp above an entry's place, and is empty unless the stamp is the latest
_FEWEST_BUCKETS = 64


class Directory:
    """An entry is known by the place of its first word."""

    def __init__(self, name: str, width: int) -> None:
        self.width, self.stride = width, KEYS + width
        self.words, self._buckets = Stack(Int, f"{name}.words"), Column(Int, f"{name}.buckets")
        self._stamp, self._count = Cell(Int, f"{name}.stamp"), Cell(Int, f"{name}.bucket_count")
        keys = [(f"key{position}", Int) for position in range(width)]
        self._find = Function(f"{name}.find", [("kind", Int), *keys], Int, self._emit_find, attributes=["noinline"])
        entry = [("head", Int), ("value", Int), *keys]
        self._add = Function(f"{name}.add", entry, Int, self._emit_add, attributes=["noinline"])
        self.reindex = Function(f"{name}.reindex", [], None, self._emit_reindex, attributes=["noinline"])

    @property
    def is_empty(self) -> Bool:
        return self.words.size.value == 0

    def clear(self) -> None:
        self.words.size.value = 0

    def find(self, kind: Int | int, keys: Sequence[Int]) -> Int:
        """-1 if there is no such entry."""
        entry: Int = self._find(kind, *self._padded(keys))
        return entry

    def add(self, kind: Int | int, keys: Sequence[Int], value: Int | int = 0, flags: int = 0) -> Int:
        entry: Int = self._add(Int(kind) * 2**FLAG_BITS + flags, value, *self._padded(keys))
        return entry

    @contextmanager
    def each(self) -> Iterator[Int]:
        with for_range(0, self.words.size.value // self.stride, "entry") as number:
            yield number * self.stride

    def kind(self, entry: Int) -> Int:
        return self.words[entry + HEAD] >> FLAG_BITS

    def keys(self, entry: Int) -> list[Int]:
        return [self.words[entry + (KEYS + position)] for position in range(self.width)]

    def _padded(self, keys: Sequence[Int]) -> list[Int]:
        return [*keys, *[Int(0)] * (self.width - len(keys))]

    @contextmanager
    def _probing(self, kind: Int, keys: Sequence[Int]) -> Iterator[tuple[Int, Bool]]:
        """Each bucket in turn, and whether it is empty. The body must return."""
        mixed = kind * 0xD1B54A32D192ED03
        for key in keys:
            high, low = (mixed + key).wide_product(0x9E3779B97F4A7C15)
            mixed = high ^ low
        position = Var(mixed >> 16, "bucket")
        with loop("probe"):
            bucket = position.value & (self._count.value - 1)
            yield bucket, (self._buckets[bucket] >> _PLACE_BITS) != self._stamp.value
            position.value = bucket + 1

    def _emit_find(self, kind: Int, *keys: Int) -> Int:
        with when(self.is_empty, "none"):
            ret(Int(-1))
        with self._probing(kind, keys) as (bucket, is_empty):
            with when(is_empty, "missing"):
                ret(Int(-1))
            entry = self._buckets[bucket] & (2**_PLACE_BITS - 1)
            matches = self.kind(entry) == kind
            for own, key in zip(self.keys(entry), keys, strict=True):
                matches &= own == key
            with when(matches, "found"):
                ret(entry)
        return Int(-1)

    def _emit_add(self, *words: Int) -> Int:
        entry = self.words.size.value
        self.words.reserve(entry + self.stride)
        for position, word in enumerate(words):
            self.words[entry + position] = word
        self.words.size.value = entry + self.stride
        with when((entry == 0) | (entry * 2 > self._count.value * self.stride), "rebuild"):
            self.reindex()
            ret(entry)
        self._link(entry)
        return entry

    def _link(self, entry: Int) -> None:
        def body(entry: Int) -> None:
            with self._probing(self.kind(entry), self.keys(entry)) as (bucket, is_empty), when(is_empty, "free"):
                self._buckets[bucket] = self._stamp.value << _PLACE_BITS | entry
                ret()

        Function(f"{self.words.name}.link", [("entry", Int)], None, body)(entry)

    def _emit_reindex(self) -> None:
        """Call this after writing entries or keys directly."""
        with loop("grow") as growing:
            growing.leave_if(self.words.size.value * 4 < self._count.value * self.stride)
            self._count.value = maximum(self._count.value * 2, _FEWEST_BUCKETS)
            self._buckets.reserve(self._count.value)
        self._stamp.value += 1
        with when(self._stamp.value == 2 ** (63 - _PLACE_BITS), "stamps.spent", rare=True):
            self._stamp.value = 1
            with for_range(0, self._count.value, "bucket") as bucket:
                self._buckets[bucket] = 0
        with self.each() as entry:
            self._link(entry)
