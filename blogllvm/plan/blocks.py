"""Tabulate the full conditionals of single discrete variables, alone or in blocks.

A block's variables are summed out one by one. That leaves a conditional for each, given the variables summed out after
it and those around the block, and to draw from these in reverse order is to draw from the block's conditional.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..analysis import Facts
from ..analysis.joint.elimination import Bucket, Order, aligned, best_order, eliminate, product
from ..analysis.joint.factors import Factor, factor_of, states
from ..analysis.joint.ties import is_steep
from ..core.graphs import connected
from .moves import TableDraw, Tabulated

# All in entries. A block that needs no others is worth far more, since its draws are exact and independent.
_LARGEST_TABLE = 2**14
_MOST_EXACT_WORK, _MOST_EXACT_STORED = 2**27, 2**23  # about a second, and 64 MB
_MOST_MEMBERS, _MOST_EXACT_MEMBERS = 256, 2048  # each is code
_MOST_BRIDGE_MEMBERS = 16
_LOG_SLACK = -40.0  # stands for zero in the rows that only the search for a first world can reach


@dataclass(frozen=True, eq=False)
class FactoredDraw(TableDraw):
    """A conditional too large for one table, in an exact block. It has no totals: the kernel multiplies these."""

    factors: tuple[Factor, ...]  # each with the variable's own axis last


class Tabulator:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._factors = {name: factor for name in facts.layouts if (factor := factor_of(facts, name))}
        self._states = {v: states(facts, v) or range(0) for f in self._factors.values() for v in f.variables}
        self._sizes = {name: len(words) for name, words in self._states.items()}
        self._holders = {
            name: list(dict.fromkeys([name, *facts.readers(name)]))
            for name in self._factors
            if facts.layouts[name].has_latent
        }
        self._holders = {v: names for v, names in self._holders.items() if all(n in self._factors for n in names)}

    def single(self, name: str) -> Tabulated | None:
        order = self._order([name]) if name in self._holders else None
        return self._tabulate([name], order) if order else None

    def blocks(self) -> Iterator[Tabulated]:
        neighbours = {name: [v for v in self._scope([name]) if v in self._holders] for name in self._holders}
        position = {name: number for number, name in enumerate(self._facts.held)}
        for group in connected(neighbours):
            members = sorted(group, key=position.__getitem__)
            if exact := self._exact(members):
                yield exact
                continue
            blocks = list(self._halved(members))
            yield from blocks
            yield from self._bridges(members, blocks, neighbours)

    def _exact(self, members: Sequence[str]) -> Tabulated | None:
        if len(members) > _MOST_EXACT_MEMBERS or len(self._scope(members)) > len(members):
            return None
        order = self._order(members, _MOST_EXACT_WORK)
        if order is None or order.work > _MOST_EXACT_WORK or order.stored > _MOST_EXACT_STORED:
            return None
        buckets = list(eliminate(order.variables, self._touching(members), self._sizes))
        if not all(np.isfinite(product(b, self._sizes)).any() for b in buckets if not b.others):
            return None  # the evidence is impossible, and softened tables let the search say which
        draws = tuple(self._exact_draw(bucket) for bucket in reversed(buckets))
        return Tabulated(_name(members), draws, is_exact=True)

    def _exact_draw(self, bucket: Bucket) -> TableDraw:
        name = bucket.variable
        if math.prod(self._sizes[variable] for variable in (*bucket.others, name)) <= _LARGEST_TABLE:
            logs = product(bucket, self._sizes)
            return self._draw(bucket, logs, np.zeros(1))  # no draw leads to a row without weight
        orders = ((*(v for v in factor.variables if v != name), name) for factor in bucket.factors)
        factors = tuple(
            Factor(own, aligned(f, own, self._sizes)) for f, own in zip(bucket.factors, orders, strict=True)
        )
        return FactoredDraw(name, self._states[name], self._given(bucket), np.zeros(0), factors)

    def _halved(self, group: Sequence[str]) -> Iterator[Tabulated]:
        """As few as fit: the group is halved until its tables are small."""
        pending = [group]
        while pending:
            members = pending.pop()
            if len(members) <= _MOST_MEMBERS and (order := self._order(members)):
                yield self._tabulate(members, order)
            elif len(members) > 1:
                pending += [members[: len(members) // 2], members[len(members) // 2 :]]

    def _bridges(
        self, group: Sequence[str], blocks: Sequence[Tabulated], neighbours: Mapping[str, list[str]]
    ) -> Iterator[Tabulated]:
        """Further blocks, each grown around a steep factor that the others cut. They at most treble the code."""
        covered, room = [{draw.family for draw in block.draws} for block in blocks], 2 * len(group)
        for name in dict.fromkeys(name for member in group for name in self._holders[member]):
            members = [variable for variable in self._factors[name].variables if variable in self._holders]
            if room <= 0 or any(block.issuperset(members) for block in covered) or not is_steep(self._facts, name):
                continue
            if len(members) < 2 or (order := self._order(members)) is None:
                continue
            for candidate in list(
                dict.fromkeys(v for member in members for v in neighbours[member] if v not in members)
            )[:_MOST_BRIDGE_MEMBERS]:
                if larger := self._order([*members, candidate]):
                    members, order = [*members, candidate], larger
            covered.append(set(members))
            room -= len(members)
            yield replace(self._tabulate(members, order), name=f"block.{name}.bridge")

    def _touching(self, members: Sequence[str]) -> list[Factor]:
        return [self._factors[n] for n in dict.fromkeys(n for member in members for n in self._holders[member])]

    def _scope(self, members: Sequence[str]) -> list[str]:
        return list(dict.fromkeys(variable for factor in self._touching(members) for variable in factor.variables))

    def _order(self, members: Sequence[str], limit: int | None = None) -> Order | None:
        return best_order(
            members,
            (factor.variables for factor in self._touching(members)),
            self._sizes,
            _LARGEST_TABLE if limit is None else limit,
        )

    def _tabulate(self, members: Sequence[str], order: Order) -> Tabulated:
        factors = self._touching(members)
        softened = [Factor(f.variables, np.maximum(f.logs, _LOG_SLACK)) for f in factors]
        pairs = zip(*(eliminate(order.variables, each, self._sizes) for each in (factors, softened)), strict=True)
        draws = [self._draw(strict, product(strict, self._sizes), product(soft, self._sizes)) for strict, soft in pairs]
        return Tabulated(_name(members), tuple(reversed(draws)), is_exact=len(self._scope(members)) == len(members))

    def _given(self, bucket: Bucket) -> tuple[tuple[str, range], ...]:
        return tuple((variable, self._states[variable]) for variable in bucket.others)

    def _draw(self, bucket: Bucket, logs: NDArray[np.float64], fallback: NDArray[np.float64]) -> TableDraw:
        totals = running_shares(np.where(np.isfinite(logs).any(axis=-1, keepdims=True), logs, fallback))
        return TableDraw(bucket.variable, self._states[bucket.variable], self._given(bucket), totals)


def _name(members: Sequence[str]) -> str:
    return f"gibbs.{members[0]}" if len(members) == 1 else f"block.{members[0]}"


def running_shares(logs: NDArray[np.float64]) -> NDArray[np.float64]:
    """Running sums along the last axis. Each ends at exactly 1 from its last possible value on, so that is left out."""
    totals = np.cumsum(np.exp(logs - logs.max(axis=-1, keepdims=True)), axis=-1)
    shares: NDArray[np.float64] = totals[..., :-1] / totals[..., -1:]
    return shares
