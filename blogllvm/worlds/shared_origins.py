"""The probability that two named objects share an origin, from the draws that the chains kept."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..names import short_name
from .kept import Kept, present

_BATCH = 255  # rows, so that a byte holds a count
_UNEQUAL = -2  # to every word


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
    probs = _together(rows)
    probs /= len(rows)
    return SharedOrigins(link.function, link.labels, probs, len(rows))


def _together(rows: NDArray[np.int32]) -> NDArray[np.float64]:
    """For each two columns, in how many rows they are equal and not negative.

    Comparing all in vector registers is as fast as listing the pairs of small groups, and large ones cost no more.
    """
    size, narrowest = rows.shape[1], np.int16 if rows.max(initial=0) < 2**15 else np.int32
    counts = np.zeros((size, size))
    for start in range(0, len(rows), _BATCH):
        batch: NDArray[Any] = rows[start : start + _BATCH].astype(narrowest)
        for column, own in enumerate(np.where(batch < 0, _UNEQUAL, batch).T):
            is_equal = batch[:, column:] == own[:, np.newaxis]
            counts[column, column:] += is_equal.view(np.uint8).sum(axis=0, dtype=np.uint8)
    for column in range(size):
        counts[column:, column] = counts[column, column:]
    return counts
