"""How much a second chain on a second core adds."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from .problems import problem
from .processes import run_blogllvm
from .report import number, print_heading, print_table, print_text, progress, usable_cores

_SECONDS = 1


def threads(names: Sequence[str], repeats: int, folder: Path) -> None:
    rows = []
    for name in names:
        progress(f"{name}: one chain and two")
        path = problem(name, folder).path
        trials = [_trial(path, seed) for seed in range(1, repeats + 1)]
        one, threaded, apart = (median(column) for column in zip(*trials, strict=True))
        rows.append((name, number(one), f"{threaded:.2f}", f"{apart:.2f}"))
    print_heading("Threads")
    print_text(
        f"Throughput over that of one chain, in runs of {_SECONDS} s: the median of {repeats} trials. Two processes "
        "with a chain each share nothing and never wait for each other, so they show what the machine can give."
    )
    print_table(("model", "one chain's draws a second", "two chains", "two processes"), rows)
    if usable_cores() < 2:
        print_text("This machine lends only one core, so the ratio says nothing about threads.")


def _trial(path: Path, seed: int) -> tuple[float, float, float]:
    """Ratios are taken within a trial, since a machine's speed drifts."""
    threaded, one = _throughput(path, 2, seed), _throughput(path, 1, seed)
    with ThreadPoolExecutor(2) as pool:
        apart = sum(pool.map(lambda _: _throughput(path, 1, seed), range(2)))
    return one, threaded / one, apart / one


def _throughput(path: Path, chains: int, seed: int) -> float:
    report = run_blogllvm(path, "--chains", chains, "--seconds", _SECONDS, "--seed", seed)
    return float(chains * report["draws"] / report["seconds"]["sample"])
