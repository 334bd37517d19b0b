"""What comes from a user's data, kept in arrays: there may be millions of rows."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blogllvm_rt.varying import Varying

from ..library.types import BOOLEAN, Constant, Type
from ..source import Span

_FREELY_DENSE, _SPARSEST = 4096, 16


@dataclass(frozen=True, eq=False)
class Rows:
    """A function's values at distinct arguments, as constants. None is null."""

    name: str
    type: Type
    arguments: NDArray[np.int64]  # a column for each parameter
    values: NDArray[Any]
    place: Callable[[int], Span]
    times: NDArray[np.int64] | None = None  # for each row, the Timestep of the set that names its argument

    @property
    def count(self) -> int:
        return Varying(len(self.values), f"{self.name}.rows")

    def ends(self, position: int) -> tuple[int, int]:
        """The least and the greatest of one argument."""
        if not len(self.values):
            return 0, -1
        low, high = int(self.arguments[:, position].min()), int(self.arguments[:, position].max())
        return low and Varying(low, f"{self.name}.least{position}"), Varying(high, f"{self.name}.greatest{position}")

    @cached_property
    def box(self) -> tuple[tuple[int, int], ...]:
        """The lowest value of each argument, and how many there are from that to the highest."""
        return tuple((low, high - low + 1) for low, high in map(self.ends, range(self.arguments.shape[1])))

    @property
    def cell_count(self) -> int:
        return math.prod(size for _, size in self.box)

    @property
    def is_dense(self) -> bool:
        return self.cell_count <= max(_FREELY_DENSE, _SPARSEST * len(self.values))

    @property
    def value_ends(self) -> tuple[Constant, ...]:
        """The least and the greatest value, if there is any."""
        if not len(self.values):
            return ()
        ends = self.value(int(self.values.argmin())), self.value(int(self.values.argmax()))
        return tuple(
            Varying(end, f"{self.name}.end{n}") if type(end) is int and end else end for n, end in enumerate(ends)
        )

    @cached_property
    def _sorted(self) -> tuple[NDArray[Any], NDArray[np.intp]]:
        keys = _as_keys(self.arguments)
        order = np.argsort(keys, kind="stable")
        return keys[order], order

    def find(self, arguments: Sequence[Constant]) -> int | None:
        """The row that has these arguments."""
        if not arguments:
            return 0 if len(self.values) else None
        if any(argument is None or argument != int(argument) for argument in arguments):
            return None
        keys, order = self._sorted
        key = _as_keys(np.array([arguments], np.int64))[0]
        at = int(np.searchsorted(keys, key))
        return int(order[at]) if at < len(keys) and keys[at] == key else None

    def value(self, row: int) -> Constant:
        value: Constant = self.values[row].item()
        return bool(value) if self.type == BOOLEAN else value


def _as_keys(arguments: NDArray[np.int64]) -> NDArray[Any]:
    """One sortable item for each row."""
    if arguments.shape[1] == 1:
        return arguments[:, 0]
    return np.ascontiguousarray(arguments).view(f"V{arguments.itemsize * arguments.shape[1]}")[:, 0]
