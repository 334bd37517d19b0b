"""Check many random models, and report what they exercised."""

import gc
import os
import sys
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import click

from . import trials


def _guarded(trial, seed):
    try:
        return trial(seed)
    except Exception:
        return trials.Outcome("", [traceback.format_exc(limit=-4)])


@click.command(help=__doc__)
@click.option("--models", default=3000, show_default=True)
@click.option("--first", default=0, help="The first model's seed.")
@click.option("--continuous", is_flag=True, help="Run Geweke tests on models with Reals.")
@click.option("--jobs", default=os.cpu_count())
def main(models, first, continuous, jobs):
    seeds, counts, failed = range(first, first + models), Counter(), 0
    trial = partial(_guarded, trials.continuous if continuous else trials.discrete)
    gc.freeze()  # the workers need not search the modules for garbage again and again
    with ProcessPoolExecutor(jobs) as pool:
        for seed, outcome in zip(seeds, pool.map(trial, seeds), strict=True):
            counts.update(outcome.exercised)
            if outcome.faults:
                failed += 1
                print(f"FAILED seed {seed}", outcome.text, *outcome.faults[:6], sep="\n", flush=True)
            if (seed - first) % 100 == 99:
                print(f"{seed - first + 1} models, {failed} failed", file=sys.stderr)
    for name, count in sorted(counts.items()):
        print(f"{count:6} {name}")
    print(f"{models} models, {failed} failed")
    sys.exit(failed > 0)


if __name__ == "__main__":
    main()
