"""One long vector loop as several short ones. A processor overlaps the turns of a loop only if each is short."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from .arrays import Column
from .staging import Int, Real, for_range
from .staging.maths import minimum

_BLOCK = 64  # lanes at a time, so that what the loops hand on stays in the nearest cache
_MOST_KEPT = 40
_KEPT = Column(Real, "relay.kept")

Kept = Callable[[], Real]


class Relay:
    """No staged value may cross `next_loop` but through `keep`."""

    def __init__(self, first: Int, count: Int) -> None:
        self._first, self._count, self._loop, self._rows = first, count, ExitStack(), 0
        self.next_loop()

    @property
    def lane(self) -> Int:
        return self._first + self._offset

    def keep(self, value: Real) -> Kept:
        if value.known is not None:
            return lambda: value
        start, self._rows = self._rows * _BLOCK, self._rows + 1
        assert self._rows <= _MOST_KEPT
        _KEPT[self._offset + start] = value
        return lambda: _KEPT[self._offset + start]

    def next_loop(self) -> None:
        self.finish()
        self._offset = self._loop.enter_context(for_range(0, self._count, "lane"))

    def finish(self) -> None:
        self._loop.close()


@contextmanager
def relay(count: Int) -> Iterator[Relay]:
    _KEPT.reserve(_MOST_KEPT * _BLOCK)
    with for_range(0, (count + (_BLOCK - 1)) // _BLOCK, "block") as block:
        lanes = Relay(block * _BLOCK, minimum(count - block * _BLOCK, _BLOCK))
        yield lanes
        lanes.finish()
