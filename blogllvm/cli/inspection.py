"""`blogllvm check` and `blogllvm explain`."""

from __future__ import annotations

import click

from .arguments import Request, json_option, model_options, output_option
from .output import json_text, note


@click.command()
@model_options
def check(request: Request) -> None:
    """Report the errors and warnings of a model and its data, without running it."""
    for warning in request.inputs().compile(request.options).warnings:
        note(str(warning))


@click.command()
@json_option
@output_option
@model_options
def explain(request: Request, as_json: bool, output: str | None) -> None:
    """Say what analysis found about each family, and the move chosen for it."""
    destination = request.destination(output)
    explanation = request.inputs().explain(request.options)
    destination.write(json_text(explanation.as_json()) if as_json else explanation.text())
