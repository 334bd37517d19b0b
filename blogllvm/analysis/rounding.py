"""What holds of Reals in exact arithmetic, so that rounding can be told from a fault in the model.

`1 - 1 / (1 + exp(-x))` is never zero, but its double is from x = 37 on, and a vague prior proposes such an x often.
Ordinary ranges include the ends that rounding reaches. Those here leave them out.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import reduce
from operator import or_

from ..core.terms import Case, Const, Draw, If, Let, Local, Op, Read, Term
from ..core.traversal import tails
from ..library.types import REAL
from .facts import Facts
from .intervals import ANY, TINY, Range, result_range

_MOST_TERMS = 200  # to look into; ordinary ranges serve for the rest
_SHARE = Range(TINY, math.nextafter(1, 0))


def is_never_zero(facts: Facts, term: Term) -> bool:
    return not (facts.term_ranges.get(id(term), ANY).holds(0) and _Exact(facts).range(term).holds(0))


def is_always_below(facts: Facts, low: Term, high: Term) -> bool:
    """As `x - w` is below `x + w`, if w is positive."""
    gap, exact = list(_addends(high, 1)), _Exact(facts)
    for sign, term in _addends(low, -1):
        if (-sign, term) in gap:
            gap.remove((-sign, term))
        else:
            gap.append((sign, term))
    return sum(exact.range(term).low if sign > 0 else -exact.range(term).high for sign, term in gap) > 0


def _addends(term: Term, sign: int) -> Iterator[tuple[int, Term]]:
    if isinstance(term, Op) and term.name in ("add", "subtract"):
        yield from _addends(term.operands[0], sign)
        yield from _addends(term.operands[1], sign if term.name == "add" else -sign)
    else:
        yield sign, term


class _Exact:
    def __init__(self, facts: Facts) -> None:
        self._facts, self._left = facts, _MOST_TERMS
        self._locals: dict[int, Range] = {}

    def range(self, term: Term) -> Range:
        if isinstance(term, Const):
            return self._facts.ranges.constant(term)
        usual = self._facts.term_ranges.get(id(term), ANY)
        self._left -= 1
        if term.type != REAL or self._left < 0:
            return usual
        match term:
            case Local():
                return self._locals.get(term.uid, usual)
            case Let():
                self._locals[term.local.uid] = self.range(term.value)
                return self.range(term.body)
            case If() | Case():
                return reduce(or_, map(self.range, [term.otherwise, *(arm[1] for arm in term.arms)]))
            case Read():
                return self._variable(term.family)
            case Op():
                return self._operation(term) or usual
        return usual

    def _variable(self, name: str) -> Range:
        family, usual = self._facts.model.families[name], self._facts.ranges.families[name]
        drawn = [isinstance(end, Draw) and end.distribution.result == REAL for end in tails(family.body)]
        if not any(drawn):
            return self.range(family.body)
        if all(drawn) and not family.observations and usual.low < usual.high:  # a density's ends have no mass
            return Range(_inwards(usual.low, 1), _inwards(usual.high, -1))
        return usual

    def _operation(self, term: Op) -> Range | None:
        if term.name == "divide" and self._is_share(*term.operands):
            return _SHARE
        operands = [self.range(operand) for operand in term.operands]
        result = result_range(term.name, operands) if all(operand.has_values for operand in operands) else None
        if result is None or term.name not in ("add", "subtract"):
            return result
        a, b = operands[0], operands[1] if term.name == "add" else Range(-operands[1].high, -operands[1].low)
        # A sum absorbs a tiny end, which stands for an open one.
        low = _inwards(result.low, 1) if any(0 < end <= TINY for end in (a.low, b.low)) else result.low
        high = _inwards(result.high, -1) if any(-TINY <= end < 0 for end in (a.high, b.high)) else result.high
        return Range(low, high) if low <= high else result

    def _is_share(self, part: Term, whole: Term) -> bool:
        """Whether it is `a / (a + b)` for positive a and b, which bounds on each side alone cannot show."""
        addends = list(_addends(whole, 1))
        return len(addends) > 1 and (1, part) in addends and all(s > 0 and self.range(t).low > 0 for s, t in addends)


def _inwards(end: float, direction: int) -> float:
    if math.isinf(end):
        return end
    return math.nextafter(end, direction * math.inf) if end else direction * TINY
