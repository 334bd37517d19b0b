"""Check many random models, and report what they exercised."""

import gc
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import click

from . import trials


def _without_collection(trial, seed):
    """Compiling makes many objects that all live to its end, so garbage is sought only between models."""
    gc.disable()
    try:
        return trial(seed)
    finally:
        gc.collect()


def _report(counts):
    for name, count in sorted(counts.items()):
        print(f"{count:6} {name}")
    if runs := counts["run auto"]:
        matched, warned = counts["run auto: matched"], counts["run auto: matched, and warned"]
        print(
            f"auto matched the oracle on {(matched + warned) / runs:.1%} of {runs} models, "
            f"and on {matched / runs:.1%} with no warning. It missed and warned on "
            f"{counts['run auto: missed, and warned']}, and missed with no warning on {counts['run auto: missed']}."
        )


@click.command(help=__doc__)
@click.option("--models", default=3000, show_default=True)
@click.option("--first", default=0, help="The first model's seed.")
@click.option("--continuous", is_flag=True, help="Run Geweke tests on models with Reals.")
@click.option("--jobs", default=os.cpu_count())
def main(models, first, continuous, jobs):
    seeds, counts, failed = range(first, first + models), Counter(), 0
    trial = partial(_without_collection, trials.continuous if continuous else trials.discrete)
    gc.freeze()  # the workers need not search the modules for garbage again and again
    with ProcessPoolExecutor(jobs) as pool:
        for seed, outcome in zip(seeds, pool.map(trial, seeds), strict=True):
            counts.update(outcome.exercised)
            if outcome.faults:
                failed += 1
                print(f"FAILED seed {seed}", outcome.text, *outcome.faults[:6], sep="\n", flush=True)
            elif "run auto: missed, and warned" in outcome.exercised:
                print(f"seed {seed}: auto missed, and warned", flush=True)
            if (seed - first) % 100 == 99:
                print(f"{seed - first + 1} models, {failed} failed", file=sys.stderr)
    _report(counts)
    print(f"{models} models, {failed} failed")
    sys.exit(failed > 0)


if __name__ == "__main__":
    main()
