"""Moves that change several Reals at once, or integrate them out."""

from __future__ import annotations

from ...analysis import Facts
from ...options import Options
from ..moves import Move, Rule
from .carrying import carrying_moves
from .collapse import with_collapsing
from .integrated import with_blocks_integrated_out
from .learned import with_learned_axes
from .linear import linear_moves
from .switching import switching_moves


def _with_directions(facts: Facts, sweep: list[Move], options: Options) -> list[Move]:
    exact = list(linear_moves(facts))
    carrying = carrying_moves(facts, sweep, exact, every_move=options.every_move)
    return [*with_learned_axes(facts, [*sweep, *exact], exact, every_move=options.every_move), *carrying]


def _with_collapses(facts: Facts, sweep: list[Move], options: Options) -> list[Move]:
    jumps = switching_moves(facts, sweep)
    return [*with_blocks_integrated_out(facts, with_collapsing(facts, sweep, options), options), *jumps]


RULES: dict[str, Rule] = {"direction": _with_directions, "collapse": _with_collapses}
