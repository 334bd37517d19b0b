"""One chain of blogllvm against model-specific C and against other systems."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from . import baselines
from .peers import jags, java_blog, swift
from .problems import NAMES, Problem, problem
from .processes import Failure, run_blogllvm
from .report import number, print_heading, print_table, print_text, progress
from .scoring import MOST_RATIO, Run, Score, mean_ratio, score

_SECONDS = 0.25
_COLUMNS = ("model", "sampler", "seconds a run", "ns per update", "efficiency", "blogllvm's is")


@dataclass(frozen=True)
class Peer:
    name: str
    method: str
    problems: Sequence[str]
    sample: Callable[[Problem, int, Path], list[Run]]


def available_peers(use_jags: bool, swift_executable: Path | None, java_executable: Path | None) -> Iterator[Peer]:
    if use_jags and shutil.which("jags"):
        yield Peer("JAGS", jags.METHOD, jags.PROBLEMS, jags.sample)
    elif use_jags:
        progress("leaving out JAGS: `jags` is not on the PATH")
    if swift_executable:
        yield Peer("Swift", swift.METHOD, NAMES, partial(swift.sample, swift_executable))
    if java_executable:
        yield Peer("Java BLOG", java_blog.METHOD, NAMES, partial(java_blog.sample, java_executable))


def race(names: Sequence[str], seeds: int, engine: str, peers: Sequence[Peer], folder: Path) -> None:
    peers = [peer for peer in peers if set(peer.problems) & set(names)]
    rows, ratios, failures = [], [], []
    for name in names:
        progress(f"{name}: blogllvm and C")
        raced = problem(name, folder)
        ours, baseline = _against_baseline(raced, seeds, engine, folder)
        ratios.append(ours.efficiency / baseline.efficiency)
        rows += [_row(name, f"blogllvm `{engine}`", ours), _row(name, "model-specific C", baseline, ours)]
        for peer in (peer for peer in peers if name in peer.problems):
            progress(f"{name}: {peer.name}")
            try:
                runs = peer.sample(raced, seeds, Path(tempfile.mkdtemp(dir=folder)))
            except Failure as failure:
                failures.append((name, peer.name, f"`{failure.message.replace('`', '')}`"))
            else:
                rows.append(_row(name, peer.name, score(runs, raced.exact), ours))

    print_heading("Time to a given accuracy")
    print_text(
        f"""Efficiency is 1 / (mean squared error x seconds of warm-up and sampling), for one chain, over {seeds} seeds;
        ± gives its standard error. Twice the efficiency reaches any accuracy in half the time. A query's error is
        summed over its probabilities, or is that of its mean in posterior standard deviations. The C is built with
        `{" ".join(baselines.COMPILER)}`."""
    )
    print_table(_COLUMNS, rows)
    print_text(
        f"""The geometric mean of blogllvm's efficiency over the C's is {number(mean_ratio(ratios), 2)}, where no
        ratio counts for more than {MOST_RATIO}."""
    )
    if any("biased" in cell for row in rows for cell in row):
        print_text("A biased sampler's runs agree on a wrong answer, so its efficiency falls as they get longer.")
    for peer in peers:
        print_text(peer.method)
    if failures:
        print_table(("model", "sampler", "why it gave no result"), failures)


def _against_baseline(raced: Problem, seeds: int, engine: str, folder: Path) -> tuple[Score, Score]:
    executable = baselines.build(raced, folder)
    options = ("--engine", engine, "--chains", 1, "--seconds", _SECONDS)
    ours, theirs = [], []
    for seed in range(1, seeds + 1):  # in turns, so that a busy spell slows both
        ours.append(Run.from_json(run_blogllvm(raced.path, *options, "--seed", seed)))
        theirs.append(baselines.sample(executable, baselines.SWEEPS[raced.name], seed))
    return score(ours, raced.exact), score(theirs, raced.exact)


def _row(name: str, sampler: str, result: Score, ours: Score | None = None) -> tuple[str, ...]:
    efficiency = f"{number(result.efficiency, 2)} ± {result.relative_error:.0%}" + ", biased" * result.biased
    ratio = f"{number(ours.efficiency / result.efficiency, 2)} times" if ours else ""
    return name, sampler, number(result.seconds, 2), number(result.ns_per_update), efficiency, ratio
