"""Time to a given accuracy: efficiency is 1 / (mean squared error x seconds)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, geometric_mean, stdev
from typing import Any

Answer = Mapping[str, Any]  # `probs`, or `mean`; an exact one has `sd` beside its `mean`

MOST_RATIO = 20  # so that one model solved exactly cannot carry a mean
_LEAST_ERROR = 1e-18
# Of independent, unbiased runs, the average has about 1 / runs of one run's squared error.
_BIASED_SHARE, _RUNS_TO_SEE_BIAS = 0.6, 10


@dataclass(frozen=True)
class Run:
    """One chain with one seed."""

    seconds: float  # warm-up and sampling
    updates: int
    answers: Sequence[Answer]

    @classmethod
    def from_json(cls, report: Mapping[str, Any]) -> Run:
        """From what `blogllvm run --json` or a baseline prints."""
        seconds = report["seconds"]
        return cls(seconds.get("warmup", 0) + seconds["sample"], report["updates"], report["queries"])


@dataclass(frozen=True)
class Score:
    efficiency: float
    relative_error: float  # the standard error of the efficiency, as a share of it
    seconds: float  # of one run
    ns_per_update: float
    biased: bool  # the runs agree on a wrong answer, so the efficiency would fall in longer ones


def squared_error(answer: Answer, exact: Answer) -> float:
    """Summed over a discrete query's values; of a mean, in posterior standard deviations."""
    if "probs" in exact:
        got, wanted = answer["probs"], exact["probs"]
        return math.fsum((got.get(value, 0) - wanted.get(value, 0)) ** 2 for value in {*got, *wanted})
    return float(((answer["mean"] - exact["mean"]) / exact["sd"]) ** 2)


def score(runs: Sequence[Run], exact: Sequence[Answer]) -> Score:
    errors = [_mean_squared_error(run.answers, exact) for run in runs]
    error, seconds = max(fmean(errors), _LEAST_ERROR), fmean(run.seconds for run in runs)
    pooled = [_average([run.answers[index] for run in runs], wanted) for index, wanted in enumerate(exact)]
    return Score(
        efficiency=1 / (error * seconds),
        relative_error=stdev(errors) / math.sqrt(len(runs)) / error,
        seconds=seconds,
        ns_per_update=1e9 * seconds / max(1, fmean(run.updates for run in runs)),
        biased=len(runs) >= _RUNS_TO_SEE_BIAS and _mean_squared_error(pooled, exact) > _BIASED_SHARE * error,
    )


def mean_ratio(ratios: Iterable[float]) -> float:
    return geometric_mean(min(ratio, MOST_RATIO) for ratio in ratios)


def _mean_squared_error(answers: Sequence[Answer], exact: Sequence[Answer]) -> float:
    return fmean(squared_error(answer, wanted) for answer, wanted in zip(answers, exact, strict=True))


def _average(answers: Sequence[Answer], exact: Answer) -> Answer:
    if "probs" not in exact:
        return {"mean": fmean(answer["mean"] for answer in answers)}
    values = {value for answer in answers for value in answer["probs"]}
    return {"probs": {value: fmean(answer["probs"].get(value, 0) for answer in answers) for value in values}}
