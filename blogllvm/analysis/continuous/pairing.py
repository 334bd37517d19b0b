"""What the searches for conjugate Reals and for conjugate matrices share."""

from __future__ import annotations

from dataclasses import replace

from ...core.model import Family
from ...core.terms import Aggregate, Case, Const, If, Local, Op, Read, Term
from ...core.traversal import children, walk
from ...library.types import BOOLEAN, REAL
from ..trees import branches

ZERO, ONE = Const(REAL, 0.0), Const(REAL, 1.0)


class NotConjugate(Exception):
    pass


def require(condition: object) -> None:
    if not condition:
        raise NotConjugate


def reads_of(family: str, *terms: Term) -> list[Read]:
    return [term for term in walk(*terms) if isinstance(term, Read) and term.family == family]


class Finder:
    """Looks at how children use one family."""

    def __init__(self, family: Family) -> None:
        self._family = family
        self.target = tuple(Local(p.type, "target", -(2**20) - i) for i, p in enumerate(family.parameters))

    def _reads(self, *terms: Term) -> list[Read]:
        return reads_of(self._family.name, *terms)

    def _require_free_switches(self, term: Term) -> None:
        arms = {id(arm) for arm in branches(term)}
        require(not self._reads(*(child for child in children(term) if id(child) not in arms)))
        switches = term.keys if isinstance(term, Case) else [c for c, _ in term.arms] if isinstance(term, If) else []
        require(not self._reads(*switches))

    def _is_target(self, read: Read) -> Term:
        """1 where the read is of the variable that is updated, and else 0."""
        result: Term = ONE
        for argument, target in zip(read.arguments, self.target, strict=True):
            result = If(REAL, ((Op(BOOLEAN, "equal", (argument, target), read.span), result),), ZERO, ZERO)
        return result


def sum_of_changes(term: Aggregate, change: Term) -> Term:
    """The sum with each member's `change` in its place, except where the member is null and so skipped."""
    is_null = Op(BOOLEAN, "equal", (term.members.element, Const(REAL, None)), term.span)
    return replace(term, members=replace(term.members, element=If(REAL, ((is_null, ZERO),), change, ZERO)))
