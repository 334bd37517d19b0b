"""`blogllvm check` and `blogllvm explain`."""

from __future__ import annotations

import click

from ..results.files import json_text, suffix_of
from .arguments import Request, json_option, model_options, output_option
from .output import TEXT_SUFFIXES, OutputError, check_suffix, note

_PICTURES = ("svg", "png", "pdf")
_DOT_SUFFIXES = ("", "dot", "gv", "txt")


@click.command(short_help="Report errors and warnings without running.")
@model_options
def check(request: Request) -> None:
    """Report the errors and warnings of a model and its data, without running it."""
    for warning in request.inputs().compile(request.options).warnings:
        note(str(warning))


@click.command(short_help="Say what analysis found, or draw the model.")
@json_option
@click.option("--graph", is_flag=True, help="Draw the model: Graphviz's DOT, or with -o a .svg, .png or .pdf file.")
@output_option
@model_options
def explain(request: Request, as_json: bool, graph: bool, output: str | None) -> None:
    """Say what analysis found about each family, and the move chosen for it."""
    suffix = suffix_of(output or "")[1:]
    graph, as_json = graph or suffix in (*_PICTURES, "dot", "gv"), as_json or suffix == "json"
    if graph and as_json:
        raise click.UsageError("give --json or a graph, not both")
    if graph and suffix not in (*_PICTURES, *_DOT_SUFFIXES):
        raise click.BadParameter(f"a graph goes in a .svg, .png, .pdf or .dot file, not .{suffix}", param_hint="'-o'")
    if not graph and not as_json:
        check_suffix(
            output or "", (".json", ".dot", *(f".{kind}" for kind in _PICTURES), ".txt"), "-o", also=TEXT_SUFFIXES
        )
    destination = request.destination(output)
    if graph:
        dot = request.inputs().graph(request.options)
        destination.write(_picture(dot, suffix) if suffix in _PICTURES else dot)
    else:
        explanation = request.inputs().explain(request.options)
        destination.write(json_text(explanation.as_json()) if as_json else explanation.text())


def _picture(dot: str, kind: str) -> bytes:
    import subprocess

    try:
        done = subprocess.run(["dot", f"-T{kind}"], input=dot.encode(), capture_output=True)
    except OSError:
        install = "`apt install graphviz`, `brew install graphviz` or `conda install graphviz`"
        raise OutputError(
            f"error: a picture needs Graphviz's `dot` program: {install}. A .dot file does not."
        ) from None
    if done.returncode != 0:
        raise OutputError(f"error: Graphviz could not draw the graph: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout
