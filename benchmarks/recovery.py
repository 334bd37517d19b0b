"""Whether chains on the large worlds agree, and find the generated truth as well as chains that start there."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

import blogllvm

from .report import number, print_heading, print_table, print_text, progress
from .worlds import WORLDS
from .worlds.world import World

_RUNS = (("auto", "its own"), ("auto", "the truth"), ("gibbs", "its own"))


def recovery(names: Sequence[str], seconds: float) -> None:
    rows = []
    for name in names:
        world = WORLDS[name](1.0)
        for engine, start in _RUNS:
            progress(f"{name} under {engine}, from {start}")
            rows.append([name, f"`{engine}`", start, *_run(world, engine, start == "the truth", seconds)])
    print_heading("Recovering the truth")
    print_text(
        f"""Each row is one run of four chains for {seconds:g} s, at full size. The estimate and R-hat are of the number
        of objects. Precision and recall are of the pairs of observations that share an origin, in a typical draw. They
        stay far below 1 for any sampler, since the data are ambiguous."""
    )
    print_table(["world", "engine", "start", "objects", "estimate", "R-hat", "precision", "recall", "warns"], rows)


def _run(world: World, engine: str, from_truth: bool, seconds: float) -> list[str]:
    model = blogllvm.load(world.model, data=world.data, engine=engine)
    result = model.sample(seconds=seconds, seed=1, init=world.truth() if from_truth else None, shared_origins=True)
    shared, count = result.shared_origins(world.link), result[0]
    rows = {label: row for row, label in enumerate(world.labels)}
    scores = pair_scores(shared.probs, world.origins[[rows[label] for label in shared.labels]])
    return [
        f"{world.objects:,}",
        f"{number(count.mean, 4)} ± {number(count.sd, 2)}",
        "-" if count.rhat is None else f"{count.rhat:.3f}",
        *(f"{score:.3f}" for score in scores),
        "yes" if any(warning.kind == "convergence" for warning in result.warnings) else "no",
    ]


def pair_scores(shared: NDArray[np.float64], origins: NDArray[np.int64]) -> tuple[float, float]:
    """The expected true pairs in a draw: as a share of its pairs, and of all true ones. Clutter is in no pair."""
    is_true = (origins[:, np.newaxis] == origins) & (origins >= 0)
    np.fill_diagonal(is_true, False)
    found = shared[is_true].sum()
    return float(found / (shared.sum() - shared.trace())), float(found / is_true.sum())
