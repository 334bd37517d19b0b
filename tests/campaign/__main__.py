"""Check many random models, and report what they exercised."""

import gc
import itertools
import multiprocessing
import os
import resource
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import click

import blogllvm
from tests.random_models import KINDS, kind_of

from . import trials

_MOST_SECONDS = 120  # of processor time for one model


def _send(trial, seed, pipe):
    resource.setrlimit(resource.RLIMIT_CPU, (_MOST_SECONDS, _MOST_SECONDS))
    pipe.send(trial(seed))


def _isolated(trial, seed):
    """In a process of its own, a crash or a hang is one model's fault, and no garbage need be collected."""
    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=_send, args=(trial, seed, writer))
    process.start()
    writer.close()
    try:
        return reader.recv()
    except EOFError:
        process.join()
        return trials.Outcome("", [f"the process crashed or ran out of time, with status {process.exitcode}"])
    finally:
        process.join()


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
@click.option("--kind", type=click.Choice(KINDS), help="Take only the seeds of one generator.")
@click.option("--jobs", default=os.cpu_count())
def main(models, first, continuous, kind, jobs):
    wanted = (
        seed for seed in range(first, first + 100 * models + 1000) if kind in (None, kind_of(seed, joint=continuous))
    )
    seeds, counts, failed = list(itertools.islice(wanted, models)), Counter(), 0
    trial = partial(_isolated, trials.continuous if continuous else trials.discrete)
    blogllvm.compile("query 1;", opt=0, cache=False).sample(1)  # every process then has the compiler loaded
    gc.disable()
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("fork")) as pool:
        for done, (seed, outcome) in enumerate(zip(seeds, pool.map(trial, seeds), strict=True), 1):
            counts.update(outcome.exercised)
            if outcome.faults:
                failed += 1
                print(f"FAILED seed {seed}", outcome.text, *outcome.faults[:6], sep="\n", flush=True)
            elif {"run auto: missed, and warned", "run auto beside lw: missed, and warned"} & outcome.exercised:
                print(f"seed {seed}: auto missed, and warned", flush=True)
            if done % 100 == 0:
                print(f"{done} models, {failed} failed", file=sys.stderr)
    _report(counts)
    print(f"{models} models, {failed} failed")
    sys.exit(failed > 0)


if __name__ == "__main__":
    main()
