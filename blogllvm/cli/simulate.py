"""`blogllvm simulate`."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

from ..options import Options
from ..results.files import suffix_of
from .arguments import Request, named_file
from .output import Destination, check_suffix, file_option, note

if TYPE_CHECKING:
    from ..simulation import Simulation
    from ..simulation.tables import Drawn

_RANGE = re.compile(r"([^=]+)=\s*(?:@?(-?\d{1,15})\s*:)?\s*@?(-?\d{1,15})\s*")
_DELIMITERS = {".csv": ",", ".tsv": "\t"}
_NUMBER = "{}"  # in the name of a file, stands for the world's


@click.command(short_help="Draw data from the prior.")
@click.argument("models", metavar="MODEL...", nargs=-1, required=True)
@click.option(
    "--data", multiple=True, metavar="[NAME=]FILE", help="Data for fixed functions, as for `run`. Repeatable."
)
@click.option("--only", multiple=True, metavar="NAME", help="Write just these functions and types. Repeatable.")
@click.option("--over", multiple=True, metavar="NAME=[FROM:]TO",
              help="The range of an Integer or Timestep parameter, without TO itself. Repeatable.")  # fmt: skip
@click.option("-n", "--worlds", "count", type=click.IntRange(min=1), default=1, metavar="N", show_default=True,
              help="How many worlds to draw.")  # fmt: skip
@click.option("--seed", type=click.IntRange(0, 2**64), metavar="N", help="Fixes the worlds.  [default: a new one]")
@file_option("-o", "--output", help="Write JSON, or by its ending CSV. {} is the world's number.")
@file_option("--world", help="Also write the whole world, as `run --init` takes it.")
@click.option("--no-cache", is_flag=True, help="Neither read nor write the cache of compiled models.")
def simulate(
    models: Sequence[str],
    data: Sequence[str],
    only: Sequence[str],
    over: Sequence[str],
    count: int,
    seed: int | None,
    output: str | None,
    world: str | None,
    no_cache: bool,
) -> None:
    """Draw worlds from the prior, ignoring the evidence, and write them as data."""
    from ..data.versions import DATA_FORMAT, FORMAT_KEY
    from ..simulation import Simulation

    request, ranges = Request(models, list(map(named_file, data)), (), (), Options()), dict(map(_range, over))
    inputs = [*models, *(path for _, path in request.data)]
    if inputs.count("-") > 1:
        raise click.UsageError("standard input can be read only once")
    if world is not None and os.path.realpath(world) == os.path.realpath(output or "-"):
        raise click.UsageError("--world needs a file of its own")
    check_suffix(output or "", (".json", ".jsonl", *_DELIMITERS), "--output", also=("", ".txt"))
    check_suffix(world or "", (".json", ".jsonl"), "--world", also=("", ".txt"))
    outputs = [_Output(output, inputs, "--output", count)]
    outputs += [_Output(world, inputs, "--world", count)] if world is not None else []
    simulation = Simulation(request.inputs(), request.options, only, ranges, seed, not no_cache)
    delimiter = _DELIMITERS.get(suffix_of(output or ""))
    if delimiter and simulation.choice.headers is None:
        names = ", ".join(simulation.choice.names[:10])
        raise click.UsageError(
            f"{output} can hold one table, of single values and column vectors, but here are {names}. "
            "Write JSON, or choose functions of the same arguments with --only."
        )
    as_json = _as_json(lambda drawn: {FORMAT_KEY: DATA_FORMAT, **simulation.data(drawn)})
    forms = [_as_table(simulation, delimiter) if delimiter else as_json, _as_json(simulation.world)]
    for diagnostic in simulation.diagnostics:
        note(str(diagnostic))
    if seed is None:
        note(f"seed {simulation.seed}")
    for drawn in simulation.draw(count):
        for destination, form in zip(outputs, forms, strict=False):
            destination.add(form, drawn)
    for loss in simulation.losses:
        note(f"warning: {loss}")


def _range(text: str) -> tuple[str, range]:
    match = _RANGE.fullmatch(text)
    if match is None or not (values := range(int(match[2] or 0), int(match[3]))):
        hint = f"write NAME=COUNT or NAME=FROM:TO, with at least one value, not {text!r}"
        raise click.BadParameter(hint, param_hint="'--over'")
    return match[1].strip(), values


# What to keep of each world, and the text of a file that holds some of those.
Form = tuple[Callable[["Drawn"], Any], Callable[[list[Any]], str]]


def _as_json(take: Callable[[Drawn], Any]) -> Form:
    from ..worlds.writing import compact_json

    def text(worlds: list[Any]) -> str:
        lines = (json.dumps(each, allow_nan=False, ensure_ascii=False) for each in worlds)
        return compact_json(worlds[0]) if len(worlds) == 1 else "\n".join(lines)

    return take, text


def _as_table(simulation: Simulation, delimiter: str) -> Form:
    from ..simulation.tables import csv_text

    names, headers = simulation.choice.names, list(simulation.choice.headers or ())

    def text(worlds: list[Any]) -> str:
        numbered = ({"world": number, **row} for number, rows in enumerate(worlds) for row in rows)
        return csv_text(worlds[0] if len(worlds) == 1 else numbered, headers, delimiter)

    return lambda drawn: drawn.rows(names, headers), text


class _Output:
    """One file for all the worlds, or one for each."""

    def __init__(self, path: str | None, inputs: Sequence[str], option: str, count: int) -> None:
        paths = [path.replace(_NUMBER, str(n)) for n in range(count)] if path and _NUMBER in path else [path]
        self._destinations = [Destination(each, inputs, option) for each in reversed(paths)]
        self._share, self._waiting = count // len(paths), list[Any]()

    def add(self, form: Form, drawn: Drawn) -> None:
        take, text = form
        self._waiting.append(take(drawn))
        if len(self._waiting) == self._share:
            self._destinations.pop().write(text(self._waiting))
            self._waiting.clear()
