"""Where a particle keeps its variables and objects.

A variable is in a slot of the particle's row if its family has slots and that one is free, else in the directory. An
unnamed object is a serial number, and its origins are entries of the directory.
"""

from __future__ import annotations

import enum
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from blogllvm_rt.particles.directory import FLAG_BITS, HEAD, VALUE, Directory
from blogllvm_rt.particles.rows import HEADER, Rows
from blogllvm_rt.particles.weighing import COUNT, WEIGHTS
from blogllvm_rt.staging import Bool, Cell, Int, Table, for_range, when
from blogllvm_rt.staging.maths import minimum

from ...analysis.dependencies import generated
from ...core.model import Family
from ...library.types import INTEGER, MATRIX, Type
from ...plan.filtering import FilterPlan
from ..values import Word

NOW = Cell(Int, "filter.time")
SERIAL = HEADER  # the word of a row that counts the particle's objects
COUNT_BITS = 30  # a number variable holds the first serial of its objects above their count
STATE_BITS = 2  # a slot is a tag, then a value. The tag is one more than the timestep, above the state
STATE_MASK = 2**STATE_BITS - 1
_LATEST_IN_SLOT = 2**60


class State(enum.IntEnum):
    READY = 0
    BUSY = 1
    FAILED = 2  # the value is the number of its fault


@dataclass(frozen=True)
class Slot:
    fits: Bool  # whether the arguments have a slot at all
    word: Int  # in the row
    stamp: Int


class Storage:
    def __init__(self, plan: FilterPlan) -> None:
        self.plan, self.model = plan, plan.timeline.facts.model
        self.families = [plan.timeline.families[name] for name in plan.kept]
        self.types = [declared for declared in self.model.types.values() if declared.statements]
        # The kinds of entry: variables, then for each type its objects' origins, and the names that evidence gave them.
        kinds: list[str | tuple[str, str | None]] = [*plan.kept]
        kinds += ((declared.type.name, origin) for declared in self.types for origin in (*declared.origins, None))
        self.kinds = {kind: number for number, kind in enumerate(kinds)}
        self.directory = Directory("particle", max([1, *(len(family.parameters) for family in self.families)]))
        self.founders = {name: SERIAL + 1 + number for number, name in enumerate(plan.watched)}  # words of a row
        self._first_slot = SERIAL + 1 + len(self.founders)
        self.rows = Rows(self._first_slot + 2 * sum(slots.count for slots in plan.slots.values()), self.directory)
        # An object's variables go when it does, so only a Timestep is looked up. Element 0 is for what never goes.
        expiries = [plan.lifetimes.expiry[family.name] for family in self.families]
        own = [each if f.times else each.max(keepdims=True) for f, each in zip(self.families, expiries, strict=True)]
        self.expiries = Table(Int, "filter.expiry", np.concatenate([[plan.timeline.end], *own]))
        self.first_expiry = dict(zip(plan.kept, np.cumsum([1, *map(len, own)]).tolist(), strict=False))
        self._sizes = Table(Int, "filter.expiry.first", [plan.lifetimes.horizon, *self.first_expiry.values()])

    @property
    def horizon(self) -> Int:
        return self._sizes[0]

    def type_number(self, type: Type) -> int:
        """0 unless it has generated objects."""
        return 1 + [each.type for each in self.types].index(type) if generated(self.model, type) else 0

    def slot(self, family: Family, arguments: Sequence[Word]) -> Slot | None:
        if (slots := self.plan.slots.get(family.name)) is None:
            return None
        time = Int(arguments[family.times[0]]) if family.times else Int(0)
        fits = time.below(_LATEST_IN_SLOT) if family.times else Bool(True)
        index = time & (slots.ring - 1) if family.times else Int(0)
        for position, domain in slots.domains.items():
            offset = Int(arguments[position]) - domain.start
            fits &= offset.below(len(domain)) if family.parameters[position].type == INTEGER else True
            index = index * len(domain) + offset
        return Slot(fits, index * 2 + (self._first_slot + 2 * slots.first), time + 1)

    def is_free(self, family: Family, slot: Slot) -> Bool:
        """Whether a slot is empty, or holds a timestep that nothing can read any more."""
        stamp = self.rows[slot.word] >> STATE_BITS
        if not family.times:
            return stamp == 0
        first = self._sizes[1 + self.kinds[family.name]]
        return (stamp == 0) | (self.expiries[first + minimum(stamp - 1, self.horizon)] < NOW.value)

    def slot_words(self, family: Family) -> tuple[int, int]:
        """The word of its first slot, and how many slots it has."""
        slots = self.plan.slots[family.name]
        return self._first_slot + 2 * slots.first, slots.count

    @contextmanager
    def each_slot_value(self, family: Family) -> Iterator[tuple[Int, Bool]]:
        """The word of each value, and whether there is one."""
        first, count = self.slot_words(family)
        with for_range(0, count, "slot") as slot:
            tag = self.rows[slot * 2 + first]
            yield slot * 2 + (first + 1), (tag != 0) & ((tag & STATE_MASK) == State.READY)

    def each_matrix(self, visit: Callable[[Int], None]) -> None:
        """Those that the living particles hold, between steps."""
        families, entries = [family for family in self.families if family.type == MATRIX], self.rows.entries
        with for_range(0, COUNT.value, "particle") as particle, when(WEIGHTS[particle] > 0, "alive"):
            self.rows.select(particle)
            for family in (family for family in families if family.name in self.plan.slots):
                with self.each_slot_value(family) as (word, is_there), when(is_there, "matrix"):
                    visit(self.rows[word])
        with for_range(0, entries.size.value // self.directory.stride, "entry") as number:
            entry, is_matrix = number * self.directory.stride, Bool(False)
            for family in families:
                is_matrix |= entries[entry + HEAD] == self.kinds[family.name] << FLAG_BITS | State.READY
            with when(is_matrix, "matrix"):
                visit(entries[entry + VALUE])

    def numbering(self, statement: Family) -> tuple[int, int]:
        """An object's word is the first of these, and the second for each step of its serial."""
        assert statement.generates is not None
        declared = self.model.types[statement.generates.name]
        return declared.named_count + declared.statements.index(statement.name), len(declared.statements)


@contextmanager
def each_object(count: Int, first_word: Int | int, step: Int | int) -> Iterator[Int]:
    """The objects of a number variable, by the words that they had when they were made."""
    with for_range(0, count & (2**COUNT_BITS - 1), "object") as index:
        yield ((count >> COUNT_BITS) + index) * step + first_word
