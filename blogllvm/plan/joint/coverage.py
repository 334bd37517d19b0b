"""Where a joint move is called for, and what the moves chosen so far already draw together."""

from __future__ import annotations

from collections.abc import Sequence

from ...analysis import Facts
from ...analysis.blanket import blanket
from ...analysis.switching import Reaction
from ...analysis.ties import Member, is_steep, shared_factors
from ...options import Options
from ..moves import Move, Tabulated
from .chains import Chain


def drawn_together(moves: Sequence[Move]) -> list[frozenset[str]]:
    """The sets of families that one move draws from their joint conditional."""
    tabulated = (frozenset(draw.family for draw in move.draws) for move in moves if isinstance(move, Tabulated))
    return [*tabulated, *(frozenset(m.subjects) for m in moves if isinstance(m, Chain) and not m.slices.rest)]


def shares_a_constraint(facts: Facts, name: str, options: Options) -> bool:
    """Whether a steep factor weighs several of the family's variables at once."""
    change = Member(name, (0,) * len(facts.layouts[name].dimensions)).change
    shared = shared_factors(facts, name, blanket(facts, change, Reaction.MIXED))
    return options.every_move or any(is_steep(facts, factor) for factor in shared)
