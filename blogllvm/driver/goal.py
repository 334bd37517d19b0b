"""When a run is long enough."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from .defaults import PRECISION, TIME_CAP
from .estimates.summary import Summary
from .settings import Settings

_MARGIN = 1.2  # the error is itself an estimate, and a look that falls just short costs another
_LEAST_GROWTH, _DOUBTFUL_GROWTH, _MOST_GROWTH = 1.5, 2.0, 8.0

StoppedBy = Literal["draws", "seconds", "precision", "time_cap", "interrupt", "executor"]


class Verdict(NamedTuple):
    error: float  # the worst among the queries
    is_trusted: bool  # whether the run has no convergence warning


Judge = Callable[[], Verdict]  # of the draws so far


@dataclass(frozen=True)
class Goal:
    """A number of draws; or a time; or a precision, with the time as its cap."""

    draws: int | None
    seconds: float
    precision: float | None
    earlier: int = 0  # the draws of the result that the run resumes

    @staticmethod
    def of(settings: Settings, earlier: int) -> Goal:
        if settings.draws is not None:
            return Goal(settings.draws, math.inf, None, earlier)
        if settings.seconds is not None:
            return Goal(None, settings.seconds, settings.precision, earlier)
        return Goal(None, TIME_CAP, settings.precision or PRECISION, earlier)

    def first_look(self, affordable: int, fewest: int) -> int:
        """A short chain can look precise before it has found all of the posterior, so cheap draws are not spared."""
        assert self.precision is not None
        return max(_rounded(min(affordable, max(self.precision, 1e-9) ** -2)), fewest, self.earlier)

    def next_look(self, draws: int, verdict: Verdict) -> int | None:
        """How many draws to have made by then, or None if these will do. No clock enters, so a seed fixes it."""
        assert self.precision is not None
        if verdict.is_trusted and verdict.error <= self.precision:
            return None
        wanted = _MARGIN * min(verdict.error / self.precision, _MOST_GROWTH) ** 2
        least = _LEAST_GROWTH if verdict.is_trusted else _DOUBTFUL_GROWTH
        return _rounded(draws * min(max(wanted, least), _MOST_GROWTH))


def _rounded(draws: float) -> int:
    return round(float(f"{draws:.2g}"))


def worst_error(queries: Sequence[Summary]) -> float:
    """The largest standard error of a probability, or of a mean in units of its standard deviation."""
    worst = 0.0
    for query in queries:
        if query.precision is not None:
            errors = query.precision.mcse.copy()
            if query.null < 1 and (query.mean is not None or query.probs is None):  # the last series is the mean
                errors[-1] = errors[-1] / query.sd if query.sd else 0
            worst = float(np.fmax.reduce(errors, initial=worst))
    return worst
