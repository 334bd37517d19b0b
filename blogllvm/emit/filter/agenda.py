"""Tables of what to do at each step, so that the code does not grow with the timesteps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from blogllvm_rt.staging import Function, Int, Table, switch, unreachable

from ...analysis.time.timeline import Times


class Agenda:
    """Each item is a row of a group, and has a number. Within a step they keep the order of their numbers."""

    def __init__(
        self,
        name: str,
        steps: Times,
        groups: Sequence[tuple[Times, Times, Callable[[Int], None]]],
    ) -> None:
        """For each group: its rows' times, their numbers, and the body of a function that takes a row."""
        self._functions = [Function(f"{name}.{k}", [("row", Int)], None, group[2]) for k, group in enumerate(groups)]
        none, sizes = np.zeros(0, np.int64), [len(group[0]) for group in groups]
        times, numbers = (np.concatenate([none, *(np.asarray(group[part]) for group in groups)]) for part in (0, 1))
        order = np.lexsort((numbers, times))
        self.size = len(times)
        self.numbers = Table(Int, f"{name}.number", np.append(numbers[order], 0))
        self._groups = Table(Int, f"{name}.group", np.repeat(np.arange(len(groups)), sizes)[order])
        self._rows = Table(Int, f"{name}.row", np.concatenate([none, *map(np.arange, sizes)])[order])
        self._firsts = Table(Int, f"{name}.first", np.append(np.searchsorted(times[order], steps), len(times)))

    def items(self, step: Int) -> tuple[Int, Int]:
        """The first, and one past the last."""
        return self._firsts[step], self._firsts[step + 1]

    def run(self, item: Int) -> None:
        row = self._rows[item]
        if len(self._functions) == 1:
            self._functions[0](row)
        else:
            switch(self._groups[item], [([k], partial(f, row)) for k, f in enumerate(self._functions)], unreachable)
