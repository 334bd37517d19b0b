"""Lists of members that a move works on. They are no part of the world."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from blogllvm_rt import random
from blogllvm_rt.arrays import Column
from blogllvm_rt.staging import Cell, Int, for_range

# The slots. Each of the first three is a pair, with one list for each side of a move.
OLD, NEW, TRIAL, WAITING = 0, 2, 4, 6
_SLOTS = 7
_MEMBERS, _SIZES, _ROOM = Column(Int, "group.member"), Column(Int, "group.size"), Cell(Int, "group.room")


def make_room(members: int) -> None:
    _ROOM.value = members
    _MEMBERS.reserve(Int(members) * _SLOTS + 1)
    _SIZES.reserve(_SLOTS)


class Group:
    def __init__(self, slot: Int | int) -> None:
        self.slot = Int(slot)

    @property
    def size(self) -> Int:
        return _SIZES[self.slot]

    def __getitem__(self, position: Int | int) -> Int:
        return _MEMBERS[self.slot * _ROOM.value + position]

    def __setitem__(self, position: Int, member: Int) -> None:
        _MEMBERS[self.slot * _ROOM.value + position] = member

    def clear(self) -> None:
        _SIZES[self.slot] = 0

    def push(self, member: Int) -> None:
        self[self.size] = member
        _SIZES[self.slot] += 1

    def pop(self) -> None:
        _SIZES[self.slot] -= 1

    def push_anywhere(self, member: Int) -> None:
        """Keeps the list in uniformly random order."""
        self.push(member)
        position = random.below(self.size)
        self[self.size - 1], self[position] = self[position], member

    @contextmanager
    def each(self) -> Iterator[Int]:
        with for_range(0, self.size, "member", vector=False) as position:
            yield self[position]
