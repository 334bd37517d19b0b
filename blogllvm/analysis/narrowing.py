"""What a condition, once it is known to hold or not, says of the terms that it tests."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ..core.terms import (
    Const,
    If,
    Local,
    Op,
    Origin,
    Read,
    Term,
)
from ..core.traversal import is_null
from ..library.types import INTEGER, MATRIX, REAL
from .intervals import ANY, INF, ONLY_NULL, Range

Known = Mapping[Term, Range]  # what is known of locals, and of reads that a condition has tested
# For `a < b` and its kin: the least and the most that a - b can be.
_DIFFERENCES = {"int_less": (-INF, -1), "int_at_most": (-INF, 0), "int_greater": (1, INF), "int_at_least": (0, INF)}


class Narrowing:
    def __init__(self, evaluated: Mapping[int, Range]) -> None:
        """`evaluated` has the range of each term that has been evaluated so far, by identity."""
        self._evaluated = evaluated

    def evaluated(self, term: Term, known: Known) -> Range:
        if isinstance(term, Const):
            return Range.of(term.value)
        return known[term] if can_narrow(term) and term in known else self._evaluated.get(id(term), ANY)

    def given(self, condition: Term, truth: bool, known: Known | None) -> Known | None:
        """What is known where the condition is true, or where it is false or null. None if that cannot be."""
        if known is None:
            return None
        match condition:
            case Const():
                return known if (condition.value is True) == truth else None
            case Op(name="holds" | "negation"):
                return self.given(condition.operands[0], truth == (condition.name == "holds"), known)
            case Op(name="equal") if condition.operands[0].type not in (REAL, MATRIX) or is_null(condition.operands[1]):
                a, b = condition.operands
                return self._given_equal(b, a, truth, self._given_equal(a, b, truth, known))
            case Op(name=name, operands=(a, b)) if name in _DIFFERENCES:
                low, high = _DIFFERENCES[name]
                if not truth:
                    low, high = (high + 1, INF) if low == -INF else (-INF, low - 1)
                narrowed = self._given_difference(a, b, low, high, truth, known)
                return narrowed if narrowed is None else self._given_difference(b, a, -high, -low, truth, narrowed)
            case If():
                return self._given_connective(condition, truth, known)
        return known

    def _given_connective(self, term: If, truth: bool, known: Known | None) -> Known | None:
        """Follow the one path, if there is just one, that can give this truth."""

        def excluded(end: Term) -> bool:
            return isinstance(end, Const) and (end.value is True) != truth

        assert known is not None
        if not excluded(term.on_null) and any(self.evaluated(condition, known).null for condition, _ in term.arms):
            return known
        paths = [*term.arms, (Const(term.type, True), term.otherwise)]
        if sum(not excluded(arm) for _, arm in paths) != 1:
            return known
        for condition, arm in paths:
            if not excluded(arm):
                return self.given(arm, truth, self.given(condition, True, known))
            known = self.given(condition, False, known)
        return known

    def _given_equal(self, term: Term, other: Term, truth: bool, known: Known | None) -> Known | None:
        if known is None or not can_narrow(term):
            return known
        own, given = self.evaluated(term, known), self.evaluated(other, known)
        if truth:
            return _narrowed(known, term, replace(own.within(given.low, given.high), null=own.null and given.null))
        if given == ONLY_NULL:
            return _narrowed(known, term, replace(own, null=False))
        return self.without(term, given.low, known) if given.low == given.high and not given.null else known

    def without(self, term: Term, value: float, known: Known) -> Known | None:
        if not can_narrow(term):
            return known
        own = self.evaluated(term, known)
        return _narrowed(known, term, own.within(own.low + (own.low == value), own.high - (own.high == value)))

    def _given_difference(self, a: Term, b: Term, low: float, high: float, truth: bool, known: Known) -> Known | None:
        other = self.evaluated(b, known)
        if not can_narrow(a) or a.type != INTEGER or not other.has_values or (other.null and not truth):
            return known
        own = self.evaluated(a, known).within(other.low + low, other.high + high)
        return _narrowed(known, a, replace(own, null=own.null and not truth))


def can_narrow(term: Term) -> bool:
    return isinstance(term, Local | Read | Origin)


def _narrowed(known: Known, term: Term, bounds: Range) -> Known | None:
    return {**known, term: bounds} if bounds.has_values or bounds.null else None
