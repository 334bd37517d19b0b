"""The arguments and options that several commands share."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import click

from ..api import checked_options, gathered
from ..driver.defaults import OPT
from ..inputs import Inputs, read_sources
from ..options import DERIVED_MOVES, ENGINES, Options
from .output import Destination, file_option

Command = Callable[..., None]


def _all_of(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


@dataclass(frozen=True)
class Request:
    """The model that the command line asks for. Nothing is read until the usage is known to be right."""

    models: Sequence[str]
    data: Sequence[tuple[str | None, str]]
    obs: Sequence[str]
    query: Sequence[str]
    options: Options

    @property
    def paths(self) -> list[str]:
        return [*self.models, *(path for _, path in self.data)]

    def destination(self, output: str | None) -> Destination:
        return Destination(output, self.paths)

    def inputs(self) -> Inputs:
        from pathlib import Path

        data = [path if name is None else {name: Path(path)} for name, path in self.data]
        return gathered(read_sources(self.models), data or None, self.obs, self.query)


def named_file(text: str, option: str = "--data") -> tuple[str | None, str]:
    name, equals, path = text.partition("=")
    if not equals or os.path.exists(text) or os.sep in name:
        return None, text
    if not name.strip() or not path:
        raise click.BadParameter(f"write NAME=FILE or FILE, not {text!r}", param_hint=f"'{option}'")
    return name.strip(), os.path.expanduser(path)  # a shell leaves a ~ after = as it is


def _as_request(command: Command) -> Command:
    @functools.wraps(command)
    def bundled(
        models: Sequence[str], data: Sequence[str], obs: Sequence[str], query: Sequence[str], **rest: Any
    ) -> None:
        files = list(map(named_file, data))
        if [*models, *(path for _, path in files)].count("-") > 1:
            raise click.UsageError("standard input can be read only once")
        choices = {name: rest.pop(name) for name in ("engine", "general", "without", "check_moves", "nesting_limit")}
        try:
            options = checked_options(**choices)
        except ValueError as error:
            raise click.UsageError(f"--{error}") from None
        command(Request(models, files, obs, query, options), **rest)

    return bundled


statement_options = _all_of(
    click.option("--obs", multiple=True, metavar="TERM=VALUE", help="Add an observation. Repeatable."),
    click.option("--query", multiple=True, metavar="TERM", help="Add a query. Repeatable."),
)
model_options = _all_of(
    click.argument("models", metavar="MODEL...", nargs=-1, required=True),
    click.option("--data", multiple=True, metavar="[NAME=]FILE",
                 help="Data for a function or a type; without NAME, for those that the file names. Repeatable."),
    statement_options,
    click.option("--engine", type=click.Choice(ENGINES), default=Options.engine, show_default=True,
                 help="How to sample."),
    click.option("--general", is_flag=True, help="Use no result of analysis: a slow sampler to compare with."),
    click.option("--without", multiple=True, metavar="MOVE",
                 help=f"Keep `auto` from a kind of move: {', '.join(DERIVED_MOVES)}. Repeatable."),
    click.option("--check-moves", is_flag=True, help="Check each move against a recomputation from scratch."),
    click.option("--nesting-limit", type=click.IntRange(min=1), metavar="N", default=Options.nesting_limit,
                 show_default=True, help="How deeply expressions may nest."),
    _as_request,
)  # fmt: skip
build_options = _all_of(
    click.option("-O", "opt", type=click.IntRange(0, 3), metavar="LEVEL", default=OPT, show_default=True,
                 help="LLVM's optimisation level."),
    click.option("--no-cache", is_flag=True, help="Neither read nor write the cache of compiled models."),
)  # fmt: skip
output_option = file_option("-o", "--output", help="Write to FILE, not to standard output.")
json_option = click.option("--json", "as_json", is_flag=True, help="Give one JSON object.")
