"""The probability table of a single discrete variable whose parents are single discrete variables."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.model import Role
from ...core.terms import Case, Categorical, Choice, Const, Draw, If, Let, Local, Op, Read, Term
from ...core.traversal import tails
from ...library.operations import OPERATIONS, SCALAR_OPERATIONS
from ...library.types import BOOLEAN, INTEGER, MATRIX, REAL, Constant
from ..facts import Facts
from ..sites import Reference
from ..trees import whole_type

_MOST_STATES = 256
_MOST_ROWS = 4096  # or as many as the tree has ends, since those have been paid for


@dataclass(frozen=True, eq=False)
class Factor:
    variables: tuple[str, ...]
    logs: NDArray[np.float64]  # an axis for each variable, indexed by its word less its lowest


def states(facts: Facts, name: str) -> range | None:
    """The words that a single held variable can hold, if they are few and follow each other."""
    family, bounds = facts.model.families[name], facts.ranges.families[name]
    if (
        family.parameters
        or family.role is Role.NUMBER
        or family.type in (REAL, MATRIX)
        or not 0 < bounds.size <= _MOST_STATES
    ):
        return None
    if bounds.null and (family.type == INTEGER or bounds.high >= _MOST_STATES):
        return None
    return range(-1 if bounds.null else int(bounds.low), int(bounds.high) + 1)


def factor_of(facts: Facts, name: str) -> Factor | None:
    """Over the latent ones among the variable and its parents. None unless every row can be computed here."""
    family, sites = facts.model.families[name], facts.sites[name]
    if family.parameters or any(site.kind is not Reference.VARIABLE for site in sites):
        return None
    choices: dict[str, list[Constant]] = {}
    for variable in dict.fromkeys([*(site.parent for site in sites), name]):
        own, words = facts.model.families[variable], states(facts, variable)
        if words is None:
            return None
        values: list[Constant] = [
            None if w < 0 and own.type != INTEGER else bool(w) if own.type == BOOLEAN else w for w in words
        ]
        choices[variable] = [own.observations[0].value] if own.observations else values
    *parents, own_values = choices.values()
    if math.prod(map(len, parents)) > _MOST_ROWS and math.prod(map(len, parents)) > sum(1 for _ in tails(family.body)):
        return None
    tree = Tree(facts)
    try:
        rows = [tree.masses(family.body, dict(zip(choices, row, strict=False))) for row in itertools.product(*parents)]
    except (Uncomputable, ArithmeticError, ValueError):
        return None
    latent = tuple(variable for variable in choices if not facts.model.families[variable].observations)
    table = np.array([[row.get(value, 0.0) for value in own_values] for row in rows], float)
    with np.errstate(divide="ignore"):
        return Factor(latent, np.log(table).reshape([len(choices[variable]) for variable in latent]))


class Uncomputable(Exception):
    pass


Values = Mapping[str | Local, Constant]


class Tree:
    def __init__(self, facts: Facts) -> None:
        self._model = facts.model
        self._arms: dict[int, dict[tuple[Constant, ...], Term]] = {}

    def end(self, term: Term, values: Values) -> tuple[Term, Values]:
        while True:
            if isinstance(term, Let):
                values = {**values, term.local: self.value(term.value, values)}
                term = term.body
            elif isinstance(term, If):
                truths = ((self.value(condition, values), arm) for condition, arm in term.arms)
                truth, arm = next((pair for pair in truths if pair[0] is not False), (True, term.otherwise))
                term = arm if truth else term.on_null
            elif isinstance(term, Case):
                if id(term) not in self._arms:
                    self._arms[id(term)] = dict(term.arms)
                term = self._arms[id(term)].get(tuple(self.value(key, values) for key in term.keys), term.otherwise)
            else:
                return term, values

    def value(self, term: Term, values: Values) -> Any:
        if isinstance(term, Const):
            return term.value
        term, values = self.end(term, values)
        match term:
            case Const():
                return term.value
            case Local():
                return values[term]
            case Read():
                return values[term.family]
            case Op() if term.name in SCALAR_OPERATIONS:
                operation, operands = OPERATIONS[term.name], [self.value(each, values) for each in term.operands]
                return None if operation.strict and None in operands else operation.fold(*operands)
        raise Uncomputable

    def masses(self, term: Term, values: Values) -> dict[Constant, float]:
        term, values = self.end(term, values)
        if isinstance(term, Categorical):
            pairs = [
                (self.value(v, values), self.value(w, values)) for v, w in zip(term.values, term.weights, strict=True)
            ]
        elif isinstance(term, Draw):
            pairs = _listed(term, [self.value(parameter, values) for parameter in term.parameters])
        elif isinstance(term, Choice):
            if whole_type(term.members) is None:
                raise Uncomputable
            count = 2 if term.type == BOOLEAN else self._model.types[term.type.name].named_count
            pairs = [(word, 1.0) for word in range(count)] or [(None, 1.0)]
        else:
            return {self.value(term, values): 1.0}
        if any(weight is None for _, weight in pairs):
            return {None: 1.0}
        total, masses = sum(weight for _, weight in pairs), dict[Constant, float]()
        if not 0 < total < math.inf or any(weight < 0 for _, weight in pairs):
            raise Uncomputable
        for value, weight in pairs:
            masses[value] = masses.get(value, 0.0) + weight / total
        return masses


def _listed(term: Draw, parameters: list[Any]) -> list[tuple[Constant, Any]]:
    if None in parameters:
        return [(None, 1.0)]
    match term.distribution.name, parameters:
        case "Bernoulli", [chance]:
            return [(1, chance), (0, 1 - chance)]
        case "UniformInt", [low, high] if high - low < _MOST_STATES:
            return [(value, 1.0) for value in range(low, high + 1)]
        case "Binomial", [trials, chance] if trials < _MOST_STATES and 0 <= chance <= 1:
            return [(k, math.comb(trials, k) * chance**k * (1 - chance) ** (trials - k)) for k in range(trials + 1)]
    raise Uncomputable
