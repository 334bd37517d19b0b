"""The particles' states. Each is a row of fixed width, and a run of entries for whatever the row has no place for.

There are two generations. A step reads the older and writes the newer, so resampling costs no copy of its own.
"""

from __future__ import annotations

from ..arrays import Column, Stack
from ..staging import WORD, Array, Cell, Int, Ptr, external, for_range, load, store, when, word_at
from .directory import Directory

_memcpy = external("memcpy", Ptr, Ptr, Ptr, Int)
FIRST_ENTRY, ENTRY_WORDS, HEADER = range(3)  # the words that start a row


def _copy(target: Array[Int], to: Int, source: Array[Int], start: Int, words: Int) -> None:
    _memcpy(word_at(target.base.value, to), word_at(source.base.value, start), words * WORD)


class Rows:
    def __init__(self, width: int, directory: Directory) -> None:
        """The directory holds the entries of the particle under way."""
        self.width, self.directory = width, directory
        self.newer, self.older = Column(Int, "particles.rows"), Column(Int, "particles.older_rows")
        self.entries, self.older_entries = Stack(Int, "particles.entries"), Column(Int, "particles.older_entries")
        self._here = Cell(Int, "particle.row")

    def __getitem__(self, word: Int | int) -> Int:
        """Of the particle under way."""
        return self.newer[self._here.value + word]

    def __setitem__(self, word: Int | int, value: Int | int) -> None:
        self.newer[self._here.value + word] = value

    def start(self, count: Int) -> None:
        """Particle 0 is empty. One more row than `count` is for a copy that will be discarded."""
        for generation in (self.newer, self.older):
            generation.reserve((count + 1) * self.width)
        self.entries.reserve(1)
        self.older_entries.reserve(1)
        with for_range(0, self.width, "word") as word:
            self.newer[word] = 0

    def turn(self) -> None:
        """Make the newer generation the older."""
        for newer, older in ((self.newer, self.older), (self.entries, self.older_entries)):
            for part in range(2):  # the pointer and the capacity
                first, second = (word_at(column.base.address, part) for column in (newer, older))
                was_first, was_second = load(Int, first), load(Int, second)
                store(was_second, first)
                store(was_first, second)
        self.entries.size.value = 0

    def select(self, particle: Int) -> None:
        """Only to look at its row."""
        self._here.value = particle * self.width

    def inherit(self, particle: Int, ancestor: Int) -> None:
        self._enter(particle, self.older, ancestor, self.older_entries)

    def borrow(self, spare: Int, particle: Int) -> None:
        self._enter(spare, self.newer, particle, self.entries)

    def _enter(self, particle: Int, rows: Array[Int], source: Int, entries: Array[Int]) -> None:
        here, words = particle * self.width, self.directory.words
        first, size = (rows[source * self.width + word] for word in (FIRST_ENTRY, ENTRY_WORDS))
        _copy(self.newer, here, rows, source * self.width, Int(self.width))
        self._here.value, words.size.value = here, size
        with when(size != 0, "entries"):
            words.reserve(size)
            _copy(words, Int(0), entries, first, size)
            self.directory.reindex()

    def keep(self, entry: Int) -> None:
        """Pass one entry of the directory on to the next step."""
        top, stride = self.entries.size.value, self.directory.stride
        self.entries.reserve(top + stride)
        for word in range(stride):
            self.entries[top + word] = self.directory.words[entry + word]
        self.entries.size.value = top + stride
