"""A random choice among many weights that a vector loop has written, with no long chain of additions."""

from __future__ import annotations

import math

from . import random
from .arrays import Column
from .staging import Int, Real, Var, for_range, select


class Shares:
    """The weights are dealt into lanes. A choice picks a lane by its total, and then a weight in it."""

    def __init__(self, name: str, count: Int) -> None:
        self._lanes = 4 if count.known is not None and count.known <= 32 else 8
        self._rows, self._weights = (count + (self._lanes - 1)) // self._lanes, Column(Real, name)
        self._weights.reserve(self._rows * self._lanes)
        if count.known is None:  # the last choice may have had more weights
            for offset in range(1, self._lanes + 1):
                self._weights[self._rows * self._lanes - offset] = 0

    def __setitem__(self, index: Int, weight: Real) -> None:
        self._weights[index] = weight

    def pick(self) -> Int:
        """An index, or -1 if the weights have no positive, finite sum."""
        totals = [Var(Real(0), "total") for _ in range(self._lanes)]
        with for_range(0, self._rows, "row", vector=False) as row:
            for offset, each in enumerate(totals):
                each.value += self._weights[row * self._lanes + offset]
        running = [totals[0].value]
        for each in totals[1:]:
            running.append(running[-1] + each.value)
        point, lane, own = random.uniform() * running[-1], Int(0), totals[0].value
        for before, each in zip(running, totals[1:], strict=False):
            lane, own = lane + (before < point).to_int(), select(before < point, each.value, own)
        point, passed, chosen = random.uniform() * own, Var(Real(0), "passed"), Var(lane, "chosen")
        with for_range(0, self._rows - 1, "row", vector=False) as row:
            passed.value += self._weights[row * self._lanes + lane]
            chosen.value += select(passed.value < point, Int(self._lanes), 0)
        return select((running[-1] > 0) & (running[-1] < math.inf), chosen.value, -1)
