"""Draw a small constrained part of the world exactly, by eliminating its families' variables one by one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...analysis import Facts
from ...analysis.joint.elimination import best_order, eliminate, product
from ...analysis.joint.grounding import Net, ground
from ...analysis.joint.ties import is_free_and_discrete
from ...options import Options
from ..blocks import running_shares
from ..moves import Move, TableDraw, Tabulated, Update
from .coverage import Grounded, drawn_together, shares_a_constraint

_LARGEST_TABLE, _MOST_WORK = 2**18, 2**21  # entries, all of which are stored


def with_grounded(facts: Facts, moves: list[Move], options: Options) -> list[Move]:
    drawn = {name for group in drawn_together(moves) for name in group}
    for part in facts.parts:
        free = [name for name in part if name in facts.layouts and is_free_and_discrete(facts, name)]
        families = (
            name for name in free if facts.layouts[name].dimensions and (options.every_move or name not in drawn)
        )
        is_wanted = any(shares_a_constraint(facts, name, options) for name in families)
        if is_wanted and (net := ground(facts, part)) and (draws := _draws(net)):
            subjects = tuple(name for name in part if facts.layouts[name].has_latent)
            description = f"Draws {len(draws)} variables jointly and exactly, from tables that elimination has built."
            exact = Grounded(
                f"block.{free[0]}.exact", draws, net.places, subjects=subjects, description=description, turn=0
            )
            moves = [*(move for move in moves if options.every_move or not _is_within(move, part)), exact]
    return moves


def _draws(net: Net) -> tuple[TableDraw, ...] | None:
    """None if the tables would be large, or if the evidence is impossible: the search then says which."""
    order = best_order(list(net.sizes), (factor.variables for factor in net.factors), net.sizes, _LARGEST_TABLE)
    if order is None or order.work > _MOST_WORK or not all(np.isfinite(f.logs).any() for f in net.factors):
        return None
    draws = []
    for bucket in eliminate(order.variables, net.factors, net.sizes):
        logs = product(bucket, net.sizes)
        is_reached = np.isfinite(logs).any(axis=-1, keepdims=True)
        if not is_reached.any():
            return None
        given = tuple((name, range(net.sizes[name])) for name in bucket.others)
        shares = running_shares(np.where(is_reached, logs, 0))
        draws.append(TableDraw(bucket.variable, range(net.sizes[bucket.variable]), given, shares))
    return tuple(reversed(draws))


def _is_within(move: Move, part: Sequence[str]) -> bool:
    match move:
        case Update():
            return move.family in part
        case Tabulated():
            return move.draws[0].family in part
    return any(step.family in part for step in move.steps)
