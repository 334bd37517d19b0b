"""Number the joint states of a few held variables."""

from __future__ import annotations

import math
from collections.abc import Sequence

from blogllvm_rt.staging import Bool, Int, only_if, select

from ....analysis.joint.ties import states_of
from ...values import Val
from ..columns import HeldFamily
from ..store import Store


class Slot:
    """A variable whose values are numbered, null last. It has just the first if it is observed, or not in its array."""

    def __init__(self, store: Store, held: HeldFamily, arguments: Sequence[Int]) -> None:
        name = held.family.name
        self.count = int(states_of(store.facts, [name]))
        self._held, self._arguments, self._lists = held, arguments, store.index_of(name)
        self._values = store.facts.ranges.families[name]
        is_held = held.has(arguments)
        self._index = select(is_held, held.index(arguments), Int(0)) if is_held.known is None else held.index(arguments)
        self.is_free = is_held & ~held.is_observed(self._index)

    @property
    def digit(self) -> Int:
        value = self._held.at(self._index)
        return select(
            self.is_free, select(value.null, Int(self.count - 1), value.whole - int(self._values.low)), Int(0)
        )

    def assign(self, digit: Int) -> None:
        word = digit + int(self._values.low)
        if self._values.null:
            word = select(digit == self.count - 1, Val.constant(self._held.family.type, None).whole, word)
        with only_if(self.is_free, "free"):
            self._held.values[self._index] = word

    def refile(self) -> None:
        if self._lists:
            with only_if(self.is_free, "free"):
                self._lists.refile(self._arguments[0])


class States:
    def __init__(self, slots: Sequence[Slot]) -> None:
        self._slots = slots
        self.count = math.prod(slot.count for slot in slots)

    def _digits(self, state: Int) -> list[tuple[Slot, Int]]:
        digits = []
        for slot in self._slots[:0:-1]:
            digits.append((slot, state % slot.count))
            state //= slot.count
        return [(self._slots[0], state), *digits]

    @property
    def current(self) -> Int:
        state = Int(0)
        for slot in self._slots:
            state = state * slot.count + slot.digit
        return state

    def allows(self, state: Int) -> Bool:
        allowed = Bool(True)
        for slot, digit in self._digits(state):
            allowed &= slot.is_free | (digit == 0)
        return allowed

    def assign(self, state: Int) -> None:
        for slot, digit in self._digits(state):
            slot.assign(digit)

    def refile(self) -> None:
        for slot in self._slots:
            slot.refile()
