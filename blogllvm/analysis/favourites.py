"""A choice in which all objects of a type weigh the same but one, as a noisy copy has it. Its total needs no loop."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.terms import If, Multiset, Op, Term
from ..core.traversal import mentions
from ..library.types import Type
from .trees import chosen_type


@dataclass(frozen=True)
class Favourite:
    type: Type
    object: Term
    weight: Term
    others_weight: Term


def favourite_of(members: Multiset) -> Favourite | None:
    match chosen_type(members), members.weight:
        case local, If(arms=((Op(name="equal", operands=sides), own),), otherwise=others) if local and local in sides:
            favourite = sides[1] if sides[0] == local else sides[0]
            if not any(mentions(term, {local.uid}) for term in (favourite, own, others)):
                return Favourite(local.type, favourite, own, others)
    return None
