"""Runs a folder of models, and compares the answers of `auto` with those of likelihood weighting."""

from __future__ import annotations

import json
import math
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .processes import BLOGLLVM, Failure, execute

Report = dict[str, Any]

_LEAST_ESS = 200
_LIMIT = 5.0  # standard errors
_RARE = 10  # effective draws; a normal approximation says nothing of a value this rare
_TIME_LIMIT = 120
AGREE, DISAGREE, DOUBTED = "agrees", "disagrees", "disagrees, and `auto` warns"
UNCOMPARED, FAILED = "samples, but is not compared", "does not run"


def agreement(folder: Path, seconds: float) -> None:
    print(f"Each engine runs for {seconds:g} s with seed 1. A query is compared if `lw` has {_LEAST_ESS} effective")
    print(f"samples for it, and disagrees if a probability or a mean is over {_LIMIT:g} standard errors apart.\n")
    print("| model | outcome | notes |\n| --- | --- | --- |")
    counts: Counter[str] = Counter()
    for files in models(folder):
        print(files[0], file=sys.stderr)
        outcome, notes = _judged(files, seconds)
        counts[outcome] += 1
        names = " ".join(str(file.relative_to(folder)) for file in files)
        print(f"| {_cell(names)} | {outcome} | {_cell(notes.replace(f'{folder}/', ''))} |", flush=True)
    print("\n| outcome | models |\n| --- | --- |")
    for outcome in (AGREE, DISAGREE, DOUBTED, UNCOMPARED, FAILED):
        print(f"| {outcome} | {counts[outcome]} |")


def models(folder: Path) -> Iterator[list[Path]]:
    """A `.mblog` file is a bare model. It runs once with each `.eblog` beside it, and with all the `.qblog` files."""
    for path in sorted(folder.rglob("*")):
        if path.suffix in (".blog", ".dblog"):
            yield [path]
        elif path.suffix == ".mblog":
            queries = sorted(path.parent.glob("*.qblog"))
            for evidence in [[file] for file in sorted(path.parent.glob("*.eblog"))] or [[]]:
                yield [path, *evidence, *queries]


def _run(files: Sequence[Path], engine: str, seconds: float) -> Report:
    options = "--json", "--engine", engine, "--seconds", seconds, "--chains", 2, "--seed", 1
    report: Report = json.loads(execute(*BLOGLLVM, "run", *files, *options, time_limit=_TIME_LIMIT + seconds).output)
    return report


def _judged(files: Sequence[Path], seconds: float) -> tuple[str, str]:
    try:
        ours = _run(files, "auto", seconds)
    except Failure as failure:
        return FAILED, failure.message
    try:
        weighted = _run(files, "lw", seconds)
    except Failure as failure:
        return UNCOMPARED, f"lw: {failure.message}"
    pairs = [pair for pair in zip(ours["queries"], weighted["queries"], strict=True) if _is_usable(pair[1], weighted)]
    if not pairs:
        return UNCOMPARED, "`lw` has too few effective samples" if ours["queries"] else "it has no query"
    found = [
        note for mine, theirs in pairs for note in differences(mine, theirs, _ess(mine, ours), _ess(theirs, weighted))
    ]
    if not found:
        return AGREE, f"{len(pairs)} of {len(ours['queries'])} queries"
    is_doubted = any(warning["kind"] == "convergence" for warning in ours["warnings"])
    return DOUBTED if is_doubted else DISAGREE, "; ".join(found[:3])


def _ess(answer: Report, run: Report) -> float:
    """An answer that never varies has none of its own, and borrows the run's least."""
    known = [query["ess"] for query in ([answer] if answer["ess"] is not None else run["queries"])]
    sizes = [float(np.nanmin(np.array(size, float))) for size in known if size is not None]
    return max(min(sizes, default=run["draws"]), 1)


def _is_usable(answer: Report, run: Report) -> bool:
    is_doubted = answer["ess"] is None and any(warning["kind"] == "convergence" for warning in run["warnings"])
    return _ess(answer, run) >= _LEAST_ESS and not is_doubted


def differences(ours: Report, theirs: Report, our_ess: float, their_ess: float) -> Iterator[str]:
    """The figures of one query that lie further apart than their errors allow."""
    scale, slack = math.sqrt(1 / our_ess + 1 / their_ess), _RARE / min(our_ess, their_ess)
    chances = [answer.get("probs") or {"null": answer.get("null", 0.0)} for answer in (ours, theirs)]
    for label in sorted(chances[0].keys() | chances[1].keys()):
        first, second = (each.get(label, 0.0) for each in chances)
        spread = math.sqrt(max(first * (1 - first), second * (1 - second), 0))
        if abs(first - second) > _LIMIT * spread * scale + slack:
            yield f"P({ours['query']} = {label}) is {first:.4g} against {second:.4g}"
    if ours.get("probs") or ours.get("mean") is None or theirs.get("mean") is None:
        return
    means, sds = (np.array([answer[key] for answer in (ours, theirs)], float).reshape(2, -1) for key in ("mean", "sd"))
    allowed = _LIMIT * sds.max(axis=0) * scale + 1e-9 * abs(means).max(axis=0)
    for first, second in means.T[abs(means[0] - means[1]) > allowed]:
        yield f"the mean of {ours['query']} is {first:.4g} against {second:.4g}"


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("\\", "\\\\").replace("|", "\\|").replace("<", "&lt;")
