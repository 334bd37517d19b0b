"""Which Real and matrix terms can take their value from a density, and so equal a given one with probability 0."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ..core.model import Family
from ..core.terms import Aggregate, Case, Categorical, Choice, Draw, If, Let, Local, Read, Term
from ..core.traversal import children, tails
from ..library.types import MATRIX, REAL, Type


def may_have_density(type_: Type) -> bool:
    return type_ in (REAL, MATRIX)


class Continuity:
    def __init__(self, families: Mapping[str, Family]) -> None:
        """`families` come after those that they refer to, apart from cycles."""
        self._families: set[str] = set()
        self._locals: set[int] = set()
        count = -1
        while count != len(self._families):
            count = len(self._families)
            for name, family in families.items():
                if name not in self._families and self.of(family.body):
                    self._families.add(name)

    def of(self, term: Term) -> bool:
        if not may_have_density(term.type):
            return False
        match term:
            case Draw():
                return term.distribution.name != "Multinomial"
            case Local():
                return term.uid in self._locals
            case Read() if term.family in self._families:
                return True
            case Let():
                if self.of(term.value):
                    self._locals.add(term.local.uid)
                return self.of(term.body)
            case If() | Case():
                return self._of_any([term.otherwise, *(arm[1] for arm in term.arms)])
            case Categorical():
                return self._of_any(term.values)
            case Aggregate() | Choice():
                return self.of(term.members.element)
        return self._of_any(children(term))

    def borrowed(self, body: Term) -> list[Term]:
        """The ends of a decision tree whose value is continuous, but is drawn elsewhere."""
        return [tail for tail in tails(body) if not isinstance(tail, Draw) and self.of(tail)] if self.of(body) else []

    def _of_any(self, terms: Iterable[Term]) -> bool:
        """Visits them all, so that every Let among them is recorded."""
        return True in [self.of(term) for term in terms]
