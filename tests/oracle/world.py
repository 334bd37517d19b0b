"""A partial world, which gains a variable when something reads it.

To draw a variable is to split the world: it goes on with one outcome and leaves the others for later.

Generated objects are exchangeable, and labels never tell siblings apart, so isomorphic worlds are kept as one. Objects
are *twins* while swapping them, with their descendants, leaves the world as it is. A variable of one twin is drawn for
all of them at once, deciding only how many get each value; and a choice among twins takes the first.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .errors import ModelFails, TooLarge, Unsupported
from .outcomes import BEYOND_TABLE, Gaussian, Outcomes

Values = dict[Any, Any]
Split = list[tuple[float, Values]]  # each outcome's probability, and what it adds to the world

_UNSET = object()
_SMALLEST_WEIGHT = 1e-290


@dataclass(eq=False, slots=True)
class Family:
    name: str
    tree: Callable[[tuple[Any, ...]], Any] = field(init=False)  # from arguments to a value or a distribution
    origins: tuple[str, ...] = ()  # for a number statement


Variable = tuple[Family, tuple[Any, ...]]


@dataclass(eq=False, slots=True)
class Generated:
    """An object of a number statement. A distinct object is just its index."""

    source: Variable
    index: int
    origins: dict[str, Any]
    parents: tuple[Generated, ...]


@dataclass(slots=True)
class _Undecided:
    """A variable that is known only to have none of the values before `position`."""

    outcomes: Outcomes
    position: int


class Abandoned(Exception):
    """The world contradicts the evidence, or has become so light that others should go first."""


class World:
    def __init__(self, defer: Callable[[float, Values, Values], None], symmetry: bool, budget: int) -> None:
        self._defer, self._symmetry, self._budget = defer, symmetry, budget
        self._objects: dict[Variable, list[Generated]] = {}
        self._active: set[Variable] = set()
        self.values: Values = {}  # by variable; also each object's twins, where they are not all its siblings
        self.weight = self._floor = 1.0
        self.work = 0

    def resume(self, weight: float, values: Values) -> None:
        self.weight, self.values = weight, values
        # Always taking the likeliest outcome could recurse for ever.
        self._floor = weight * 1e-4
        self._active.clear()
        self.work += 10

    def read(self, family: Family, arguments: tuple[Any, ...]) -> Any:
        self.work += 1
        variable = (family, arguments)
        value = self.values.get(variable, _UNSET)
        if value is _UNSET:
            value = self._evaluate(variable)
            if type(value) is Gaussian:
                raise Unsupported(f"{family.name} is continuous")
            if type(value) is not Outcomes:
                self.values[variable] = value
            elif Generated in value.types:
                return self._choose_object(variable, value)
            else:
                value = _Undecided(value, 0)
        while type(value) is _Undecided:
            self._decide(variable, value)
            value = self.values[variable]
        return value

    def observe(self, family: Family, arguments: tuple[Any, ...], observed: Any) -> bool:
        """Keep only the worlds where the variable has this value, and say whether a density weighed them."""
        variable = (family, arguments)
        distribution = None if variable in self.values else self._evaluate(variable)
        if type(distribution) not in (Outcomes, Gaussian):
            self.require(self.read(family, arguments) == observed)
            return False
        probability = distribution.probability(observed)
        self.require(probability > 0)
        for value in (*arguments, observed):
            self._single_out(value)
        self.values[variable] = observed
        self.weight *= probability
        self._floor *= probability
        if self.weight < _SMALLEST_WEIGHT:
            raise TooLarge("the probability of the evidence underflows")
        return type(distribution) is Gaussian

    def require(self, condition: bool) -> None:
        if not condition:
            raise Abandoned

    def offspring(self, statement: Family, origins: tuple[Any, ...]) -> list[Generated]:
        count = self.read(statement, origins) or 0
        if count < 0:
            raise ModelFails(f"{statement.name} is negative")
        if not count:
            return []
        source = (statement, origins)
        objects = self._objects.setdefault(source, [])
        while len(objects) < count:
            parents = tuple(origin for origin in origins if type(origin) is Generated)
            objects.append(Generated(source, len(objects), dict(zip(statement.origins, origins, strict=True)), parents))
        return objects[:count]

    def _evaluate(self, variable: Variable) -> Any:
        family, arguments = variable
        if variable in self._active:
            raise ModelFails(f"{family.name} depends on itself")
        self.work += 5
        if self.work > 2 * self._budget:
            raise TooLarge("one world has too many variables")
        self._active.add(variable)
        result = family.tree(arguments)
        self._active.remove(variable)
        # The tree may have read the same variable of a twin, which drew this one too.
        return self.values.get(variable, result)

    def _split(self, split: Split) -> None:
        if len(split) == 1:
            self.values.update(split[0][1])
            return
        self.work += 3 * len(split)
        before, weight = self.values.copy(), self.weight
        likeliest = max(split, key=lambda outcome: outcome[0])
        goes_on = weight * likeliest[0] >= self._floor
        for outcome in split:
            if outcome is not likeliest or not goes_on:
                self._defer(weight * outcome[0], before, outcome[1])
        self.require(goes_on)
        self.weight *= likeliest[0]
        self.values.update(likeliest[1])

    def _decide(self, variable: Variable, state: _Undecided) -> None:
        """Decide how many among the variable and its twins take the next value."""
        value, chance, rest = state.outcomes.steps[state.position]
        if value is BEYOND_TABLE:
            raise TooLarge("the evidence lies in the far tail of a count")
        twins, variables = self._twin_variables(variable)
        later, total = _Undecided(state.outcomes, state.position + 1), len(variables)
        split: Split = []
        for count in range(0 if rest else total, total + 1):
            changes = dict.fromkeys(variables, later)
            changes.update(dict.fromkeys(variables[:count], value))
            if 0 < count < total:
                changes.update(_as_twins(twins[:count]) | _as_twins(twins[count:]))
            split.append((math.comb(total, count) * chance**count * rest ** (total - count), changes))
        self._split(split)

    def _twin_variables(self, variable: Variable) -> tuple[list[Generated], list[Variable]]:
        """The twins of the last generated argument, and the variable with each of them in that place."""
        family, arguments = variable
        places = [place for place, argument in enumerate(arguments) if type(argument) is Generated]
        if not places:
            return [], [variable]
        *others, last = places
        for other in (*(arguments[place] for place in others), *arguments[last].parents):
            self._single_out(other)
        twins = self._twins(arguments[last])
        return twins, [(family, (*arguments[:last], twin, *arguments[last + 1 :])) for twin in twins]

    def _choose_object(self, variable: Variable, outcomes: Outcomes) -> Any:
        for argument in variable[1]:
            self._single_out(argument)
        orbits: dict[Any, list[Any]] = {}
        for option, probability in outcomes.probabilities.items():
            orbits.setdefault(self._orbit(option), [0.0, option])[0] += probability
        self._split([(total, {variable: first} | self._apart(first)) for total, first in orbits.values()])
        return self.values[variable]

    def _twins(self, generated: Generated) -> list[Generated]:
        if not self._symmetry:
            return [generated]
        return self.values.get(generated) or self._objects[generated.source][: self.values[generated.source]]

    def _orbit(self, value: Any) -> Any:
        """A key that two objects share only if swaps of twins take one to the other."""
        if type(value) is not Generated:
            return value
        statement, origins = value.source
        if len(value.parents) == 1:
            origins = tuple(map(self._orbit, origins))
        return statement, origins, self._twins(value)[0].index

    def _apart(self, value: Any) -> Values:
        """The changes that leave an object and its ancestors without twins."""
        if type(value) is not Generated:
            return {}
        changes: Values = {}
        pending = [value]
        while pending:
            generated = pending.pop()
            twins = changes.get(generated) or self._twins(generated)
            if len(twins) > 1:
                changes |= _as_twins([twin for twin in twins if twin is not generated]) | {generated: [generated]}
            pending += generated.parents
        return changes

    def _single_out(self, value: Any) -> None:
        self.values.update(self._apart(value))


def _as_twins(objects: list[Generated]) -> Values:
    return dict.fromkeys(objects, objects)
