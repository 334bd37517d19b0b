"""Time and memory of the large open-universe worlds, at a tenth of their size and at full size."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Sequence
from pathlib import Path

from .processes import BLOGLLVM, execute
from .report import number, print_heading, print_table, print_text, progress
from .worlds import WORLDS
from .worlds.world import RIVAL, World

_SCALES = (0.1, 1.0)
_CHAINS = 2

Costs = dict[str, float | None]  # by column


def large(names: Sequence[str], seconds: float, folder: Path) -> None:
    answers, costs = [], []
    for name in names:
        trials = []
        for scale in _SCALES:
            world = WORLDS[name](scale)
            progress(f"{name} with {len(world.origins):,} observations")
            answer, cost = _run(world, seconds, Path(tempfile.mkdtemp(dir=folder)))
            size = [name, f"{len(world.origins):,}"]
            answers.append([*size, f"{world.ambiguous:.0%}", f"{world.objects:,}", *answer])
            costs.append([*size, *map(_figure, cost.values())])
            trials.append(cost)
        pairs = zip(trials[0].values(), trials[-1].values(), strict=True)
        costs.append([name, "growth", *(_figure(full / tenth if tenth and full else None) for tenth, full in pairs)])

    print_heading("Large worlds")
    print_text(
        f"""Each row is one run of {_CHAINS} chains for {seconds:g} s, on CSV files, from an empty cache. An observation
        is ambiguous if two origins have probability above {RIVAL} even given the true objects and attributes. The
        estimate, R-hat and effective draws are of the number of objects. Memory is the peak of the process that binds,
        compiles and samples."""
    )
    print_table(["world", "observations", "ambiguous", "objects", "estimate", "sd", "R-hat", "warns"], answers)
    print_table(["world", "observations", *trials[0]], costs)


def _run(world: World, seconds: float, folder: Path) -> tuple[list[str], Costs]:
    options = ("--json", "--chains", _CHAINS, "--seconds", seconds, "--seed", 1)
    cache = {"BLOGLLVM_CACHE_DIR": str(folder / "cache")}
    finished = execute(*BLOGLLVM, "run", *world.save(folder), *options, environment=cache)
    report = json.loads(finished.output)
    count, times = report["queries"][0], report["seconds"]
    warns = any(warning["kind"] == "convergence" for warning in report["warnings"])
    answer = [_figure(count["mean"], 4), _figure(count["sd"], 2), _figure(count["rhat"]), "yes" if warns else "no"]
    return answer, {
        "seconds to compile": times["compile"],
        "seconds to warm up": times["warmup"],
        "ms per sweep": 1e3 * times["sample"] / report["draws"],
        "ms per effective draw": 1e3 * times["sample"] / count["ess"] if count["ess"] else None,
        "peak MB": finished.peak_bytes / 1e6,
    }


def _figure(value: float | None, digits: int = 3) -> str:
    return "-" if value is None else number(value, digits)
