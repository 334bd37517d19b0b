"""When the objects that have no offspring can all be drawn anew at once."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...analysis import Facts
from ...analysis.blanket import attributes
from ...analysis.dependencies import population
from ...core.model import Role
from ...core.terms import Const, Draw, Term
from ...core.traversal import tails
from ...library.types import Type
from ...options import Options
from ..moves import Births, Derived, Move


@dataclass(frozen=True, eq=False)
class Childless(Derived):
    type: Type


def with_childless(facts: Facts, moves: list[Move], _: Options) -> list[Move]:
    """Of a Poisson number of objects that only their offspring depend on, those with none are a Poisson number too."""
    result: list[Move] = []
    for move in moves:
        if (
            isinstance(move, Births)
            and not (move.all_steps or move.choosers or move.weighers)
            and _is_thinned(facts, move.type)
        ):
            name, description = f"idle.{move.type.name}", "draws anew all the objects that have no offspring (Gibbs)."
            result.append(
                Childless(name, move.type, subjects=(population(move.type.name),), description=description, turn=2)
            )
            move = replace(move, thinned_by=name, effort=0)
        result.append(move)
    return result


def _is_thinned(facts: Facts, type: Type) -> bool:
    families = facts.model.families
    has_offspring = any(families[name].role is Role.NUMBER for name in attributes(facts, type))
    ends = (end for name in facts.model.types[type.name].statements for end in tails(families[name].body))
    return has_offspring and all(map(_is_poisson, ends))


def _is_poisson(end: Term) -> bool:
    return end.distribution.name == "Poisson" if isinstance(end, Draw) else isinstance(end, Const) and not end.value
