"""Computing, at compile time, the terms that depend on nothing random."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from ..core.terms import Aggregate, Binder, Call, Case, Const, If, Let, Local, Multiset, Op, Term
from ..library.operations import LARGEST_INTEGER, OPERATIONS, folded
from ..library.types import BOOLEAN, REAL, Constant
from .knowledge import Knowledge

# What is too slow or too deep to compute here is left to the compiled code.
_STEPS_IN_ALL, _STEPS_PER_TERM, _DEEPEST = 200_000, 100, 200
MOST_TURNS = 2_000_000  # of a statement's `for`
_STEPS_PER_TURN = 20

Bindings = Mapping[int, Constant]


class _GiveUp(Exception):
    pass


class Evaluator:
    def __init__(self, known: Knowledge) -> None:
        self.known = known
        self._steps = _STEPS_IN_ALL
        self._calls: dict[tuple[str, tuple[Constant, ...]], Constant] = {}
        self._tables: dict[int, tuple[Case, dict[tuple[Constant, ...], Term]]] = {}  # by id, which the Case keeps alive

    def constant(self, term: Term, bindings: Bindings | None = None) -> Const | None:
        """None if the term is random, fails, or takes too long."""
        self._steps = max(self._steps, 0) + _STEPS_PER_TERM
        try:
            return self.known.constant(term.type, self._value(term, bindings or {}, 0))
        except (_GiveUp, ArithmeticError, ValueError):
            return None

    def turns(self, members: Multiset) -> list[Bindings] | None:
        """The bindings that satisfy the condition, or None as for `constant`."""
        spare, self._steps = self._steps, MOST_TURNS * _STEPS_PER_TURN
        try:
            every = self._bindings(members.binders, {}, 0)
            found = list(islice((turn for turn in every if self._value(members.condition, turn, 0)), MOST_TURNS + 1))
        except (_GiveUp, ArithmeticError, ValueError):
            return None
        finally:
            self._steps = spare
        return found if len(found) <= MOST_TURNS else None

    def arm(self, term: Case, keys: tuple[Constant, ...]) -> Term:
        if id(term) not in self._tables:
            self._tables[id(term)] = term, dict(term.arms)
        return self._tables[id(term)][1].get(keys, term.otherwise)

    def _value(self, term: Term, bindings: Bindings, depth: int) -> Any:
        self._steps -= 1
        depth += 1
        if self._steps < 0 or depth > _DEEPEST:
            raise _GiveUp
        match term:
            case Const():
                return term.value
            case Local() if term.uid in bindings:
                return bindings[term.uid]
            case Let():
                inner = {**bindings, term.local.uid: self._value(term.value, bindings, depth)}
                return self._value(term.body, inner, depth)
            case Op():
                return folded(OPERATIONS[term.name], self._values(term.operands, bindings, depth), self.known.pool)
            case If():
                for condition, value in term.arms:
                    holds = self._value(condition, bindings, depth)
                    if holds is not False:
                        return self._value(value if holds else term.on_null, bindings, depth)
                return self._value(term.otherwise, bindings, depth)
            case Case():
                return self._value(self.arm(term, self._values(term.keys, bindings, depth)), bindings, depth)
            case Call() if term.function in self.known.functions:
                return self._call(term.function, self._values(term.arguments, bindings, depth), depth)
            case Aggregate():
                return self._aggregate(term, bindings, depth + 2)
        raise _GiveUp

    def _values(self, terms: Sequence[Term], bindings: Bindings, depth: int) -> tuple[Constant, ...]:
        return tuple([self._value(term, bindings, depth + 1) for term in terms])

    def _call(self, name: str, arguments: tuple[Constant, ...], depth: int) -> Constant:
        if None in arguments:
            return None
        if (name, arguments) not in self._calls:
            function = self.known.functions[name]
            if function.rows is not None:
                if (row := function.rows.find(arguments)) is None:
                    raise _GiveUp
                return function.rows.value(row)
            bindings = {parameter.uid: value for parameter, value in zip(function.parameters, arguments, strict=True)}
            self._calls[name, arguments] = self._value(function.body, bindings, depth)
        return self._calls[name, arguments]

    def _aggregate(self, term: Aggregate, bindings: Bindings, depth: int) -> Any:
        members = term.members
        elements = [
            self._value(members.element, inner, depth)
            for inner in self._bindings(members.binders, bindings, depth)
            if self._value(members.condition, inner, depth)
        ]
        numbers = [element for element in elements if element is not None]
        match term.kind:
            case "size":
                return len(elements)
            case "any":
                return bool(elements)
            case "only":
                return elements[0] if len(elements) == 1 else None
            case "min" | "max":
                return (min if term.kind == "min" else max)(numbers, default=None)
        total = sum(numbers, 0.0 if term.type == REAL else 0)
        if not abs(total) <= LARGEST_INTEGER:
            raise _GiveUp
        return total

    def _bindings(self, binders: Sequence[Binder], bindings: Bindings, depth: int) -> Iterator[Bindings]:
        if not binders:
            yield bindings
            return
        binder = binders[0]
        values: Sequence[Constant]
        if binder.bounds is not None:
            low, high = (self._value(end, bindings, depth) for end in binder.bounds)
            values = () if None in (low, high) else range(low, high + 1)
        elif (count := self.known.value_count(binder.local.type)) is not None:
            values = (False, True) if binder.local.type == BOOLEAN else range(count)
        else:
            raise _GiveUp
        if len(values) > self._steps or depth > _DEEPEST:
            raise _GiveUp
        for value in values:
            self._steps -= 1
            yield from self._bindings(binders[1:], {**bindings, binder.local.uid: value}, depth + 1)
