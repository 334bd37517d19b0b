"""How costs grow with the data."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from .problems import mixture_points, mixture_text, radar_text
from .processes import BLOGLLVM, execute, run_blogllvm
from .report import number, print_heading, print_table, print_text, progress

_POINTS = (10_000, 100_000)
_BLIPS = (60, 600, 6_000)
_SECONDS = 2
_RADAR_WARMUP = 50  # sweeps, for the number of aircraft to settle
_RADAR_WORK = 300_000  # sweeps x blips

Figures = dict[str, float]  # by column


@dataclass(frozen=True)
class Pace:
    updates_per_sweep: float
    ms_per_sweep: float
    ns_per_update: float


def pace(report: Mapping[str, Any], shorter: Mapping[str, Any] | None = None) -> Pace:
    """Of one chain after warm-up. Its `updates` include warm-up's, which a shorter run with the same seed cancels."""
    updates = report["updates"] / (report["draws"] + report["warmup"])
    if shorter:
        updates = (report["updates"] - shorter["updates"]) / (report["draws"] - shorter["draws"])
    seconds = report["seconds"]["sample"] / report["draws"]
    return Pace(updates, 1e3 * seconds, 1e9 * seconds / updates)


def scaling(repeats: int, folder: Path) -> None:
    mixtures, radars = {}, {}
    for points in _POINTS:
        progress(f"the mixture at {points:,} points")
        path = folder / f"mixture-{points}.blog"
        path.write_text(mixture_text(mixture_points(points)))
        ir = execute(*BLOGLLVM, "compile", path, "--emit-ir")
        size = {"IR lines": len(ir.lines), "IR bytes": len(ir.output.encode())}
        mixtures[points] = {**size, **_medians(_mixture_figures, path, repeats)}
    for blips in _BLIPS:
        progress(f"radar at {blips:,} blips")
        path = folder / f"radar-{blips}.blog"
        path.write_text(radar_text(blips))
        radars[blips] = _medians(partial(_radar_figures, _RADAR_WORK // blips), path, repeats)

    print_heading("Scaling")
    print_text(
        f"""Each figure is the median of {repeats} runs of one chain. The mixture samples for {_SECONDS} s. It is
        compiled from an empty cache, and its memory is the peak of the process that compiles and samples."""
    )
    small, large = (mixtures[points] for points in _POINTS)
    growth = ["growth", *(f"{large[column] / small[column]:.2f}" for column in small)]
    print_table(["points", *small], [*_rows(mixtures), growth])
    print_text(
        f"""Radar's rates of aircraft and clutter grow in proportion to its blips, and every sixth blip flickers. Sweeps
        are timed after {_RADAR_WARMUP} of warm-up."""
    )
    print_table(["blips", *radars[_BLIPS[0]]], _rows(radars))


def _mixture_figures(path: Path, seed: int) -> Figures:
    cache = {"BLOGLLVM_CACHE_DIR": tempfile.mkdtemp(dir=path.parent)}
    options = ("--json", "--chains", 1, "--seconds", _SECONDS, "--seed", seed)
    finished = execute(*BLOGLLVM, "run", path, *options, environment=cache)
    report = json.loads(finished.output)
    return {
        "ns per update": pace(report).ns_per_update,
        "seconds to compile": report["seconds"]["compile"],
        "peak MB": finished.peak_bytes / 1e6,
    }


def _radar_figures(draws: int, path: Path, seed: int) -> Figures:
    options = ("--chains", 1, "--seed", seed)
    unwarmed = run_blogllvm(path, *options, "--warmup", 0, "--draws", 1)
    sweeps = pace(*(run_blogllvm(path, *options, "--warmup", _RADAR_WARMUP, "--draws", count) for count in (draws, 1)))
    return {
        "updates per sweep": sweeps.updates_per_sweep,
        "ns per update": sweeps.ns_per_update,
        "ms per sweep": sweeps.ms_per_sweep,
        "ms to the first world": 1e3 * unwarmed["seconds"]["warmup"],
    }


def _medians(measure: Callable[[Path, int], Figures], path: Path, repeats: int) -> Figures:
    trials = [measure(path, seed) for seed in range(1, repeats + 1)]
    return {column: median(trial[column] for trial in trials) for column in trials[0]}


def _rows(sizes: Mapping[int, Figures]) -> list[Sequence[str]]:
    return [
        [f"{size:,}", *(f"{value:,}" if isinstance(value, int) else number(value) for value in figures.values())]
        for size, figures in sizes.items()
    ]
