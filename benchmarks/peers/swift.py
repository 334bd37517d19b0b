"""Swift, the BLOG-to-C++ compiler, with its Gibbs sampler."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from ..problems import Problem
from ..processes import Failure, execute
from ..scoring import Run

_STEPS = 2_000_000
_TIME_LIMIT = 120
METHOD = f"""Swift runs {_STEPS:,} steps of `GibbsSampler`, built with `g++ -Ofast -march=native` and timed by its own
    clock. Its samplers take no seed, so a few added lines seed their generators."""
# Left alone, two of the generators always start from the same state, and every run gives the same answer.
_SEEDING = """
static const bool seeded = [] {
  unsigned seed = std::atoi(std::getenv("SEED"));
  std::srand(seed);
  std::seed_seq spread{seed};
  swift::MCMCObject::engine.seed(spread);
  return true;
}();
"""


def sample(executable: Path, problem: Problem, seeds: int, folder: Path) -> list[Run]:
    """The runtime that Swift's output needs is looked for in `src`, beside the executable."""
    runtime = executable.parent / "src"
    if not (runtime / "random").is_dir():
        raise Failure("there is no src/random beside the executable")
    source = folder / f"{problem.name}.cpp"
    steps = ("-n", _STEPS, "--burn-in", _STEPS // 100)
    translation = execute(executable, "-e", "GibbsSampler", *steps, "-i", problem.path, "-o", source)
    if not source.exists():
        raise Failure(f"swift failed: {translation.complaint()}")
    # One translation unit parses Armadillo once, and lets g++ inline the distributions.
    includes = "".join(f'#include "random/{path.name}"\n' for path in sorted((runtime / "random").glob("*.cpp")))
    source.write_text(source.read_text() + _SEEDING + includes)
    flags = ("-Ofast", "-march=native", "-std=c++11", "-w", "-fno-access-control", "-I", runtime)
    execute("g++", *flags, source.name, "-o", problem.name, "-larmadillo", folder=folder, time_limit=_TIME_LIMIT)
    return [
        read_output(execute(folder / problem.name, environment={"SEED": str(seed)}, time_limit=_TIME_LIMIT).output)
        for seed in range(1, seeds + 1)
    ]


def read_output(output: str) -> Run:
    timing = re.search(r"sample time: ([\d.]+)s \(#iter = (\d+)\)", output)
    if not timing:
        raise Failure("the sampler printed no time")
    answers: list[dict[str, Any]] = []
    for block in output.split(">> query : ")[1:]:
        if mean := re.search(r"^Mean = (\S+)", block, re.MULTILINE):
            answers.append({"mean": float(mean[1])})
        else:
            pairs = re.findall(r"^(\S+) -> (\S+)$", block, re.MULTILINE)
            answers.append({"probs": {_label(value): float(share) for value, share in pairs}})
    return Run(float(timing[1]), int(timing[2]), answers)


def _label(value: str) -> str:
    return "null" if value.endswith("(#-1)") else value
