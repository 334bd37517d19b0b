"""Slices along axes that warm-up learns for each argument, where several large families are tied at the same ones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...analysis import Facts
from ...analysis.blanket import joint_blanket
from ...analysis.continuous.coupling import Couplings
from ...analysis.joint.ties import Member, is_determined
from ...analysis.layout import Dimension
from ...core.graphs import connected
from ...library.types import REAL
from ..moves import Derived
from .reach import is_few, is_scale, listed

_MOST_FAMILIES = 8
_LEAST_INFLATION = 4.0  # of a variance, by the other variables: single moves cost about as much below this


@dataclass(frozen=True, eq=False)
class LocalAxes(Derived):
    """The subjects' variables at the same arguments are the coordinates."""

    logged: frozenset[str]  # the subjects whose coordinate is a logarithm
    least_inflation: float  # arguments at which warm-up finds less are left to the single moves


def local_moves(facts: Facts, couplings: Couplings, *, every_move: bool) -> Iterator[LocalAxes]:
    graph: dict[str, list[str]] = {}
    for group in couplings.groups:
        for alike in _alike(facts, sorted(group), every_move=every_move):
            for name in alike:
                graph.setdefault(name, []).extend(alike)
    for part in map(set, connected(graph)):
        names = tuple(name for name in facts.held if name in part)
        zeros = (0,) * len(facts.layouts[names[0]].dimensions)
        steps = joint_blanket(facts, [Member(name, zeros).change for name in names])
        is_local = every_move or all(any(selector) for step in steps for selector in step.selectors)
        is_fixed = all(is_determined(facts, step.family) for step in steps if step.follows)
        if len(names) <= _MOST_FAMILIES and is_local and is_fixed:
            logged = frozenset(name for name in names if is_scale(facts, name) and name not in couplings.added)
            yield LocalAxes(
                f"direction.{names[0]}.local", logged, 0 if every_move else _LEAST_INFLATION,
                steps=steps, subjects=names,
                description=f"moves {listed(names)} together at each argument, along axes that warm-up learns for it.",
            )  # fmt: skip


def _alike(facts: Facts, names: Sequence[str], *, every_move: bool) -> list[list[str]]:
    """Those with the same arguments. An unknown object has no lasting place to keep its axes in."""
    shapes: dict[tuple[Dimension, ...], list[str]] = {}
    for name in names:
        layout = facts.layouts[name]
        is_plain = layout.dimensions and layout.growing is None and facts.model.families[name].type == REAL
        if is_plain and (every_move or not is_few(facts, name)):
            shapes.setdefault(layout.dimensions, []).append(name)
    return [alike for alike in shapes.values() if len(alike) > 1]
