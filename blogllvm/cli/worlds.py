"""The options of `run` that read and write worlds."""

from __future__ import annotations

import functools
import io
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import click

from ..results.files import suffix_of
from ..worlds.requests import THE_ONLY, WITHOUT_WORLD
from .arguments import Request, named_file
from .output import Destination, check_suffix, file_option

if TYPE_CHECKING:
    from ..results.result import Result

_TABLES = (".csv", ".tsv", ".json", ".npz")


@dataclass
class WorldFiles:
    starts: Sequence[str]
    world: str | None
    shared: Sequence[tuple[str | None, str]]
    _destinations: dict[str, Destination] = field(default_factory=dict)

    @property
    def init(self) -> list[str] | None:
        return list(self.starts) or None

    @property
    def shared_origins(self) -> list[str]:
        return [name or THE_ONLY for name, _ in self.shared]

    def check(self, request: Request, inputs: Sequence[str]) -> None:
        """A run may replace the world that it started from, so that the next goes on from there."""
        chosen = click.get_current_context().params
        outputs = [("--world", self.world)] if self.world is not None else []
        outputs += (("--shared-origins", path) for _, path in self.shared)
        if [*inputs, *self.starts].count("-") > 1:
            raise click.UsageError("standard input can be read only once")
        if self.world and request.options.engine in WITHOUT_WORLD:
            raise click.UsageError(f"the engine {request.options.engine} keeps no world to write: use auto")
        if len(self.shared) > 1 and not all(name for name, _ in self.shared):
            raise click.UsageError("give --shared-origins as NAME=FILE, if it is given more than once")
        paths = [os.path.realpath(path) for _, path in outputs]
        if len(set(paths) - {os.path.realpath(chosen.get(name) or "-") for name in ("output", "plot")}) < len(paths):
            raise click.UsageError("--world and each --shared-origins need a file of their own")
        for option, path in outputs:
            if path == "-":
                raise click.BadParameter("name a file: standard output has the answers", param_hint=f"'{option}'")
            if option == "--world":
                check_suffix(path, (".json", ".txt"), option, also=("",))
            else:
                check_suffix(path, _TABLES, option)
            self._destinations[path] = Destination(
                path, inputs if option == "--world" else [*inputs, *self.starts], option
            )

    def write(self, result: Result) -> None:
        if self.world:
            from ..worlds.writing import compact_json

            self._destinations[self.world].write(compact_json(result.world()))
        for name, path in self.shared:
            from ..worlds.matrices import WRITERS

            table = io.BytesIO()
            WRITERS[suffix_of(path)](result.shared_origins(name), table)
            self._destinations[path].write(table.getvalue())


def world_options(command: Callable[..., None]) -> Callable[..., None]:
    @click.option("--init", multiple=True, metavar="FILE",
                  help="Start from this world, whole or partial. Repeatable: the chains take turns.")  # fmt: skip
    @file_option("--world", help="Write the first chain's last world, as JSON.")
    @click.option("--shared-origins", multiple=True, metavar="[NAME=]FILE",
                  help="Write the chance that each two named objects share an origin, as a matrix.")  # fmt: skip
    @functools.wraps(command)
    def bundled(
        *arguments: Any, init: Sequence[str], world: str | None, shared_origins: Sequence[str], **rest: Any
    ) -> None:
        shared = [named_file(text, "--shared-origins") for text in shared_origins]
        command(*arguments, worlds=WorldFiles(init, world, shared), **rest)

    return bundled
