"""Which hard observations can be missed by more or by less, so that the search for a first world has a slope."""

from __future__ import annotations

from typing import TypeGuard

from ..core.terms import Aggregate, Draw, Op, Read, Term
from ..core.traversal import tails, walk
from ..library.types import BOOLEAN, INTEGER, REAL
from .facts import Facts
from .sites import Reaction
from .trees import is_certain

NUMBERS = (INTEGER, REAL)


def compares_numbers(term: Term) -> TypeGuard[Op]:
    is_test = isinstance(term, Op) and term.type == BOOLEAN and len(term.operands) == 2
    return is_test and isinstance(term, Op) and all(operand.type in NUMBERS for operand in term.operands)


def has_moving_ends(term: Term) -> TypeGuard[Draw]:
    return isinstance(term, Draw) and term.distribution.bounded_by_parameters and term.distribution.shape is None


def has_slope(facts: Facts, name: str) -> bool:
    family = facts.model.families[name]
    if not facts.layouts[name].observed or all(site.reaction >= Reaction.KEPT for site in facts.sites[name]):
        return False
    tests = (t for t in walk(family.body) if compares_numbers(t) or (isinstance(t, Aggregate) and t.kind == "any"))
    ends = (end for end in tails(family.body) if has_moving_ends(end) or (is_certain(end) and end.type in NUMBERS))
    return any(isinstance(part, Read | Aggregate) for part in walk(*tests, *ends))
