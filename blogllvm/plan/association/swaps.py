"""When to derive the move that swaps two observed objects' origins."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...analysis import Facts
from ...analysis.blanket import Among, Exactly, Pick, Step
from ...analysis.dependencies import population
from ...core.terms import Const, Draw
from ...core.traversal import tails
from ...library.types import Type
from ...options import Options
from ..moves import Derived, Move, OriginMove


@dataclass(frozen=True, eq=False)
class OriginSwap(Derived):
    type: Type


def with_origin_swaps(facts: Facts, moves: list[Move], options: Options) -> list[Move]:
    """Where a count is bounded, an origin may have no room for one more object, or none to spare."""
    swaps: list[Move] = []
    for move in (move for move in moves if isinstance(move, OriginMove) and "swap" not in options.without):
        declared = facts.model.types[move.type.name]
        ends = (end for name in declared.statements for end in tails(facts.model.families[name].body))
        is_bounded = any(
            end.distribution.finite if isinstance(end, Draw) else not isinstance(end, Const) or end.value
            for end in ends
        )
        if declared.pinned and (is_bounded or options.every_move):
            swaps.append(OriginSwap(
                f"swap.{move.name.partition('.')[2]}", move.type, steps=tuple(map(_for_both, move.steps)),
                subjects=(population(move.type.name),), description="swaps the origins of two objects.", turn=0,
            ))  # fmt: skip
    return [*moves, *swaps]


def _for_both(step: Step) -> Step:
    second = (tuple(map(_of_second, selector)) for selector in step.selectors)
    return replace(step, selectors=tuple(dict.fromkeys((*step.selectors, *second))))


def _of_second(pick: Pick) -> Pick:
    if isinstance(pick, Among):
        values = _of_second(pick.values)
        assert values is not None
        return Among(pick.inverse, values)
    return pick and Exactly(1, pick.offset)
