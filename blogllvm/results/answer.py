"""The posterior of one query."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

NULL_LABEL = "null"
HIGHEST_RHAT = 1.01
LOWEST_ESS = 400
_WHOLE_NUMBERS = ("Integer", "Timestep")
_REALS = ("Real", "RealMatrix")
_ROUNDING = 1e-12  # in a sum of probabilities


@dataclass(frozen=True, eq=False)
class Answer:
    """The posterior of one query. A figure that is not defined is None."""

    query: str
    type: str
    probs: dict[str, float] | None
    mean: Any  # a float, or for a matrix a list of rows
    sd: Any
    null: float  # the probability of null
    mcse: float | None
    ess: float | None
    rhat: float | None
    _read_draws: Callable[[], NDArray[Any]] = field(repr=False)

    @cached_property
    def draws(self) -> NDArray[Any]:
        """The thinned trace, as chains x stored draws. Objects and sets are their labels, and a null number is NaN."""
        return self._read_draws()

    def quantile(self, q: float | Sequence[float]) -> Any:
        """The least value at or under which lies a share `q` of the values that are not null; NaN if there are none.

        Several shares give an array, and a matrix gives one figure for each entry. Whole numbers use `probs`, and so
        all draws; the rest use the stored draws.
        """
        if not is_numeric(self):
            raise TypeError(f"{self.query} is of type {self.type}, which has no quantiles; see its probs")
        shares = np.asarray(q, np.float64)
        if not ((shares >= 0) & (shares <= 1)).all():
            raise ValueError(f"q must lie between 0 and 1, not {q}")
        if self.probs:
            values, masses = whole_numbers(self.probs)
            ends = np.cumsum(masses)
            places = np.searchsorted(ends, (shares - _ROUNDING) * masses.sum())
        else:
            values = sorted_draws(self)
            places = np.maximum(np.ceil((shares - _ROUNDING) * len(values)).astype(np.int64) - 1, 0)
        found = values[places] if len(values) else np.full(shares.shape + values.shape[1:], np.nan)
        return found if np.ndim(found) else found.item()

    def as_json(self) -> dict[str, Any]:
        report: dict[str, Any] = {"query": self.query, "type": self.type}
        if self.type not in _REALS:
            report["probs"] = None if self.probs is None else dict(self.probs)
        if is_numeric(self):
            report |= {"mean": self.mean, "sd": self.sd}
        if self.probs is None and self.null > 0:
            report["null"] = self.null
        return report | {"mcse": self.mcse, "ess": self.ess, "rhat": self.rhat}

    def __getstate__(self) -> dict[str, Any]:
        """The draws themselves, without the run that they are read from."""
        return {**vars(self), "_read_draws": partial(np.asarray, self.draws)}

    def __str__(self) -> str:
        from .report import answer_text

        return answer_text(self)

    def _repr_html_(self) -> str:
        from .notebook import answer_html

        return answer_html(self)


def is_numeric(answer: Answer) -> bool:
    return answer.type in _WHOLE_NUMBERS + _REALS


def is_matrix(answer: Answer) -> bool:
    return answer.type == "RealMatrix"


def is_whole(answer: Answer) -> bool:
    return answer.type in _WHOLE_NUMBERS


def whole_numbers(probs: dict[str, float]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The values other than null, in order, and their probabilities."""
    pairs = sorted((int(label.removeprefix("@")), p) for label, p in probs.items() if label != NULL_LABEL)
    return np.array([value for value, _ in pairs], np.int64), np.array([p for _, p in pairs], np.float64)


def sorted_draws(answer: Answer) -> NDArray[Any]:
    """A numeric query's stored draws from all chains, less the nulls. Each entry of a matrix is sorted alone."""
    chains, stored, *shape = answer.draws.shape
    pooled = answer.draws.reshape(chains * stored, *shape)
    return np.sort(pooled[~np.isnan(pooled).any(axis=tuple(range(1, pooled.ndim)))], axis=0)
