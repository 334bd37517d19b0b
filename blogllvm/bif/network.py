"""A discrete Bayes net, in the words of its file."""

from __future__ import annotations

from dataclasses import dataclass

from ..source import Span


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    states: tuple[str, ...]
    span: Span


@dataclass(frozen=True, eq=False)
class Conditional:
    variable: Variable
    parents: tuple[Variable, ...]
    rows: tuple[tuple[float, ...], ...]  # one for each combination of the parents' states, the last varying fastest
    span: Span


@dataclass(frozen=True, eq=False)
class Network:
    variables: tuple[Variable, ...]
    conditionals: tuple[Conditional, ...]  # one for each variable, in the file's order
