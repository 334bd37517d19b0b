"""The probability that two named objects share an origin, from the draws that the chains kept."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .kept import Kept, present
from .writing import short_name

_LARGE_SHARE = 1 / 32  # of the objects: a larger group is cheaper as a row of a matrix product than pair by pair
_BATCH = 2**22  # entries, of the rows for that product


@dataclass(frozen=True, eq=False)
class SharedOrigins:
    """`probs[i, j]` is the probability that `function` has one value, other than null, at two objects.

    So the diagonal has the probability that an object has any. `shared["b1", "b2"]` looks a pair up by its labels.
    """

    function: str
    labels: tuple[str, ...] = field(repr=False)
    probs: NDArray[np.float64]
    draws: int  # how many it is estimated from, over all chains

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {label: position for position, label in enumerate(self.labels)}

    def __getitem__(self, pair: tuple[str, str]) -> float:
        first, second = pair
        if unknown := [label for label in pair if label not in self._positions]:
            raise KeyError(f"{self.function} has no argument {unknown[0]}; the first are {', '.join(self.labels[:3])}")
        return float(self.probs[self._positions[first], self._positions[second]])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.probs, dtype, copy=copy)

    def to_pandas(self) -> Any:
        from ..extras import require

        return require("pandas", "to_pandas").DataFrame(self.probs, self.labels, self.labels)


def shared_origins(worlds: Sequence[Kept | None] | None, function: str | None) -> SharedOrigins:
    found = present(worlds)
    links = found[0].links
    if not links:
        raise ValueError("this run did not record shared origins: sample with shared_origins=True")
    chosen = [n for n, link in enumerate(links) if function in (None, link.function, short_name(link.function))]
    if len(chosen) != 1:
        known = ", ".join(link.function for link in links)
        raise ValueError(f"name one of the functions that this run recorded shared origins for: {known}")
    link, first = links[chosen[0]], sum(len(earlier.labels) for earlier in links[: chosen[0]])
    rows = np.concatenate([each.shared[:, first : first + len(link.labels)] for each in found])
    if not len(rows):
        raise ValueError("this run was stopped before it recorded any shared origins")
    return SharedOrigins(link.function, link.labels, np.divide(_together(rows), len(rows), dtype=np.float64), len(rows))


def _together(rows: NDArray[np.int32]) -> NDArray[np.float32]:
    """For each two columns, in how many rows they are equal and not negative. The counts are far below 2^24."""
    size = rows.shape[1]
    counts, large = np.zeros((size, size), np.float32), list[NDArray[np.bool_]]()

    def add_large() -> None:
        members = np.array(large, np.float32).reshape(-1, size)
        np.add(counts, members.T @ members, out=counts)
        large.clear()

    for row in rows:
        values, groups, sizes = np.unique(row, return_inverse=True, return_counts=True)
        is_large = (sizes > size * _LARGE_SHARE) & (values >= 0)
        large.extend(row == values[is_large, np.newaxis])
        if len(large) * size > _BATCH:
            add_large()
        members = np.flatnonzero((row >= 0) & ~is_large[groups])
        members = members[np.argsort(row[members], kind="stable")]
        counts[members, members] += 1
        for gap in range(1, len(members)):
            is_pair = row[members[gap:]] == row[members[:-gap]]
            if not is_pair.any():
                break
            earlier, later = members[:-gap][is_pair], members[gap:][is_pair]
            counts[earlier, later] += 1
            counts[later, earlier] += 1
    if large:
        add_large()
    return counts
