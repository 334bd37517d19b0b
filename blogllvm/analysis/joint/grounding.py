"""A small discrete part of the world as a Bayes net, with a node for each variable of each family."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.terms import Aggregate, Binder, Call, Draw, Read, Term
from ...library.types import BOOLEAN, REAL, Constant
from ..facts import Facts
from .factors import Factor, Tree, Uncomputable, Values
from .ties import states_of

_MOST_LATENT, _MOST_VARIABLES, _MOST_STATES = 1024, 4096, 256
_LARGEST_FACTOR = 2**12  # entries
_MOST_STEPS = 400_000  # terms evaluated: about half a second


@dataclass(frozen=True)
class Net:
    """A latent variable's values are numbered from the lowest, with null last."""

    places: Mapping[str, tuple[str, int]]  # each latent variable's family, and its index in that family's array
    sizes: Mapping[str, int]
    factors: tuple[Factor, ...]


def ground(facts: Facts, part: Sequence[str]) -> Net | None:
    """None unless it is small, and every factor can be computed here for all the values that it reads."""
    if facts.model.has_data or not all(name in facts.layouts and facts.layouts[name].growing is None for name in part):
        return None
    layouts = [facts.layouts[name] for name in part]
    latent = sum(layout.fixed_size - layout.observed for layout in layouts if layout.has_latent)
    if latent > _MOST_LATENT or latent + sum(layout.observed for layout in layouts) > _MOST_VARIABLES:
        return None
    if any(facts.layouts[name].has_latent and states_of(facts, [name]) > _MOST_STATES for name in part):
        return None
    tree = _GroundTree(facts, part)
    try:
        factors = tuple(tree.factor(*variable) for variable in (*tree.latent, *tree.observed))
    except (Uncomputable, ArithmeticError, ValueError, RecursionError):
        return None
    places = {_name(name, at): (name, facts.layouts[name].index(at) or 0) for name, at in tree.latent}
    return Net(places, {name: len(values) for name, values in tree.domains.items()}, factors)


Arguments = tuple[Constant, ...]


def _name(family: str, arguments: Arguments) -> str:
    return f"{family}{[int(argument or 0) for argument in arguments]}"


class _Unassigned(Exception):
    """Names a latent variable that the tree reads."""


class _GroundTree(Tree):
    def __init__(self, facts: Facts, part: Sequence[str]) -> None:
        super().__init__(facts)
        self._steps = 0
        self.observed = {(n, each.arguments): each.value for n in part for each in facts.model.families[n].observations}
        self.latent: list[tuple[str, Arguments]] = []
        self.domains: dict[str, list[Constant]] = {}
        for name in (name for name in part if facts.layouts[name].has_latent):
            bounds, type = facts.ranges.families[name], facts.model.families[name].type
            values = [bool(word) if type == BOOLEAN else word for word in range(int(bounds.low), int(bounds.high) + 1)]
            spans = (range(each.low, each.low + (each.size or 0)) for each in facts.layouts[name].dimensions)
            for arguments in (each for each in itertools.product(*spans) if (name, each) not in self.observed):
                self.latent.append((name, arguments))
                self.domains[_name(name, arguments)] = [*values, *[None] * bounds.null]

    def factor(self, name: str, arguments: Arguments) -> Factor:
        """Branches on each variable as the tree comes to read it."""
        family, own = self._model.families[name], _name(name, arguments)
        given = {
            local: bool(word) if local.type == BOOLEAN else word
            for local, word in zip(family.parameters, arguments, strict=True)
        }
        outcomes = self.domains.get(own) or [self.observed[name, arguments]]
        scope, rows, pending = dict[str, int](), [], [dict[str, int]()]
        while pending:
            digits = pending.pop()
            values: dict[Any, Constant] = {**given, **{each: self.domains[each][d] for each, d in digits.items()}}
            try:
                rows.append((digits, self._logs(family.body, values, outcomes)))
            except _Unassigned as unassigned:
                (read,) = unassigned.args
                scope[read] = len(self.domains[read])
                if read == own or math.prod(scope.values()) * len(outcomes) > _LARGEST_FACTOR:
                    raise Uncomputable from None
                pending += ({**digits, read: digit} for digit in range(scope[read]))
        logs = np.empty([*scope.values(), len(outcomes)])
        for digits, row in rows:
            logs[tuple(digits.get(each, slice(None)) for each in scope)] = row
        return Factor((*scope, own), logs) if own in self.domains else Factor(tuple(scope), logs[..., 0])

    def _logs(self, body: Term, values: Values, outcomes: Sequence[Any]) -> list[float]:
        leaf, values = self.end(body, values)
        if isinstance(leaf, Draw) and leaf.distribution.name in ("Gaussian", "Poisson"):
            parameters = [self.value(parameter, values) for parameter in leaf.parameters]
            if None in outcomes:
                raise Uncomputable
            if None in parameters:
                return [-math.inf] * len(outcomes)
            return [_log_density(leaf.distribution.name, outcome, *parameters) for outcome in outcomes]
        if leaf.type == REAL:
            raise Uncomputable
        masses = self.masses(leaf, values)
        return [math.log(masses[outcome]) if masses.get(outcome) else -math.inf for outcome in outcomes]

    def value(self, term: Term, values: Values) -> Any:
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise Uncomputable
        term, values = self.end(term, values)
        if isinstance(term, Aggregate):
            return self._aggregate(term, values)
        if not isinstance(term, Read | Call):
            return super().value(term, values)
        arguments = tuple([self.value(argument, values) for argument in term.arguments])
        if None in arguments:
            return None
        if isinstance(term, Call):
            function = self._model.functions[term.function]
            return self.value(function.body, dict(zip(function.parameters, arguments, strict=True)))
        if (term.family, arguments) in self.observed:
            return self.observed[term.family, arguments]
        if (name := _name(term.family, arguments)) not in values:
            raise _Unassigned(name) if name in self.domains else Uncomputable
        return values[name]

    def _aggregate(self, term: Aggregate, values: Values) -> Any:
        members = term.members
        bindings = (each for each in self._bindings(members.binders, values) if self.value(members.condition, each))
        elements = [self.value(members.element, each) for each in bindings]
        numbers = [element for element in elements if element is not None]
        match term.kind:
            case "size":
                return len(elements)
            case "any":
                return bool(elements)
            case "min" | "max":
                return (min if term.kind == "min" else max)(numbers, default=None)
            case "sum" if sum(map(abs, numbers)) < 2**53:
                return sum(numbers, 0.0 if term.type == REAL else 0)
        raise Uncomputable

    def _bindings(self, binders: Sequence[Binder], values: Values) -> Iterator[Values]:
        if not binders:
            yield values
            return
        local, choices = binders[0].local, list[Constant]((False, True))
        if binders[0].bounds is not None:
            low, high = (self.value(end, values) for end in binders[0].bounds)
            choices = [] if None in (low, high) else [*range(low, min(high, low + _MOST_STEPS) + 1)]
        elif local.type != BOOLEAN:
            if (declared := self._model.types[local.type.name]).statements:
                raise Uncomputable
            choices = [*range(declared.named_count)]
        for choice in choices:
            yield from self._bindings(binders[1:], {**values, local: choice})


def _log_density(distribution: str, value: float, first: float, variance: float = 1) -> float:
    """Raises ValueError for a parameter that is not allowed."""
    if distribution == "Gaussian":
        return -0.5 * ((value - first) ** 2 / variance + math.log(variance))
    if value < 0 or first == 0:
        return 0 if value == 0 else -math.inf
    return value * math.log(first) - first - math.lgamma(value + 1)
