"""Abstract evaluation: bounds on what each term can give, narrowed by the conditions above it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_

from ..core.data import Rows
from ..core.model import Family, Model, Role
from ..core.observations import listed_and_rows, observed_values
from ..core.terms import (
    Aggregate,
    Call,
    Case,
    Categorical,
    Choice,
    Const,
    Draw,
    If,
    Let,
    Local,
    Multiset,
    Op,
    Origin,
    Read,
    Term,
)
from ..core.traversal import tails, walk
from ..library.operations import OPERATIONS
from ..library.types import INTEGER, MATRIX, REAL, Constant, Kind, Type
from . import matrices
from .intervals import ANY, INF, NOTHING, ONLY_NULL, TINY, TRUTH, Range, can_fail, result_range
from .narrowing import Known, Narrowing, can_narrow
from .trees import chosen_type, whole_type

_ROUNDS_BEFORE_WIDENING, _ROUNDS_OF_STOPS = 3, 12


@dataclass
class Findings:
    """What one evaluation of a tree met."""

    value: Range = NOTHING
    can_fail: bool = False
    reads: list[tuple[Read, list[Range]]] = field(default_factory=list)  # with the range of each argument
    sets: list[tuple[Type, dict[str, Range]]] = field(default_factory=list)  # with the origins that each looks at
    terms: dict[int, Range] = field(default_factory=dict)  # by the identity of each term that was reached


class Ranges:
    """The values that each family can take, whatever its arguments."""

    def __init__(
        self, model: Model, groups: Sequence[Sequence[str]], origins: Mapping[str, Range] | None = None
    ) -> None:
        """`groups` lists the families parents first, with those that depend on each other together."""
        self.model = model
        self.origins = origins or {}  # for Integer origins, the values that any set looks at
        self.families: dict[str, Range] = {}
        self._functions: dict[str, Findings] = {}
        self._matrices: dict[Constant, Range] = {}
        for group in groups:
            self._settle([model.families[name] for name in group if name in model.families])

    def of_type(self, type: Type) -> Range:
        if type.kind is Kind.OBJECT:
            declared = self.model.types[type.name]
            return Range(0, INF if declared.statements else declared.named_count - 1)
        if type.kind in (Kind.MATRIX, Kind.STRING):
            return Range(0, INF)
        return TRUTH if type.kind is Kind.BOOLEAN else ANY

    def constant(self, term: Const) -> Range:
        if term.type != MATRIX:
            return Range.of(term.value)
        if term.value not in self._matrices:
            self._matrices[term.value] = self._spanning(MATRIX, [term.value], None)
        return self._matrices[term.value]

    def _spanning(self, type: Type, values: Sequence[Constant], rows: Rows | None) -> Range:
        """Of some constants, which hold the least and the greatest of any rows."""
        bounds = reduce(or_, map(Range.of, values), NOTHING)
        if type != MATRIX or not bounds.has_values:
            return bounds
        positions = {*values, *(rows.values.tolist() if rows else ())}
        contents = [self.model.pool.matrices[int(position)] for position in positions if position is not None]
        return replace(bounds, content=matrices.content_of(contents))

    def always_has_objects(self, type: Type) -> bool:
        declared = self.model.types[type.name]
        ends = (
            list(tails(self.model.families[s].body)) for s in declared.statements if not self.model.families[s].origins
        )
        return bool(declared.distinct) or any(len(own) == 1 and _is_at_least_one(own[0]) for own in ends)

    def of_origin(self, function: str, type: Type) -> Range:
        return self.origins.get(function, self.of_type(type))

    def explore(self, term: Term, parameters: Sequence[Local] = (), arguments: Sequence[Range] = ()) -> Findings:
        known: dict[Term, Range] = {local: self.of_type(local.type) for local in parameters}
        known.update(zip(parameters, arguments, strict=False))
        findings = Findings()
        findings.value = _Evaluation(self, findings).range(term, known)
        return findings

    def function(self, name: str) -> Findings:
        if name not in self._functions:
            function = self.model.functions[name]
            if (rows := function.rows) is not None:
                values = self._spanning(function.type, rows.value_ends, rows)
                return self._functions.setdefault(name, Findings(values.or_null(rows.cell_count != len(rows.values))))
            self._functions[name] = Findings(self.of_type(function.type).or_null(True), can_fail=True)  # if it recurses
            self._functions[name] = self.explore(function.body, function.parameters)
        return self._functions[name]

    def _settle(self, families: list[Family]) -> None:
        for family in families:
            self.families[family.name] = self._spanning(
                family.type, observed_values(family), listed_and_rows(family)[1]
            )
        names, rounds, changed = {family.name for family in families}, 0, True
        while changed:
            rounds, changed = rounds + 1, False
            for family in families:
                old, findings = self.families[family.name], self.explore(family.body, family.parameters)
                new = old | findings.value
                if family.role is Role.NUMBER:
                    new = Range(0, max(new.high, 0))
                elif family.type.kind is Kind.OBJECT and (findings.can_fail or not new.has_values):
                    new = new.or_null(True)  # a tree that fails must leave something that is safe to use
                if _ROUNDS_BEFORE_WIDENING < rounds <= _ROUNDS_OF_STOPS and family.type == INTEGER:
                    new = _to_stops(old, new, family)
                elif rounds > _ROUNDS_BEFORE_WIDENING:
                    low = new.low if new.low == old.low else 0 if new.low >= 0 else -INF
                    new = replace(new, low=low, high=new.high if new.high == old.high else INF)
                    new = replace(new, content=matrices.widened(old.content, new.content))
                    new = new.within(self.of_type(family.type).low, self.of_type(family.type).high)
                self.families[family.name] = new
                changed |= new != old and (len(names) > 1 or any(read.family in names for read, _ in findings.reads))


def _to_stops(old: Range, new: Range, family: Family) -> Range:
    """A walk between walls stops at a constant of its tree, so an end that moves tries the next of those."""
    stops = {0, *(t.value for t in walk(family.body) if isinstance(t, Const) and t.type == INTEGER and t.value)}
    low = new.low if new.low == old.low else max((stop for stop in stops if stop <= new.low), default=-INF)
    high = new.high if new.high == old.high else min((stop for stop in stops if stop >= new.high), default=INF)
    return replace(new, low=low, high=high)


def reached_origins(ranges: Ranges, queries: Sequence[Term]) -> dict[str, Range]:
    """Bounds on each Integer origin, among the objects that anything can refer to: only a set can find one."""
    types = ranges.model.types
    found = {f: NOTHING for declared in types.values() for f, type in declared.origins.items() if type == INTEGER}
    terms = [*((f.body, f.parameters) for f in ranges.model.families.values()), *((query, ()) for query in queries)]
    for type, limits in (each for term in (terms if found else ()) for each in ranges.explore(*term).sets):
        for function in found.keys() & (types[type.name].origins if type.name in types else ()):
            found[function] |= limits.get(function, ANY)
    return {function: bounds for function, bounds in found.items() if 0 < bounds.size < INF}


class _Evaluation:
    def __init__(self, ranges: Ranges, findings: Findings) -> None:
        self._ranges, self._findings, self._narrowing = ranges, findings, Narrowing(findings.terms)

    def range(self, term: Term, known: Known) -> Range:
        if isinstance(term, Const) and term.type != MATRIX:
            return Range.of(term.value)
        result = self._range(term, known)
        if isinstance(term, Read | Origin) and term in known:
            result = known[term]
        self._findings.terms[id(term)] = result | self._findings.terms.get(id(term), NOTHING)
        return result

    def _range(self, term: Term, known: Known) -> Range:
        match term:
            case Const():
                return self._ranges.constant(term)
            case Local():
                return known[term]
            case Let():
                return self.range(term.body, {**known, term.local: self.range(term.value, known)})
            case Read():
                arguments = [self.range(argument, known) for argument in term.arguments]
                self._findings.reads.append((term, arguments))
                return self._ranges.families[term.family].or_null(any(a.null for a in arguments))
            case Origin():
                declared = self._ranges.model.types[term.subject.type.name]
                unset = any(term.function not in self._ranges.model.families[s].origins for s in declared.statements)
                null = self.range(term.subject, known).null or bool(declared.distinct) or unset
                return self._ranges.of_origin(term.function, term.type).or_null(null)
            case Call():
                arguments, inner = [self.range(a, known) for a in term.arguments], self._ranges.function(term.function)
                self._findings.can_fail |= inner.can_fail
                if (rows := self._ranges.model.functions[term.function].rows) is not None:
                    pairs = zip(arguments, rows.box, strict=True)
                    self._findings.can_fail |= any(a.low < low or a.high >= low + size for a, (low, size) in pairs)
                return inner.value.or_null(any(a.null for a in arguments))
            case Op():
                return self._operation(term, known)
            case If():
                return self._if(term, known)
            case Case():
                return self._case(term, known)
            case Aggregate():
                return self._aggregate(term, self._element(term.members, known))
            case Draw():
                return self._draw(term, [self.range(parameter, known) for parameter in term.parameters])
            case Categorical():
                values = [self.range(value, known) for value in term.values]
                weights = [self.range(weight, known) for weight in term.weights]
                self._findings.can_fail |= any(w.low < 0 for w in weights) or not any(w.low > 0 for w in weights)
                return reduce(or_, values, NOTHING).or_null(any(w.null for w in weights))
            case Choice():
                element = self._element(term.members, known).or_null(not self._never_empty(term.members))
                return element.or_null(
                    term.members.weight is not None and self._narrowing.evaluated(term.members.weight, known).null
                )
        raise TypeError(term)

    def _never_empty(self, members: Multiset) -> bool:
        local = chosen_type(members)
        if local is None:
            return False
        return local.type.kind is Kind.BOOLEAN or self._ranges.always_has_objects(local.type)

    def _operation(self, term: Op, known: Known) -> Range:
        operands = [self.range(operand, known) for operand in term.operands]
        null = OPERATIONS[term.name].strict and any(operand.null for operand in operands)
        if OPERATIONS[term.name].strict and not all(operand.has_values for operand in operands):
            return NOTHING.or_null(null)
        if OPERATIONS[term.name].shape is not None:
            self._findings.can_fail |= matrices.operation_can_fail(term, operands)
            return matrices.operation_range(term, operands).or_null(null)
        self._findings.can_fail |= can_fail(term.name, operands)
        result = result_range(term.name, operands) or self._ranges.of_type(term.type)
        if term.name == "multiply" and term.operands[0] == term.operands[1]:
            result = result.within(0, INF)
        return result.or_null(null)

    def _if(self, term: If, known: Known) -> Range:
        result, rest = NOTHING, known
        for condition, arm in term.arms:
            if self.range(condition, rest).null:
                result |= self._ranges.constant(term.on_null)
            if (taken := self._narrowing.given(condition, True, rest)) is not None:
                result |= self.range(arm, taken)
            if (untaken := self._narrowing.given(condition, False, rest)) is None:
                return result
            rest = untaken
        return result | self.range(term.otherwise, rest)

    def _case(self, term: Case, known: Known) -> Range:
        keys = [self.range(key, known) for key in term.keys]
        result, matched, combinations = NOTHING, 0, 1.0
        for key in keys:
            combinations *= key.size
        for pattern, arm in term.arms:
            if all(key.holds(value or 0) for key, value in zip(keys, pattern, strict=True)):
                matched += 1
                tested = {k: Range.of(v) for k, v in zip(term.keys, pattern, strict=True) if can_narrow(k)}
                result |= self.range(arm, {**known, **tested})
        if matched == combinations and not any(key.null for key in keys):
            return result
        rest: Known | None = known
        if len(keys) == 1:
            values = sorted(pattern[0] or 0 for pattern, _ in term.arms)
            for value in (*values, *reversed(values)):
                rest = rest if rest is None else self._narrowing.without(term.keys[0], value, rest)
        return result if rest is None else result | self.range(term.otherwise, rest)

    def _element(self, members: Multiset, known: Known) -> Range:
        inner = dict(known)
        for binder in members.binders:
            limits = {}
            for bound in binder.origins:
                low = self.range(bound.low, inner)
                limits[bound.function] = ANY.within(
                    low.low, (self.range(bound.high, inner) if bound.high else low).high
                )
            self._findings.sets.append((binder.local.type, limits))
            inner[binder.local] = self._ranges.of_type(binder.local.type)
            if binder.bounds:
                low, high = (self.range(end, inner) for end in binder.bounds)
                inner[binder.local] = ANY.within(low.low, high.high)
        self.range(members.condition, inner)
        taken = self._narrowing.given(members.condition, True, inner)
        if taken is not None and members.weight is not None:
            self._findings.can_fail |= self.range(members.weight, taken).low <= 0
        return NOTHING if taken is None else self.range(members.element, taken)

    def _aggregate(self, term: Aggregate, element: Range) -> Range:
        match term.kind:
            case "any":
                return TRUTH
            case "size":
                local = whole_type(term.members)
                if local is not None and (size := self._ranges.of_type(local.type).size) < INF:
                    return Range(size, size)
                bound = [self._ranges.of_type(binder.local.type).size for binder in term.members.binders]
                return Range(0, math.prod(bound) if all(bound) else 0)
            case "sum":
                return Range(-INF if element.low < 0 else 0, INF if element.high > 0 else 0)
        return element.or_null(True)

    def _draw(self, term: Draw, parameters: list[Range]) -> Range:
        if not all(parameter.has_values for parameter in parameters):
            return ONLY_NULL if any(parameter.null for parameter in parameters) else NOTHING
        distribution = term.distribution
        if distribution.shape is not None:
            self._findings.can_fail |= matrices.draw_can_fail(term, parameters)
            return matrices.draw_range(term, parameters).or_null(any(parameter.null for parameter in parameters))
        for declared, given in zip(distribution.parameters, parameters, strict=True):
            too_low = given.low <= declared.low if declared.excludes_low else given.low < declared.low
            self._findings.can_fail |= too_low or given.high > declared.high
        if distribution.order:
            gap = parameters[-1].low - parameters[-2].high
            self._findings.can_fail |= not (gap > 0 or (gap == 0 and distribution.order == "<="))
        low, high = distribution.support(*((parameter.low, parameter.high) for parameter in parameters))
        if distribution.result == REAL:
            low, high = low or min(TINY, high), max(high - 2**-53, low) if high == 1 else high
            low, high = min(low, high), max(low, high)
        return ANY.within(low, high).or_null(any(parameter.null for parameter in parameters))


def _is_at_least_one(count: Term) -> bool:
    is_uniform = isinstance(count, Draw) and count.distribution.name == "UniformInt"
    least = count.parameters if isinstance(count, Draw) and is_uniform else (count,)
    return all(isinstance(end, Const) and (end.value or 0) >= 1 for end in least)
