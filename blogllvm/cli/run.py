"""`blogllvm run`."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from ..api import Model
from ..driver.defaults import CHAINS, PRECISION, TIME_CAP
from ..driver.executors.error import ExecutorError
from ..results.files import DRAWS_SUFFIXES, suffix_of
from .arguments import Request, build_options, json_option, model_options
from .delivery import Delivery, output_option, plot_option
from .output import file_option, note
from .worlds import WorldFiles, world_options

if TYPE_CHECKING:
    from ..jit.modules import UserModule
    from ..results.result import Result


@click.command()
@click.option("--precision", type=float, metavar="P",
              help="Sample until every standard error is within P: of a probability, or of a mean in standard "
                   f"deviations.  [default: {PRECISION}, for at most {TIME_CAP:g} seconds]")  # fmt: skip
@click.option("--seconds", type=float, metavar="S", help="Sample for this long; with --precision, at most this long.")
@click.option("-n", "--draws", type=int, metavar="N", help="Make this many draws for each chain.")
@click.option("--warmup", type=int, metavar="N", help="Draws to discard first.  [default: about a tenth]")
@click.option("--chains", type=int, metavar="N", default=CHAINS, show_default=True, help="Independent chains.")
@click.option("--seed", type=int, metavar="N", help="Fixes the result, unless time stops it.  [default: a new one]")
@json_option
@output_option
@plot_option
@click.option("--profile", is_flag=True, help="Also report each move's time, and how often it changed the world.")
@file_option("--ir", "ir_file", help="Run this LLVM module, an edit of what compile --emit-ir gave.")
@click.option("--progress/--no-progress", default=None, help="Show a progress bar.  [default: on a terminal]")
@click.option("--scheduler", metavar="ADDRESS", help="Run the chains on the workers of this Dask scheduler.")
@click.option("--memory-limit", metavar="SIZE", help="Memory for each chain, such as 8G.  [default: up to 4G]")
@click.option("--stack-limit", metavar="SIZE", help="Stack for each chain.  [default: 1G]")
@world_options
@model_options
@build_options
def run(
    request: Request,
    worlds: WorldFiles,
    as_json: bool,
    output: str | None,
    plot: str | None,
    ir_file: str | None,
    scheduler: str | None,
    opt: int,
    no_cache: bool,
    **choices: Any,
) -> None:
    """Sample a model's posterior, and answer its queries."""
    from ..driver.settings import Settings

    choices["store_all"] = choices["draws"] is not None and suffix_of(output or "") in DRAWS_SUFFIXES
    try:
        settings = Settings(init=worlds.init, shared_origins=worlds.shared_origins, **choices)
        options = settings.options_from(request.options)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    inputs = [*request.paths, *filter(None, [ir_file])]
    # A saved result may replace the one that the run started from, but nothing else may replace a world.
    delivery = Delivery(
        output, plot, as_json, [*inputs, *(path for path in worlds.starts if suffix_of(path) != ".npz")]
    )
    worlds.check(request, inputs)
    model = Model(request.inputs(), options, opt, cache=not no_cache, module=_edited(ir_file))
    with ExitStack() as stack:
        if scheduler is not None:
            from .cluster import connected

            settings = replace(settings, executor=stack.enter_context(connected(scheduler)))
        try:
            result = model._sample(settings)
        except ExecutorError as error:
            if error.result is not None:
                _hand_over(error.result, delivery, worlds)
            raise
        except KeyboardInterrupt:
            note("There are no answers: no draw had been recorded yet.")
            raise
        _hand_over(result, delivery, worlds)
        if result.stopped_by == "interrupt":
            raise KeyboardInterrupt


def _hand_over(result: Result, delivery: Delivery, worlds: WorldFiles) -> None:
    try:
        delivery.deliver(result)
    finally:
        worlds.write(result)


def _edited(path: str | None) -> UserModule | None:
    if path is None:
        return None
    from ..jit.modules import UserModule

    return UserModule.read(path)
