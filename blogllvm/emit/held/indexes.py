"""Inverse lists of held functions, such as the blips of each aircraft."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from blogllvm_rt.lists import InverseLists
from blogllvm_rt.staging import Bool, Int, for_range, only_if, select
from blogllvm_rt.varying import whole

from ...analysis.intervals import Range
from ...library.types import INTEGER, Type
from ...program.protocol import NULL_INTEGER
from ..names import own


class Index:
    """The arguments of a function, from `first` on, filed by its value."""

    def __init__(self, name: str, value_of: Callable[[Int], Int], first: int, target: Type, values: Range) -> None:
        self.value_of, self.target = value_of, target
        self._lists, self._first, self.values = InverseLists(own(f"{name}.inverse")), first, values

    def reserve_arguments(self, count: Int | int) -> None:
        self._lists.items.reserve(count)

    def reserve_values(self, count: Int | int) -> None:
        self._lists.heads.reserve(count)

    def clear(self) -> None:
        with for_range(-1, self._lists.heads.records.capacity, "key") as key:
            self._lists.heads[key] = 0

    def _key(self, value: Int) -> Int:
        if self.target != INTEGER:
            return value
        return select(value == NULL_INTEGER, Int(-1), value - whole(self.values.low))

    def file(self, argument: Int) -> None:
        self._lists.file(argument - self._first, self._key(self.value_of(argument)))

    def unfile(self, argument: Int) -> None:
        self._lists.unfile(argument - self._first)

    def refile(self, argument: Int) -> None:
        self._lists.refile(argument - self._first, self._key(self.value_of(argument)))

    def is_filed_rightly(self, argument: Int) -> Bool:
        return self._lists.key[argument - self._first] == self._key(self.value_of(argument))

    def is_alone(self, argument: Int) -> Bool:
        return self._lists.is_alone(argument - self._first)

    def has_any(self, obj: Int) -> Bool:
        return self._lists.heads[obj] != 0

    @contextmanager
    def each(self, value: Int) -> Iterator[Int]:
        """The arguments at which the function has this value."""
        is_given = self._key(value).below(whole(self.values.size)) if self.target == INTEGER else Bool(True)
        with only_if(is_given, "given"):
            with self._lists.each(self._key(value)) as item:
                yield item + self._first
