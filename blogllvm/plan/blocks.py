"""Tabulate the full conditionals of single discrete variables, alone or in blocks.

A block's variables are summed out one by one. That leaves a table for each, given the variables summed out after it
and those around the block, and to draw from the tables in reverse order is to draw from the block's conditional.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..analysis import Facts
from ..analysis.factors import Factor, factor_of, states
from ..core.graphs import connected
from .moves import TableDraw, Tabulated

_LARGEST_TABLE = 2**14  # entries
_MOST_MEMBERS = 256
_LOG_SLACK = -40.0  # stands for zero in the rows that only the search for a first world can reach


class Tabulator:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._factors = {name: factor for name in facts.layouts if (factor := factor_of(facts, name))}
        self._states = {v: states(facts, v) or range(0) for f in self._factors.values() for v in f.variables}
        self._holders = {
            name: list(dict.fromkeys([name, *(child for child, _ in facts.children.get(name, ()))]))
            for name in self._factors
            if facts.layouts[name].has_latent
        }
        self._holders = {v: names for v, names in self._holders.items() if all(n in self._factors for n in names)}

    def single(self, name: str) -> Tabulated | None:
        return self._tabulate([name]) if name in self._holders else None

    def blocks(self) -> Iterator[Tabulated]:
        """As few as fit: a connected group is halved until its tables are small."""
        neighbours = {name: [v for v in self._scope([name]) if v in self._holders] for name in self._holders}
        position = {name: number for number, name in enumerate(self._facts.direct)}
        pending = [sorted(group, key=position.__getitem__) for group in connected(neighbours)]
        while pending:
            members = pending.pop()
            if len(members) <= _MOST_MEMBERS and (block := self._tabulate(members)):
                yield block
            elif len(members) > 1:
                pending += [members[: len(members) // 2], members[len(members) // 2 :]]

    def _touching(self, members: Sequence[str]) -> list[Factor]:
        return [self._factors[n] for n in dict.fromkeys(n for member in members for n in self._holders[member])]

    def _scope(self, members: Sequence[str]) -> list[str]:
        return list(dict.fromkeys(variable for factor in self._touching(members) for variable in factor.variables))

    def _size(self, variables: set[str]) -> int:
        return math.prod(len(self._states[variable]) for variable in variables)

    def _order(self, members: Sequence[str]) -> list[str] | None:
        """Always sum out the variable whose table is smallest."""
        scopes = {member: set(self._scope([member])) for member in members}
        order = []
        while scopes:
            order.append(min(scopes, key=lambda member: self._size(scopes[member])))
            scope = scopes.pop(order[-1])
            if self._size(scope) > _LARGEST_TABLE:
                return None
            for other in scope & scopes.keys():
                scopes[other] = (scopes[other] | scope) - {order[-1]}
        return order

    def _tabulate(self, members: Sequence[str]) -> Tabulated | None:
        if (order := self._order(members)) is None:
            return None
        factors = self._touching(members)
        softened = [Factor(f.variables, np.maximum(f.logs, _LOG_SLACK)) for f in factors]
        draws = []
        for name, strict, soft in zip(
            order, self._eliminate(order, factors), self._eliminate(order, softened), strict=True
        ):
            is_possible = np.isfinite(strict.logs).any(axis=-1, keepdims=True)
            given = tuple((variable, self._states[variable]) for variable in strict.variables[:-1])
            draws.append(
                TableDraw(name, self._states[name], given, _totals(np.where(is_possible, strict.logs, soft.logs)))
            )
        name = f"gibbs.{members[0]}" if len(members) == 1 else f"block.{members[0]}"
        return Tabulated(name, tuple(reversed(draws)), is_exact=len(self._scope(members)) == len(members))

    def _eliminate(self, order: Sequence[str], factors: list[Factor]) -> Iterator[Factor]:
        """For each variable, the product of the factors that have it, with its own axis last."""
        for name in order:
            having = [factor for factor in factors if name in factor.variables]
            others = dict.fromkeys(v for factor in having for v in factor.variables if v != name)
            variables = (*others, name)
            product = np.zeros([len(self._states[variable]) for variable in variables])
            for factor in having:
                axes = sorted(range(len(factor.variables)), key=lambda axis: variables.index(factor.variables[axis]))
                shape = [len(self._states[v]) if v in factor.variables else 1 for v in variables]
                product += factor.logs.transpose(axes).reshape(shape)
            yield Factor(variables, product)
            summed = Factor(tuple(others), np.logaddexp.reduce(product, axis=-1))
            factors = [*(factor for factor in factors if name not in factor.variables), summed]


def _totals(logs: NDArray[np.float64]) -> NDArray[np.float64]:
    """Running sums along the last axis. Each ends at exactly 1 from its last possible value on, so that is left out."""
    totals = np.cumsum(np.exp(logs - logs.max(axis=-1, keepdims=True)), axis=-1)
    shares: NDArray[np.float64] = totals[..., :-1] / totals[..., -1:]
    return shares
