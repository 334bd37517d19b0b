"""Java BLOG 0.10, with its Metropolis-Hastings sampler."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Sequence
from pathlib import Path

from ..problems import Problem
from ..processes import Failure, execute
from ..scoring import Answer, Run

_STEPS = 30_000
_TIME_LIMIT = 300
METHOD = f"Java BLOG runs {_STEPS:,} steps of `MHSampler`, seeded and timed by its own clock."


def sample(executable: Path, problem: Problem, seeds: int, folder: Path) -> list[Run]:
    results = folder / "results.json"
    options = ("--randomize", "--sampler", "blog.sample.MHSampler", "--num_samples", _STEPS, "--burn_in", _STEPS // 100)
    reports = ("--interval", _STEPS, "--query_report_interval", _STEPS, "--output", results)
    runs = []
    for _ in range(seeds):
        results.unlink(missing_ok=True)
        finished = execute(executable, *options, *reports, problem.path, time_limit=_TIME_LIMIT)
        if not results.exists():
            raise Failure(f"{executable.name} failed: {finished.complaint()}")
        runs.append(read_output(finished.output, results.read_text(), problem.exact))
    return runs


def read_output(output: str, results: str, exact: Sequence[Answer]) -> Run:
    """The exact answers only say which queries are Reals, since the results give every value as text."""
    reports = re.findall(r"Samples done: (\d+)\.\s+Time elapsed: (\S+) s", output)
    if not reports:
        raise Failure("the sampler printed no time")
    answers: list[Answer] = []
    for (_, entries), wanted in zip(json.loads(results), exact, strict=True):
        largest = max(log_weight for _, log_weight in entries)
        weights = {value: math.exp(log_weight - largest) for value, log_weight in entries}
        if "probs" not in wanted:
            weights.pop("null", None)
        total = sum(weights.values())
        if "probs" in wanted:
            answers.append({"probs": {value: weight / total for value, weight in weights.items()}})
        elif total:
            answers.append({"mean": sum(float(value) * weight for value, weight in weights.items()) / total})
        else:
            raise Failure("a Real query was null in every sample")
    steps, seconds = reports[-1]
    return Run(float(seconds), int(steps), answers)
