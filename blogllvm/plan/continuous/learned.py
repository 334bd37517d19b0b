"""Slices along axes that warm-up learns, for Reals that are tied together and have no joint closed form."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...analysis import Facts
from ...analysis.coupling import couplings
from ...core.graphs import connected
from ..moves import Derived, Move
from .reach import is_positive, listed, smooth_moves, whole_steps

MOST_COORDINATES = 128  # learning takes about the square of this in passes over the data


@dataclass(frozen=True)
class Member:
    family: str
    is_logged: bool  # its coordinate is its logarithm
    is_widely_read: bool  # a move of one of its variables weighs a whole family anyway


@dataclass(frozen=True, eq=False)
class LearnedAxes(Derived):
    """Each variable of a small family is a coordinate. A large family has one, which moves all its variables."""

    members: tuple[Member, ...]


def learned_moves(facts: Facts, sweep: Sequence[Move], exact: Sequence[Derived]) -> Iterator[LearnedAxes]:
    """Ties within one of the `exact` blocks need nothing more."""
    singly = smooth_moves(facts, sweep)
    served = [frozenset(move.subjects) for move in exact]
    graph: dict[str, list[str]] = {}
    for group in couplings(facts, singly) if singly else ():
        if not any(group <= block for block in served):
            first, *others = sorted(group)
            graph.setdefault(first, []).extend(others)
            graph |= {other: [] for other in others if other not in graph}
    for part in map(set, connected(graph)):
        names = tuple(name for name in facts.direct if name in part)
        if len(names) <= MOST_COORDINATES and (len(names) > 1 or facts.layouts[names[0]].dimensions):
            yield LearnedAxes(
                f"direction.{names[0]}",
                tuple(_member(facts, name, singly[name]) for name in names),
                steps=whole_steps(facts, names),
                subjects=names,
                description=f"moves {listed(names)} together, along axes that warm-up learns from the curvature.",
            )


def _member(facts: Facts, name: str, move: Move) -> Member:
    is_logged = is_positive(facts, name) and facts.ranges.families[name].high > 1e300
    is_widely_read = any(selector and not any(selector) for step in move.steps for selector in step.selectors)
    return Member(name, is_logged, is_widely_read)
