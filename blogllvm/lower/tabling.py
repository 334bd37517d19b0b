"""Long branches, as scripts write them, become tables, so that code does not grow with them.

if X < 1 then A else if X < 2 then B ...       case (X's place among the thresholds) in {0 -> A, 1 -> B, ...}
if F(1) then A else if F(2) then B ...         case min({i : F(table(i))}) in {0 -> A, 1 -> B, ...}
case K in {0 -> M + 4, 1 -> M + 7, ...}        M + table(K)
"""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Container, Hashable, Sequence

from ..core.terms import Aggregate, Binder, Call, Case, Choice, Const, If, Let, Local, Multiset, Op, Origin, Read, Term
from ..core.traversal import map_children, shape, walk
from ..library.operations import LARGEST_INTEGER, OPERATIONS
from ..library.types import BOOLEAN, INTEGER, REAL, Type
from .grouping import generalised, sizes
from .knowledge import FALSE, NOWHERE, integer, null
from .simplification import Simplifier

_FEWEST_ARMS, _FEWEST_ALIKE = 32, 8
_FEWEST_SCANNED = 100  # a scan never stops early, so a shorter chain is better as it is
_RARELY_FAILING = ("add", "subtract", "multiply", "int_add", "int_subtract", "int_multiply")  # only by overflow
# For `key OP constant`: whether it bounds the key from below, from above, and strictly.
_COMPARISONS = {
    "less": (False, True, True), "at_most": (False, True, False), "equal": (True, True, False),
    "greater": (True, False, True), "at_least": (True, False, False),
}  # fmt: skip

_Range = tuple[Term, float, float]  # a key, the least value that passes a test, and the first beyond that which fails


def tabled(simplifier: Simplifier, term: Term, cycle: Container[str] = ()) -> Term:
    """`cycle` holds the families that may depend on the term's own."""
    if not any(isinstance(node, If | Case) and len(node.arms) >= _FEWEST_ARMS for node in walk(term)):
        return term
    return _Tabler(simplifier, cycle).rebuilt(term)


