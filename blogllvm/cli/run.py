"""`blogllvm run`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from ..api import Model
from .arguments import Request, build_options, json_option, model_options, output_option
from .output import Destination, json_text, note

if TYPE_CHECKING:
    from ..driver.result import Result


@click.command()
@click.option("-n", "--draws", type=int, metavar="N", help="Draws for each chain.  [default: by the model's size]")
@click.option("--seconds", type=float, metavar="S", help="Wall time for warm-up and sampling, in place of --draws.")
@click.option("--warmup", type=int, metavar="N", help="Draws to discard first.  [default: about a tenth]")
@click.option("--chains", type=int, metavar="N", default=4, show_default=True, help="Independent chains.")
@click.option("--seed", type=int, metavar="N", help="With --draws, fixes the result.  [default: a new one]")
@json_option
@output_option
@click.option("--memory-limit", metavar="SIZE", help="Memory for each chain, such as 8G.  [default: up to 4G]")
@click.option("--stack-limit", metavar="SIZE", help="Stack for each chain.  [default: 1G]")
@model_options
@build_options
def run(
    request: Request,
    draws: int | None,
    seconds: float | None,
    warmup: int | None,
    chains: int,
    seed: int | None,
    as_json: bool,
    output: str | None,
    memory_limit: str | None,
    stack_limit: str | None,
    opt: int,
    no_cache: bool,
) -> None:
    """Sample a model's posterior, and answer its queries."""
    from ..driver.sampling import Interrupted, Settings

    try:
        settings = Settings(draws, seconds, warmup, chains, seed, memory_limit, stack_limit)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    destination = request.destination(output)
    as_json = as_json or (output or "").lower().endswith(".json")
    model = Model(request.inputs(), request.options, opt, cache=not no_cache)
    try:
        result = model.sample(**vars(settings))
    except Interrupted as interruption:
        _report(interruption.result, as_json, destination)
        raise
    _report(result, as_json, destination)


def _report(result: Result, as_json: bool, destination: Destination) -> None:
    from ..driver.report import result_text

    try:
        destination.write((json_text if as_json else result_text)(result.as_json()))
    finally:
        for warning in result.warnings:
            note(f"warning: {warning.message}")
