"""Slices along axes that warm-up learns, for Reals that are tied together and have no joint closed form."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from ...analysis import Facts
from ...analysis.continuous.coupling import Couplings, find_couplings
from ...analysis.matrices import Geometry, geometries
from ...analysis.trees import is_certain
from ...core.graphs import connected
from ...library.types import MATRIX
from ..moves import Conjugate, Derived, Method, Move, Update
from .local import local_moves
from .reach import is_few, is_scale, listed, smooth_moves, whole_steps

MOST_COORDINATES = 128  # learning takes about the square of this in passes over the data
COST_OF_A_SLICE = 16  # in conjugate draws: it makes some six passes over the children, and theirs take no logarithm
_LONGEST_VECTOR = 64  # its own steps make few passes, which the learning would dwarf


@dataclass(frozen=True)
class Member:
    family: str
    is_logged: bool  # its coordinate is its logarithm
    is_widely_read: bool  # a move of one of its variables weighs a whole family anyway
    cost: int  # of such a move


@dataclass(frozen=True, eq=False)
class LearnedAxes(Derived):
    """Each variable of a small family is a coordinate. A large family has one, which moves all its variables."""

    members: tuple[Member, ...]


def with_learned_axes(facts: Facts, sweep: list[Move], exact: Sequence[Derived], *, every_move: bool) -> list[Move]:
    """Ties within one of the `exact` blocks need nothing more."""
    if not (singly := smooth_moves(facts, sweep) | _vector_walks(facts, sweep)):
        return sweep
    found, served = find_couplings(facts, singly), [frozenset(move.subjects) for move in exact]
    couplings = replace(found, groups=tuple(g for g in found.groups if not any(g <= block for block in served)))
    learned = list(_learned_moves(facts, singly, couplings))
    stand_ins = {name: move.name for move in learned for name in move.subjects}

    def thinned(move: Move) -> Move:
        if isinstance(move, Update) and move.family in stand_ins and move.steps == singly[move.family].steps:
            return replace(move, thinned_by=stand_ins[move.family])
        return move

    return [*map(thinned, sweep), *learned, *local_moves(facts, couplings, every_move=every_move)]


def _learned_moves(facts: Facts, singly: Mapping[str, Move], couplings: Couplings) -> Iterator[LearnedAxes]:
    graph: dict[str, list[str]] = {}
    for first, *others in map(sorted, couplings.groups):
        graph.setdefault(first, []).extend(others)
        graph |= {other: [] for other in others if other not in graph}
    for part in map(set, connected(graph)):
        names = tuple(name for name in facts.held if name in part)
        if len(names) <= MOST_COORDINATES and (len(names) > 1 or _has_several(facts, names[0])):
            yield LearnedAxes(
                f"direction.{names[0]}",
                tuple(_member(facts, name, singly[name], is_added=name in couplings.added) for name in names),
                steps=whole_steps(facts, names),
                subjects=names,
                description=f"moves {listed(names)} together, along axes that warm-up learns from the curvature.",
            )


def _vector_walks(facts: Facts, sweep: Sequence[Move]) -> dict[str, Move]:
    """By family, the steps of a few unconstrained vectors that redraw nothing but determined children."""
    walks: dict[str, Move] = {}
    for move in (move for move in sweep if isinstance(move, Update) and move.method is Method.WALK):
        family = facts.model.families[move.family]
        is_vector = (
            family.type == MATRIX and family.type.columns == 1 and 0 < (family.type.rows or 0) <= _LONGEST_VECTOR
        )
        is_fixed = all(is_certain(facts.model.families[step.family].body) for step in move.steps if step.follows)
        if is_vector and is_fixed and is_few(facts, family.name) and geometries(family.body) == [Geometry.FREE]:
            walks[family.name] = move
    return walks


def _has_several(facts: Facts, name: str) -> bool:
    return bool(facts.layouts[name].dimensions) or facts.model.families[name].type == MATRIX


def _member(facts: Facts, name: str, move: Move, *, is_added: bool) -> Member:
    is_widely_read = any(selector and not any(selector) for step in move.walked_steps for selector in step.selectors)
    is_logged = is_scale(facts, name) and not (is_added and is_few(facts, name))
    return Member(name, is_logged, is_widely_read, 1 if isinstance(move, Conjugate) else COST_OF_A_SLICE)
