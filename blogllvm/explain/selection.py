"""What `--function` picks out of the stages before the IR."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass

from ..analysis.dependencies import population
from ..names import short_name
from ..typecheck import typed


@dataclass(frozen=True)
class Selection:
    names: frozenset[str] | None = None  # of functions, number statements and populations; None for all
    kernel: str | None = None  # if the name was a kernel's

    def __contains__(self, name: str) -> bool:
        return self.names is None or name in self.names

    @property
    def is_whole(self) -> bool:
        return self.names is None


def select(model: typed.Model, wanted: str | None) -> Selection:
    """A kernel's name stands for the family that it is named after, and a type or an origin for its objects."""
    if wanted is None:
        return Selection()
    found: dict[str, set[str]] = {}

    def add(keys: Iterable[str], *names: str) -> None:
        for key in keys:
            found.setdefault(key, set()).update(names)

    for name in model.functions:
        add((name, short_name(name)), name)
    for each in model.number_statements:
        objects = population(each.generates.name)
        add((each.name, short_name(each.name)), each.name, objects)
        add((each.generates.name, *map(short_name, each.origins)), each.name, objects, *each.origins)
    if wanted in found:
        return Selection(frozenset(found[wanted]))
    if names := [name for part in wanted.split(".")[1:] for name in found.get(part, ())]:
        return Selection(frozenset(names), wanted)
    close = difflib.get_close_matches(wanted, sorted(found), 1)
    raise ValueError(f"no family is named after {wanted!r}" + (f"; did you mean {close[0]!r}?" if close else ""))
