"""Which timesteps a term can read: interval arithmetic, on a lane for each timestep or each line of evidence.

The bounds of an object are those of its time of birth.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.model import Family
from ...core.terms import Aggregate, Binder, Call, Case, Choice, Const, If, Let, Local, Multiset, Op, Origin, Read, Term
from ...core.traversal import children
from ...library.types import BOOLEAN, INTEGER, Constant, Kind, Type
from ..dependencies import generated
from ..facts import Facts
from ..intervals import Range
from .clocks import Clocks

Lanes = Any  # an array with an element for each lane, or one number for them all
_INF = math.inf
_DEEPEST = 3  # how many trees deep a value is followed
_EXACT = 2.0**52


@dataclass(frozen=True)
class Bounds:
    """No value lies within them where `low` is above `high`."""

    low: Lanes
    high: Lanes
    null: Lanes = False

    def __or__(self, other: Bounds) -> Bounds:
        return Bounds(np.minimum(self.low, other.low), np.maximum(self.high, other.high), self.null | other.null)

    def where(self, holds: Lanes) -> Bounds:
        return Bounds(np.where(holds, self.low, _INF), np.where(holds, self.high, -_INF), self.null & holds)

    @property
    def has_values(self) -> Lanes:
        return np.less_equal(self.low, self.high)


UNKNOWN, _NOTHING = Bounds(-_INF, _INF, True), Bounds(_INF, -_INF)
Scope = Mapping[Local, Bounds]


@dataclass
class Reach:
    facts: Facts
    clocks: Clocks
    births: Mapping[str, NDArray[np.float64]]  # for each type, the least and the greatest birth of each constant
    on_read: Callable[[Family, Bounds], None] = lambda *_: None  # with the bounds of its clock, or else of 0
    on_name: Callable[[Type, Lanes, Lanes], None] = lambda *_: None  # a pinned constant, in the lanes that may use it
    _path: tuple[str, ...] = ()

    def constants(self, type: Type, values: Sequence[Constant] | NDArray[Any], active: Lanes = True) -> Bounds:
        """One for each lane."""
        if type.kind not in (Kind.BOOLEAN, Kind.INTEGER, Kind.OBJECT):
            return UNKNOWN
        numbers = np.array(values, np.float64)
        null = np.isnan(numbers)
        if type.kind is not Kind.OBJECT:
            is_exact = ~(np.abs(numbers) > _EXACT)
            return Bounds(np.where(is_exact, numbers, -_INF), np.where(is_exact, numbers, _INF)).where(~null) | Bounds(
                _INF, -_INF, null
            )
        words = np.where(null, 0, numbers).astype(np.int64)
        if self.facts.model.types[type.name].pinned:
            self.on_name(type, words, active & ~null)
        if type.name not in self.births:
            return UNKNOWN
        return Bounds(*self.births[type.name][:, words]).where(~null) | Bounds(_INF, -_INF, null)

    def of(self, term: Term, scope: Scope, active: Lanes = True) -> Bounds:
        match term:
            case Const():
                return self.constants(term.type, [term.value], active)
            case Local():
                return scope.get(term, UNKNOWN)
            case Let():
                return self.of(term.body, {**scope, term.local: self.of(term.value, scope, active)}, active)
            case Read() | Call():
                return self._application(
                    term, [self.of(argument, scope, active) for argument in term.arguments], active
                )
            case Origin():
                subject = self.of(term.subject, scope, active)
                return subject if self.clocks.births.get(term.subject.type.name) == term.function else UNKNOWN
            case Op():
                operands = [self.of(operand, scope, active) for operand in term.operands]
                is_whole = all(operand.type in (INTEGER, BOOLEAN) for operand in term.operands)
                return _operation(term.name, operands) if is_whole else UNKNOWN
            case If():
                return self._if(term, scope, active)
            case Case():
                return self._case(term, scope, active)
            case Aggregate() | Choice():
                element = self._members(term.members, scope, active)
                is_member = isinstance(term, Choice) or term.kind in ("min", "max", "only")
                return Bounds(element.low, element.high, True) if is_member else UNKNOWN
        parts = [self.of(child, scope, active) for child in children(term)]
        if values := getattr(term, "values", ()):
            return reduce(or_, parts[: len(values)], Bounds(_INF, -_INF, True))
        return self._within(UNKNOWN, term.type, self.facts.term_ranges.get(id(term)))

    @staticmethod
    def _within(bounds: Bounds, type: Type, known: Range | None) -> Bounds:
        if known is None or type not in (INTEGER, BOOLEAN):
            return bounds
        return Bounds(np.maximum(bounds.low, known.low), np.minimum(bounds.high, known.high), bounds.null)

    def _application(self, term: Read | Call, arguments: list[Bounds], active: Lanes) -> Bounds:
        model, value = self.facts.model, UNKNOWN
        for argument in arguments:
            active = active & argument.has_values
        if isinstance(term, Read):
            self._read(model.families[term.family], arguments, active)
            callee, known = model.families[term.family], self.facts.ranges.families[term.family]
            name, parameters, body = callee.name, callee.parameters, callee.body
        else:
            function, known = model.functions[term.function], self.facts.ranges.function(term.function).value
            name, parameters, body = function.name, function.parameters, function.body
            if function.rows is not None:
                return self._within(UNKNOWN, term.type, known)
        is_timely = term.type == INTEGER or self.clocks.is_born(term.type)
        if is_timely and name not in self._path and len(self._path) < _DEEPEST:
            inner = Reach(self.facts, self.clocks, self.births, _path=(*self._path, name))
            found = inner.of(body, dict(zip(parameters, arguments, strict=True)))
            value = Bounds(found.low, found.high, reduce(or_, (a.null for a in arguments), found.null))
        return self._within(value, term.type, known)

    def _read(self, family: Family, arguments: Sequence[Bounds], active: Lanes) -> None:
        clock = self.clocks.of(family)
        self.on_read(family, (Bounds(0, 0) if clock is None else arguments[clock]).where(active))

    def _if(self, term: If, scope: Scope, active: Lanes) -> Bounds:
        result = _NOTHING
        for condition, arm in term.arms:
            truth = self.of(condition, scope, active)
            taken = active & truth.has_values & (truth.high >= 1)
            result |= self.of(arm, scope, taken).where(taken)
            result |= self.of(term.on_null, scope).where(active & truth.null)
            active = active & truth.has_values & (truth.low <= 0)
        return result | self.of(term.otherwise, scope, active).where(active)

    def _case(self, term: Case, scope: Scope, active: Lanes) -> Bounds:
        keys = [self.of(key, scope, active) for key in term.keys]
        for position, type in enumerate(key.type for key in term.keys):
            if generated(self.facts.model, type):
                for pattern, _ in term.arms:
                    self.constants(type, [pattern[position]], active)
        if len(keys) > 1 or term.keys[0].type != INTEGER or not term.arms:
            arms = (term.otherwise, *(arm for _, arm in term.arms))
            return reduce(or_, (self.of(arm, scope, active) for arm in arms))
        (key,), rows = keys, sorted(term.arms, key=lambda row: row[0][0] or 0)
        patterns = np.array([pattern for (pattern,), _ in rows], np.float64)
        low, high = np.atleast_1d(key.low, key.high)
        first, stop = np.broadcast_arrays(np.searchsorted(patterns, low), np.searchsorted(patterns, high, "right"))
        misses = active & (key.null | (stop - first < high - low + 1))
        result = self.of(term.otherwise, scope, misses).where(misses)
        active = active & (first < stop)
        widest = int(np.where(active, stop - first, 0).max())
        if widest < len(rows) and all(isinstance(arm, Const) for _, arm in rows):  # a table, of which lanes take little
            values = np.array([getattr(arm, "value", None) for _, arm in rows], np.float64)
            for offset in range(widest):
                taken = active & (first + offset < stop)
                result |= self.constants(term.type, values[np.minimum(first + offset, len(rows) - 1)], taken).where(
                    taken
                )
            return result
        for position, (_, arm) in enumerate(rows):
            taken = active & (first <= position) & (position < stop)
            result |= self.of(arm, scope, taken).where(taken)
        return result

    def _members(self, members: Multiset, scope: Scope, active: Lanes) -> Bounds:
        inner = dict(scope)
        for binder in members.binders:
            inner[binder.local] = self.binder(binder, inner, active)
            active = active & inner[binder.local].has_values
        self.of(members.condition, inner, active)
        if members.weight is not None:
            self.of(members.weight, inner, active)
        return self.of(members.element, inner, active)

    def binder(self, binder: Binder, scope: Scope, active: Lanes) -> Bounds:
        if binder.bounds:
            low, high = (self.of(end, scope, active) for end in binder.bounds)
            return Bounds(low.low, high.high)
        if not generated(self.facts.model, binder.local.type):
            return UNKNOWN
        limits = {}
        for bound in binder.origins:
            low = self.of(bound.low, scope, active)
            limits[bound.function] = Bounds(low.low, (self.of(bound.high, scope, active) if bound.high else low).high)
        self._list(binder.local.type, limits, active, set())
        return limits.get(self.clocks.births.get(binder.local.type.name, ""), UNKNOWN)

    def _list(self, type: Type, limits: Mapping[str, Bounds], active: Lanes, listed: set[Type]) -> None:
        model = self.facts.model
        for statement in (model.families[name] for name in model.types[type.name].statements):
            self._read(statement, [limits.get(origin, UNKNOWN) for origin in statement.origins], active)
            for origin, local in zip(statement.origins, statement.parameters, strict=True):
                if origin not in limits and generated(model, local.type) and local.type not in listed:
                    listed.add(local.type)
                    self._list(local.type, {}, active, listed)


def _operation(name: str, operands: list[Bounds]) -> Bounds:
    a, b = operands[0], operands[-1]
    null, has_values = a.null | b.null, a.has_values & b.has_values
    match name:
        case "equal":
            overlap = has_values & (a.low <= b.high) & (b.low <= a.high)
            is_sure = overlap & (a.low == a.high) & (b.low == b.high) & ~np.asarray(null)
            return _truth(is_sure, overlap | (a.null & b.null))
        case "holds":
            return _truth(has_values & (a.low >= 1) & ~np.asarray(null), a.high >= 1)
        case "negation":
            return _truth(a.high < 1, (a.low < 1) | null)
        case "int_less" | "int_at_most" | "int_greater" | "int_at_least":
            a, b = (a, b) if name in ("int_less", "int_at_most") else (b, a)
            holds = np.less if name in ("int_less", "int_greater") else np.less_equal
            result = _truth(holds(a.high, b.low), holds(a.low, b.high))
        case "int_add":
            result = Bounds(a.low + b.low, a.high + b.high)
        case "int_subtract":
            result = Bounds(a.low - b.high, a.high - b.low)
        case "int_min" | "int_max":
            pick = np.minimum if name == "int_min" else np.maximum
            result = Bounds(pick(a.low, b.low), pick(a.high, b.high))
        case "int_multiply" | "int_divide" | "int_remainder":
            result = _of_naturals(name, a, b)
        case _:
            return UNKNOWN
    return result.where(has_values) | Bounds(_INF, -_INF, null)


def _truth(is_sure: Lanes, is_possible: Lanes) -> Bounds:
    return Bounds(np.where(is_sure, 1.0, 0.0), np.where(is_possible, 1.0, 0.0))


def _of_naturals(name: str, a: Bounds, b: Bounds) -> Bounds:
    """Bounded only where `a` is not negative and `b` is positive and finite."""
    if name == "int_multiply":
        low, high = a.low * b.low, a.high * b.high
    elif name == "int_divide":
        low, high = np.floor(np.divide(a.low, b.high)), np.floor(np.divide(a.high, b.low))
    else:
        is_single = (a.low == a.high) & (b.low == b.high)
        low, high = (np.where(is_single, np.fmod(a.low, b.low), end) for end in (0, b.high - 1))
    applies = (a.low >= 0) & (b.low >= 0) & ~np.isnan(low) & ~np.isnan(high) & ((b.low > 0) | (name == "int_multiply"))
    return Bounds(np.where(applies, low, -_INF), np.where(applies, high, _INF))
