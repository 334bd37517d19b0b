"""`blogllvm run`."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from ..api import Model
from ..driver.defaults import CHAINS, PRECISION, TIME_CAP
from ..driver.stopping import ExecutorError
from .arguments import Request, build_options, json_option, model_options, output_option
from .output import Destination, json_text, note

if TYPE_CHECKING:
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
@click.option("--progress/--no-progress", default=None, help="Show a progress bar.  [default: on a terminal]")
@click.option("--scheduler", metavar="ADDRESS", help="Run the chains on the workers of this Dask scheduler.")
@click.option("--memory-limit", metavar="SIZE", help="Memory for each chain, such as 8G.  [default: up to 4G]")
@click.option("--stack-limit", metavar="SIZE", help="Stack for each chain.  [default: 1G]")
@model_options
@build_options
def run(
    request: Request, as_json: bool, output: str | None, scheduler: str | None, opt: int, no_cache: bool, **choices: Any
) -> None:
    """Sample a model's posterior, and answer its queries."""
    from ..driver.settings import Settings

    try:
        settings = Settings(**choices)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    destination = request.destination(output)
    as_json = as_json or (output or "").lower().endswith(".json")
    model = Model(request.inputs(), request.options, opt, cache=not no_cache)
    with ExitStack() as stack:
        if scheduler is not None:
            from .cluster import connected

            settings = replace(settings, executor=stack.enter_context(connected(scheduler)))
        try:
            result = model._sample(settings)
        except ExecutorError as error:
            if error.result is not None:
                _report(error.result, as_json, destination)
            raise
        _report(result, as_json, destination)
        if result.stopped_by == "interrupt":
            raise KeyboardInterrupt


def _report(result: Result, as_json: bool, destination: Destination) -> None:
    from ..results.report import result_text

    try:
        destination.write((json_text if as_json else result_text)(result.as_json()))
    finally:
        for warning in result.warnings:
            note(f"warning: {warning.message}")
