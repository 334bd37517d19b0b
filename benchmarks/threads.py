"""How much a second chain on a second core adds."""

from __future__ import annotations

from collections.abc import Sequence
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
        pairs = [(_throughput(path, 1, seed), _throughput(path, 2, seed)) for seed in range(1, repeats + 1)]
        one, two = (median(column) for column in zip(*pairs, strict=True))
        rows.append((name, number(one), number(two), f"{two / one:.2f}"))
    print_heading("Threads")
    print_text(f"Draws a second over all chains, in runs of {_SECONDS} s after warm-up: the median of {repeats}.")
    print_table(("model", "one chain", "two chains", "ratio"), rows)
    if usable_cores() < 2:
        print_text("This machine lends only one core, so the ratio says nothing about threads.")


def _throughput(path: Path, chains: int, seed: int) -> float:
    report = run_blogllvm(path, "--chains", chains, "--seconds", _SECONDS, "--seed", seed)
    return float(chains * report["draws"] / report["seconds"]["sample"])
