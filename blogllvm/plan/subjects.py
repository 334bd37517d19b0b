"""What a move is a move of."""

from __future__ import annotations

from ..analysis.dependencies import population
from .moves import Births, Conjugate, ConjugateMatrix, Derived, Idle, Move, OriginMove, Tabulated, Update


def moved_by(move: Move) -> tuple[str, ...]:
    """Families and populations, the chief one first. Children that are only redrawn along with them are left out."""
    match move:
        case Update() | Conjugate() | ConjugateMatrix():
            return (move.family,)
        case Tabulated():
            return tuple(draw.family for draw in move.draws)
        case OriginMove() | Births() | Idle():
            return (population(move.type.name),)
        case Derived():
            return move.subjects
    return tuple(step.family for step in move.steps if step.follows)
