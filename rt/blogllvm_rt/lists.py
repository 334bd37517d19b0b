"""Indexes that a move keeps up to date: who exists, and who points to whom."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from .arrays import Column, Records, Stack
from .staging import Bool, Cell, Int, Var, loop, otherwise, when


class Roster:
    """A set of small whole numbers, as a list with no gaps."""

    def __init__(self, name: str) -> None:
        self.size = Cell(Int, f"{name}.count")
        self._members = Column(Int, f"{name}.list")
        self._places = Column(Int, f"{name}.place")  # one more than the position, or 0 for a non-member

    def __getitem__(self, position: Int | int) -> Int:
        return self._members[position]

    def reserve(self, limit: Int | int) -> None:
        """Allow the numbers below `limit`."""
        self._members.reserve(limit)
        self._places.reserve(limit)

    def has(self, member: Int) -> Bool:
        return self._places[member] != 0

    def position(self, member: Int) -> Int:
        return self._places[member] - 1

    def append(self, member: Int) -> None:
        end = self.size.value
        self._put(end, member)
        self.size.value = end + 1

    def insert(self, position: Int, member: Int) -> None:
        """The member at that position goes to the end, so that `remove` undoes this exactly."""
        self.append(member)
        self._put(self.size.value - 1, self._members[position])
        self._put(position, member)

    def remove(self, member: Int) -> None:
        last = self.size.value - 1
        self._put(self.position(member), self._members[last])
        self._places[member] = 0
        self.size.value = last

    def clear(self) -> None:
        with loop("clear") as clearing:
            clearing.leave_if(self.size.value == 0)
            self.remove(self._members[self.size.value - 1])

    def _put(self, position: Int, member: Int) -> None:
        self._members[position] = member
        self._places[member] = position + 1


class Numbers:
    """Hands out small whole numbers, and takes them back."""

    def __init__(self, name: str) -> None:
        self.limit = Cell(Int, f"{name}.limit")  # every number in use is below this
        self._spare = Stack(Int, f"{name}.spare")

    def reset(self, first: Int | int) -> None:
        self.limit.value, self._spare.size.value = first, 0

    def take(self) -> Int:
        number = Var(self.limit.value, "number")
        with when(self._spare.size.value > 0, "reuse"):
            number.value = self._spare.pop()
        with otherwise():
            self.limit.value += 1
        return number.value

    def give_back(self, number: Int) -> None:
        self._spare.push(number)


class InverseLists:
    """For each key from -1 on, a doubly linked list of the items that are filed under it."""

    def __init__(self, name: str) -> None:
        self.heads = Column(Int, f"{name}.first")  # links hold one more than the item, so that 0 ends a list
        self.items = Records(name, 3)
        self._next, self._previous = self.items.field(Int, "next"), self.items.field(Int, "previous")
        self.key = self.items.field(Int, "key")
        self._name = name

    def file(self, item: Int, key: Int) -> None:
        first = self.heads[key]
        self._next[item], self._previous[item], self.key[item] = first, 0, key
        with when(first != 0, "has.next"):
            self._previous[first - 1] = item + 1
        self.heads[key] = item + 1

    def unfile(self, item: Int) -> None:
        following, previous = self._next[item], self._previous[item]
        with when(following != 0, "has.next"):
            self._previous[following - 1] = previous
        with when(previous != 0, "has.previous"):
            self._next[previous - 1] = following
        with otherwise():
            self.heads[self.key[item]] = following

    def is_alone(self, item: Int) -> Bool:
        return (self._next[item] | self._previous[item]) == 0

    def refile(self, item: Int, key: Int) -> None:
        with when(self.key[item] != key, "refile"):
            self.unfile(item)
            self.file(item, key)

    @contextmanager
    def each(self, key: Int) -> Iterator[Int]:
        link = Var(self.heads[key], f"{self._name}.link")
        with loop(f"each.{self._name}") as walk:
            walk.leave_if(link.value == 0)
            item = link.value - 1
            yield item
            link.value = self._next[item]