class _Tabler:
    def __init__(self, simplifier: Simplifier, cycle: Container[str]) -> None:
        self.simplifier, self.known, self.cycle = simplifier, simplifier.known, cycle

    def rebuilt(self, term: Term) -> Term:
        term = map_children(term, self.rebuilt)
        if isinstance(term, If) and len(term.arms) >= _FEWEST_ARMS:
            return self._chain(term)
        return self._shared(term) if isinstance(term, Case) else term

    def _chain(self, term: If) -> Term:
        tests = [(arm, self._range(arm[0])) for arm in term.arms]
        runs = [
            list(run)
            for _, run in itertools.groupby(tests, lambda test: test[1][0] if test[1] else _outline(test[0][0]))
        ]
        rest = term.otherwise
        for is_long, some in itertools.groupby(reversed(runs), lambda run: len(run) >= _FEWEST_ARMS):
            if not is_long:
                arms = tuple(arm for run in reversed(list(some)) for arm, _ in run)
                rest = self._by_scan(If(term.type, arms, rest, term.on_null))
                continue
            for run in some:
                part = If(term.type, tuple(arm for arm, _ in run), rest, term.on_null)
                ranges = [found for _, found in run if found]
                rest = self._by_search(part, ranges) if ranges else self._by_scan(part)
        return rest

    def _range(self, condition: Term) -> _Range | None:
        """For a condition that only compares one number with constants."""
        keys, low, high = set(), -math.inf, math.inf
        for test, truth in self.simplifier.facts(condition):
            if not isinstance(test, Op) or (name := test.name.removeprefix("int_")) not in _COMPARISONS or not truth:
                return None
            (key, bound), (from_below, from_above, is_strict) = test.operands, _COMPARISONS[name]
            if isinstance(key, Const):
                key, bound, from_below, from_above = bound, key, from_above, from_below
            if key.type not in (INTEGER, REAL) or not isinstance(bound, Const) or bound.value is None:
                return None
            if not abs(bound.value) < (LARGEST_INTEGER if key.type == INTEGER else 1e308):
                return None
            following = bound.value + 1 if key.type == INTEGER else math.nextafter(bound.value, math.inf)
            low = max(low, following if is_strict else bound.value) if from_below else low
            high = min(high, bound.value if is_strict else following) if from_above else high
            keys.add(key)
        return (keys.pop(), low, high) if len(keys) == 1 else None

    def _by_search(self, term: If, ranges: Sequence[_Range]) -> Term:
        simplifier, value = self.simplifier, ranges[0][0]
        cuts = sorted({end for _, low, high in ranges for end in (low, high) if math.isfinite(end)})
        # Arms are numbered in order. After them comes one for a null key, if that ends the chain, and then the rest.
        values = [value for _, value in term.arms]
        values += [term.on_null] * self.known.any_may_be_null(condition for condition, _ in term.arms)
        owners = [integer(len(values))] * (len(cuts) + 1)  # for each stretch between cuts
        for number, (_, low, high) in reversed(list(enumerate(ranges))):
            first = bisect.bisect_right(cuts, low)
            beyond = len(owners) if high == math.inf else bisect.bisect_right(cuts, high)
            owners[first:beyond] = [integer(number)] * (beyond - first)
        key = self.known.fresh(value.type, "key", nullable=self.known.may_be_null(value))
        bindings, stretch = self._search(key, cuts)
        if_null = [(simplifier.equal(key, null(key.type)), integer(len(ranges)))]
        arm = simplifier.branch(INTEGER, if_null, _table(INTEGER, stretch, owners, owners[-1]), null(INTEGER))
        body = self._shared(_table(term.type, arm, values, term.otherwise))
        for local, bound in reversed([(key, value), *bindings]):
            body = Let(body.type, local, bound, body)
        return body

    def _search(self, key: Local, cuts: Sequence[float]) -> tuple[list[tuple[Local, Term]], Term]:
        """How many cuts are at most the key, found one binary digit at a time. Past the last it may give more."""
        bindings: list[tuple[Local, Term]] = []
        digits: Term = integer(0)
        ends = [Const(key.type, cut) for cut in cuts]
        for level in reversed(range(len(cuts).bit_length())):
            middles = ends[2**level - 1 :: 2 ** (level + 1)]
            middle = middles[0] if isinstance(digits, Const) else _table(key.type, digits, middles, ends[-1])
            is_past = self._op("int_at_least" if key.type == INTEGER else "at_least", key, middle)
            digit = self._op("ordinal", self.simplifier.holds(is_past))
            value = self._op("int_add", self._op("int_multiply", digits, integer(2)), digit)
            digits = self.known.fresh(INTEGER, "place")
            bindings.append((digits, value))
        return bindings, digits

    def _by_scan(self, term: If) -> Term:
        """Makes every test, where the chain would have stopped early. So none may be likely to fail."""
        simplifier, conditions = self.simplifier, [condition for condition, _ in term.arms]
        if len(conditions) < _FEWEST_SCANNED or not all(map(self._is_safe, walk(*conditions))):
            return term
        forms = len(set(map(_outline, conditions)))
        if forms * _FEWEST_ALIKE > len(conditions):
            return term
        index, first = self.known.fresh(INTEGER, "i"), self.known.fresh(INTEGER, "first", nullable=True)
        test = generalised(index, conditions) if forms == 1 else self._shared(_table(BOOLEAN, index, conditions, FALSE))
        ends_chain = simplifier.negation(simplifier.equal(test, FALSE)) if self.known.may_be_null(test) else test
        members = Multiset((Binder(index, (integer(0), integer(len(conditions) - 1))),), ends_chain, index)
        body = self._shared(_table(term.type, first, [value for _, value in term.arms], term.otherwise))
        if self.known.may_be_null(test):
            met_null = simplifier.equal(simplifier.substitute(test, {index.uid: first}), null(BOOLEAN))
            met_null = simplifier.unless_null([first], met_null, FALSE)
            body = If(term.type, ((met_null, term.on_null),), body, term.on_null)
        return Let(body.type, first, Aggregate(INTEGER, "min", members, NOWHERE), body)

    def _is_safe(self, node: Term) -> bool:
        if isinstance(node, Op):
            divisor = node.operands[-1] if node.name in ("divide", "int_divide", "int_remainder") else None
            is_sound_division = isinstance(divisor, Const) and bool(divisor.value)
            return OPERATIONS[node.name].fault is None or node.name in _RARELY_FAILING or is_sound_division
        return not isinstance(node, Call) and not (isinstance(node, Read) and node.family in self.cycle)

    def _shared(self, term: Case) -> Term:
        """Arms that differ only in constants become one. Emission does that itself for those that read nothing."""
        if len(term.arms) < _FEWEST_ARMS:
            return term
        alike: dict[Hashable, list[int]] = {}
        for position, (_, value) in enumerate(term.arms):
            if any(isinstance(node, Read | Origin | Aggregate | Choice | If | Case | Let) for node in walk(value)):
                alike.setdefault(_outline(value), []).append(position)
        groups = [positions for positions in alike.values() if len(positions) >= _FEWEST_ALIKE]
        if not groups:
            return term
        names = [self.known.fresh(key.type, "key", nullable=self.known.may_be_null(key)) for key in term.keys]
        keys = tuple(key if isinstance(key, Local) else name for key, name in zip(term.keys, names, strict=True))

        def column(numbers: dict[int, int], default: int) -> Case:
            rows = tuple((term.arms[position][0], integer(number)) for position, number in numbers.items())
            return Case(INTEGER, keys, rows, integer(default))

        group_of = {position: number for number, positions in enumerate(groups) for position in positions}
        others = tuple(arm for position, arm in enumerate(term.arms) if position not in group_of)
        rest = Case(term.type, keys, others, term.otherwise) if others else term.otherwise
        index = self.known.fresh(INTEGER, "arm")
        bodies = [generalised(index, [term.arms[position][1] for position in positions]) for positions in groups]
        body: Term = _table(term.type, column(group_of, len(groups)), bodies, rest)
        place = column({position: n for positions in groups for n, position in enumerate(positions)}, 0)
        body = self.simplifier.let(index, place, body)
        for name, key in zip(names, term.keys, strict=True):
            body = self.simplifier.let(name, key, body)
        return body

    def _op(self, name: str, *operands: Term) -> Term:
        return self.simplifier.op(name, operands, NOWHERE)


def _outline(term: Term) -> Hashable:
    """Equal for terms that differ only in their constants, and in the names of the variables that they bind."""
    bound = {node.local.uid for node in walk(term) if isinstance(node, Let)}
    bound |= {b.local.uid for node in walk(term) if isinstance(node, Aggregate | Choice) for b in node.members.binders}
    free = tuple(node.uid for node in walk(term) if isinstance(node, Local) and node.uid not in bound)
    return shape(term)[0], free, sizes(term)


def _table(type_: Type, index: Term, values: Sequence[Term], otherwise: Term) -> Case:
    return Case(type_, (index,), tuple(((position,), value) for position, value in enumerate(values)), otherwise)
