"""An explanation, as text and as JSON."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

FORMAT = 1


@dataclass(frozen=True)
class Switch:
    parent: str
    contingent: tuple[str, ...]  # the parents that are read, or not, or at other arguments, depending on it


@dataclass(frozen=True)
class Child:
    name: str
    found: str
    redrawn: bool


@dataclass(frozen=True)
class Move:
    kernel: str
    description: str
    children: tuple[Child, ...] = ()


@dataclass(frozen=True)
class Entry:
    """A random function, a number statement, or the objects of a type with their origin functions."""

    name: str
    line: int
    form: str  # "held", "general", or "query" for what no evidence depends on
    storage: str
    finite: bool
    switches: tuple[Switch, ...]
    leaves_core: tuple[str, ...]
    moves: tuple[Move, ...]

    def lines(self) -> Iterator[str]:
        yield f"{self.name} (line {self.line})"
        yield f"  {self.storage}"
        yield f"  Its values {'can' if self.finite else 'cannot'} be listed."
        for switch in self.switches:
            reads = f". Contingent on it: {', '.join(switch.contingent)}" if switch.contingent else ""
            yield f"  {switch.parent} is a switch: it decides which branch applies{reads}."
        if self.leaves_core:
            yield f"  When it changes, these may leave the core: {', '.join(self.leaves_core)}."
        for move in self.moves:
            yield f"  Move {move.kernel}: {move.description}"
            for child in move.children:
                yield f"    {'redraws' if child.redrawn else 'weighs'} {child.name}: {child.found}"


@dataclass(frozen=True)
class Explanation:
    engine: str
    families: tuple[Entry, ...]
    notes: tuple[str, ...] = ()  # on the moves as a whole

    def text(self) -> str:
        heading = "\n".join([f"Engine: {self.engine}", *self.notes])
        return "\n\n".join([heading, *("\n".join(entry.lines()) for entry in self.families)])

    def as_json(self) -> dict[str, Any]:
        return {"format": FORMAT, **asdict(self)}
