"""Samplers in C, each written for one model: the speed that generated code should reach."""

from __future__ import annotations

import json
from pathlib import Path

from ..network import read_network
from ..problems import Problem, mixture_points
from ..processes import execute
from ..scoring import Run
from .tabulated import sampler_source

COMPILER = ("gcc", "-Ofast", "-march=native")
# About a quarter of a second each.
SWEEPS = {"alarm": 2_700_000, "radar": 1_300_000, "urn-weights": 400_000, "pond": 2_300_000, "mixture": 3_000}
_SOURCES = Path(__file__).parent


def build(problem: Problem, folder: Path) -> Path:
    source, executable = _SOURCES / f"{problem.name}.c", folder / f"{problem.name}-baseline"
    if problem.name == "alarm":
        source = folder / "alarm.c"
        source.write_text(sampler_source(read_network(problem.path)))
    elif problem.name == "mixture":
        (folder / "points.h").write_text(",".join(map(str, mixture_points())))
    execute(*COMPILER, "-I", _SOURCES, "-I", folder, source, "-o", executable, "-lm")
    return executable


def sample(executable: Path, sweeps: int, seed: int) -> Run:
    return Run.from_json(json.loads(execute(executable, sweeps, seed).output))
