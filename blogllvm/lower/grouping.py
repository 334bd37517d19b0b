"""Observations of terms that differ only in their constants become one family, so that code does not grow with data.

obs Spotted(Caught(C1)) = true;       obs.1(i) = Spotted(Caught(case i in {0 -> C1, 1 -> C2}))
obs Spotted(Caught(C2)) = false;      with obs.1(0) = true and obs.1(1) = false
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from ..core.model import Family, Observation, Role
from ..core.terms import Case, Const, Local, Term
from ..core.traversal import shape, walk, with_constants
from ..library.types import INTEGER, Kind
from ..source import Span
from .knowledge import Knowledge


@dataclass(frozen=True, slots=True)
class Line:
    """One observation of a compound term, whose constants `traversal.shape` has listed."""

    term: Term
    constants: tuple[Const, ...]
    value: Const
    span: Span
    time: int | None


@dataclass(frozen=True, eq=False)
class Group:
    name: str
    index: Local | None  # counts the lines, if there are several
    term: Term
    value: Term
    lines: Sequence[Line]

    @property
    def span(self) -> Span:
        return self.lines[0].span

    def family(self, body: Term) -> Family:
        observations = tuple(
            Observation((position,) if self.index else (), line.value.value, line.span, line.time)
            for position, line in enumerate(self.lines)
        )
        parameters = (self.index,) if self.index else ()
        return Family(self.name, Role.HELPER, parameters, body.type, body, self.span, observations)


def group(known: Knowledge, name: str, lines: Sequence[Line]) -> Group:
    if len(lines) == 1:
        return Group(name, None, lines[0].term, lines[0].value, lines)
    index = known.fresh(INTEGER, "i")
    columns = (_column(index, column) for column in zip(*(line.constants for line in lines), strict=True))
    values = _column(index, [line.value for line in lines])
    return Group(name, index, with_constants(lines[0].term, columns), values, lines)


def generalised(index: Local, terms: Sequence[Term]) -> Term:
    """The term that is `terms[index]`, given that they differ only in their constants."""
    columns = zip(*(shape(term)[1] for term in terms), strict=True)
    return with_constants(terms[0], (_column(index, column) for column in columns))


def sizes(*terms: Term) -> Hashable:
    """The shapes of their matrices, which terms do not compare."""
    return tuple((node.type.rows, node.type.columns) for node in walk(*terms) if node.type.kind is Kind.MATRIX)


def _column(index: Local, constants: Sequence[Const]) -> Term:
    first = constants[0]
    if all(constant.value == first.value for constant in constants):
        return first
    if first.type == INTEGER and all(constant.value == position for position, constant in enumerate(constants)):
        return index
    # No other index is ever read. A default that is not null spares the tests for one.
    return Case(first.type, (index,), tuple(((position,), c) for position, c in enumerate(constants)), first)
