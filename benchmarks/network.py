"""A discrete Bayes net, read from BLOG by blogllvm's front end, for writing it in other languages."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from blogllvm.options import Options
from blogllvm.syntax.decoding import read_source
from blogllvm.syntax.parser import parse
from blogllvm.typecheck import check, typed

T = TypeVar("T")


@dataclass(frozen=True)
class Network:
    """A state is its index among its variable's `states`."""

    states: Mapping[str, tuple[str, ...]]
    parents: Mapping[str, tuple[str, ...]]
    tables: Mapping[str, Mapping[tuple[int, ...], tuple[float, ...]]]  # probabilities, by the parents' states
    observed: Mapping[str, int]
    queried: tuple[str, ...]

    @property
    def free(self) -> list[str]:
        return [name for name in self.states if name not in self.observed]

    def combinations(self, names: Sequence[str]) -> Iterator[tuple[int, ...]]:
        """Every joint state, with the last variable changing fastest."""
        return itertools.product(*(range(len(self.states[name])) for name in names))


def read_network(path: Path) -> Network:
    """Each variable must be a `Categorical` of constants, or a `case` of them over its parents."""
    model = check([parse(read_source(path), Options.nesting_limit)])
    states, parents, tables = {}, {}, {}
    for name, function in model.functions.items():
        body = _expect(function, typed.RandomFunction).body
        states[name] = _expect(model.types.get(function.type.name), typed.ObjectType).distinct
        keys, arms = (body.keys, body.arms) if isinstance(body, typed.Case) else ((), (((), body),))
        parents[name] = tuple(map(_variable, keys))
        # Where a pattern repeats, its first arm counts.
        tables[name] = {tuple(map(_state, pattern)): _row(arm, len(states[name])) for pattern, arm in reversed(arms)}
    observed = {_variable(evidence.subject): _state(evidence.value) for evidence in model.evidence}
    return Network(states, parents, tables, observed, tuple(_variable(query.subject) for query in model.queries))


def _row(leaf: typed.Expression, size: int) -> tuple[float, ...]:
    categorical = _expect(leaf, typed.Categorical)
    weights = [0.0] * size
    for value, weight in zip(categorical.values, categorical.weights, strict=True):
        weights[_state(value)] += _expect(_expect(weight, typed.Literal).value, float)
    return tuple(weight / sum(weights) for weight in weights)


def _variable(expression: object) -> str:
    application = _expect(expression, typed.Apply)
    if application.arguments:
        raise ValueError(f"not a plain Bayes net: {application.function} takes arguments")
    return application.function


def _state(expression: object) -> int:
    return _expect(_expect(expression, typed.Literal).value, int)


def _expect(value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise ValueError(f"not a plain Bayes net: expected {kind.__name__}, found {type(value).__name__}")
    return value
