"""Where a joint move is called for, and what the moves chosen so far already draw together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...analysis import Facts
from ...analysis.blanket import blanket
from ...analysis.joint.ties import Member, is_steep, shared_factors
from ...analysis.sites import Reaction
from ...options import Options
from ..moves import Derived, Move, TableDraw, Tabulated
from .chains import Chain, exact_families


@dataclass(frozen=True, eq=False)
class Grounded(Derived):
    """An exact draw of a whole part. Its draws name single variables, and number their values from zero."""

    draws: tuple[TableDraw, ...]
    places: Mapping[str, tuple[str, int]]  # each variable's family and index


def drawn_together(moves: Sequence[Move]) -> list[frozenset[str]]:
    """The sets of families that one move draws from their joint conditional."""
    tabulated = (frozenset(draw.family for draw in move.draws) for move in moves if isinstance(move, Tabulated))
    whole = (m for m in moves if isinstance(m, Grounded) or (isinstance(m, Chain) and not m.slices.rest))
    return [*tabulated, *(frozenset(move.subjects) for move in whole)]


def drawn_exactly(move: Move) -> set[str]:
    """The families that it draws from their posterior, whatever the world was before."""
    if isinstance(move, Tabulated) and move.is_exact:
        return {draw.family for draw in move.draws}
    return set(move.subjects) if isinstance(move, Grounded) else exact_families([move])


def shares_a_constraint(facts: Facts, name: str, options: Options) -> bool:
    """Whether a steep factor weighs several of the family's variables at once."""
    change = Member(name, (0,) * len(facts.layouts[name].dimensions)).change
    shared = shared_factors(facts, name, blanket(facts, change, Reaction.MIXED))
    return options.every_move or any(is_steep(facts, factor) for factor in shared)
