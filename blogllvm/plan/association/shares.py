"""When the weights of a choice among objects can be drawn exactly."""

from __future__ import annotations

from dataclasses import dataclass

from ...analysis import Facts
from ...analysis.association import share_of
from ...core.model import Family
from ...core.terms import Draw, Read
from ...core.traversal import mentions
from ...options import Options
from ..moves import Derived, Move, Update


@dataclass(frozen=True, eq=False)
class Shares(Derived):
    family: str
    choosers: tuple[str, ...]


def with_shares(facts: Facts, moves: list[Move], _: Options) -> list[Move]:
    for name in dict.fromkeys(move.family for move in moves if isinstance(move, Update)):
        choosers = tuple(dict.fromkeys(child for child, _ in facts.children.get(name, ())))
        if (
            choosers
            and _is_dirichlet(facts, name)
            and all(_weighs_by(facts, facts.model.families[c], name) for c in choosers)
        ):
            description = "draws all of them at once given the choices that they weigh (conjugate)."
            shares = Shares(f"conjugate.{name}", name, choosers, subjects=(name,), description=description)
            moves = [*(move for move in moves if not (isinstance(move, Update) and move.family == name)), shares]
    return moves


def _is_dirichlet(facts: Facts, name: str) -> bool:
    """Gamma variables with one rate are a Dirichlet's proportions, times a total that is independent of them."""
    family, layout = facts.model.families[name], facts.layouts[name]
    if not isinstance(family.body, Draw) or family.body.distribution.name not in ("Gamma", "Exponential"):
        return False
    has_own_rate = mentions(family.body.parameters[-1], {parameter.uid for parameter in family.parameters})
    return not (has_own_rate or layout.observed or layout.recursion or facts.ranges.families[name].null)


def _weighs_by(facts: Facts, chooser: Family, name: str) -> bool:
    share = share_of(facts, chooser)
    weight = share.weight if share else None
    return (
        share is not None and isinstance(weight, Read) and (weight.family, weight.arguments) == (name, (share.object,))
    )
