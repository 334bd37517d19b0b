"""Pass a particle's entries on to the next step, without those that nothing can read any more.

An entry goes when its timestep expires, or when nothing can refer to an object among its keys.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from blogllvm_rt.particles.directory import HEAD, KEYS, VALUE, Directory
from blogllvm_rt.particles.rows import ENTRY_WORDS, FIRST_ENTRY
from blogllvm_rt.staging import Bool, Function, Int, Table, Var, loop, only_if, ret, select, when
from blogllvm_rt.staging.maths import clamp

from ...library.types import Type
from .particle import STATE_BITS, STATE_MASK, State, Storage, each_object

_KEPT = 1 << STATE_BITS  # a flag in an entry's head


class Kinds:
    """Tables of what each kind of entry holds. Types are numbered as `Storage.type_number` does."""

    def __init__(self, storage: Storage) -> None:
        self._storage, self._width = storage, storage.directory.width
        self._table = Table(Int, "filter.kinds", list(self._rows()) or [0])

    def _rows(self) -> Iterator[list[int]]:
        storage, number = self._storage, self._storage.type_number

        def types(value: Type, *keys: Type) -> list[int]:
            return [number(value), *map(number, keys), *[0] * (self._width - len(keys))]

        for family in storage.families:
            owned = [number(family.generates), *storage.numbering(family)] if family.generates else [0, 0, 0]
            timing = [storage.first_expiry[family.name], family.times[0] if family.times else -1]
            yield [*timing, *owned, *types(family.type, *(local.type for local in family.parameters))]
        for declared in storage.types:
            yield from ([0, -1, 0, 0, 0, *types(t, declared.type)] for t in (*declared.origins.values(), declared.type))

    def _column(self, entry: Int, position: int) -> Int:
        return self._table[self._storage.directory.kind(entry) * (6 + self._width) + position]

    def expiry(self, entry: Int) -> Int:
        clock = self._column(entry, 1)
        time = clamp(self._storage.directory.words[entry + KEYS + clock], 0, self._storage.horizon)
        return self._storage.expiries[self._column(entry, 0) + select(clock < 0, 0, time)]

    def owned(self, entry: Int) -> list[Int]:
        """For a number variable, the type of its objects and their numbering."""
        return [self._column(entry, position) for position in (2, 3, 4)]

    def value_type(self, entry: Int) -> Int:
        return self._column(entry, 5)

    def key_types(self, entry: Int) -> list[Int]:
        return [self._column(entry, 6 + position) for position in range(self._width)]

    def has_value(self, entry: Int) -> Bool:
        return Bool((self._storage.directory.words[entry + HEAD] & STATE_MASK) == State.READY)


class Forgetting:
    def __init__(self, storage: Storage, kinds: Kinds) -> None:
        self._storage, self._kinds, self._directory = storage, kinds, storage.directory
        self._clocks, self._marks = storage.plan.timeline.clocks, Directory("reachable", 1)
        self._has_mortals = any(self._clocks.is_mortal(declared.type) for declared in storage.types)
        if self._has_mortals:
            names = [storage.plan.lifetimes.names[declared.type.name].copy() for declared in storage.types]
            for declared, own in zip(storage.types, names, strict=True):
                own[: len(declared.distinct)] = storage.plan.timeline.end
            self._expiries = Table(Int, "filter.names.expiry", np.concatenate(names))
            self._firsts = Table(Int, "filter.names.first", np.cumsum([0, 0, *map(len, names)]))
            mortals = [self._clocks.is_mortal(declared.type) for declared in storage.types]
            self._is_mortal = Table(Int, "filter.mortal", [False, *mortals])

    def keep_until(self, time: Int) -> None:
        """Keep what may be read at that time or later."""
        with when(~self._directory.is_empty, "entries"):
            Function("filter.forget", [("time", Int)], None, self._forget, attributes=["noinline"])(time)

    def _forget(self, time: Int) -> None:
        rows = self._storage.rows
        first = rows.entries.size.value
        if self._has_mortals:
            self._keep_reachable(time)
        else:
            with self._directory.each() as entry, when(self._kinds.expiry(entry) >= time, "needed"):
                rows.keep(entry)
        rows[FIRST_ENTRY], rows[ENTRY_WORDS] = first, rows.entries.size.value - first

    def _keep_reachable(self, time: Int) -> None:
        storage, kinds, words = self._storage, self._kinds, self._directory.words
        mark = Function("filter.mark", [("type", Int), ("object", Int)], None, self._mark)
        self._marks.clear()
        for family in storage.families:
            if family.name in storage.plan.slots and family.generates and self._clocks.is_mortal(family.generates):
                with storage.each_slot_value(family) as (word, is_there), when(is_there, "count"):
                    with each_object(storage.rows[word], *storage.numbering(family)) as obj:
                        mark(storage.type_number(family.generates), obj)
            elif family.name in storage.plan.slots and self._clocks.is_mortal(family.type):
                with storage.each_slot_value(family) as (word, is_there), when(is_there, "object"):
                    mark(storage.type_number(family.type), storage.rows[word])
        with loop("spread") as spreading:
            marked, waits = self._marks.words.size.value, Var(Bool(False), "waits")
            with self._directory.each() as entry:
                with when(((words[entry + HEAD] & _KEPT) == 0) & (kinds.expiry(entry) >= time), "timely"):
                    is_reachable = self._are_keys_reachable(entry, time)
                    waits.value |= ~is_reachable
                    with when(is_reachable, "reachable"):
                        storage.rows.keep(entry)
                        words[entry + HEAD] |= _KEPT
                        with only_if(kinds.has_value(entry), "value"):
                            mark(kinds.value_type(entry), words[entry + VALUE])
                            type, *numbering = kinds.owned(entry)
                            with when(self._is_mortal[type] != 0, "owns"):
                                with each_object(words[entry + VALUE], *numbering) as obj:
                                    mark(type, obj)
            spreading.leave_if(~waits.value | (self._marks.words.size.value == marked))

    def _mark(self, type: Int, word: Int) -> None:
        with when((self._is_mortal[type] == 0) | (word < 0), "lasting"):
            ret()
        with when(self._marks.find(type, [word]) < 0, "new"):
            self._marks.add(type, [word])

    def _are_keys_reachable(self, entry: Int, time: Int) -> Bool:
        result = Var(Bool(True), "reachable")
        for type, word in zip(self._kinds.key_types(entry), self._directory.keys(entry), strict=True):
            with when(self._is_mortal[type] != 0, "mortal"):
                # A type's last element, which never is needed, stands for its unnamed objects.
                name = clamp(self._firsts[type] + word, 0, self._firsts[type + 1] - 1)
                with when(self._expiries[name] < time, "unnamed"):
                    result.value &= self._marks.find(type, [word]) >= 0
        return result.value
