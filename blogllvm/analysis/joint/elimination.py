"""Sum single discrete variables out of a product of tables, one by one."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .factors import Factor

_SMALL_PRODUCT = 2**12  # entries; a larger one is summed without being built
_WIDEST_SPAN = 600.0  # of the logs in a product that is taken without them
_MOST_AXES = 32  # that einsum takes
_WORTH_A_SECOND_ORDER = 2**16  # entries


@dataclass(frozen=True)
class Order:
    variables: tuple[str, ...]
    largest: int  # the entries of the largest product
    work: int  # and of them all
    stored: int  # and of the sums that are left


@dataclass(frozen=True, eq=False)
class Bucket:
    """The factors that have a variable when its turn comes. Their product is its conditional, up to a constant."""

    variable: str
    factors: tuple[Factor, ...]

    @property
    def others(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(v for factor in self.factors for v in factor.variables if v != self.variable))


def best_order(
    members: Sequence[str], scopes: Iterable[Collection[str]], sizes: Mapping[str, int], limit: int
) -> Order | None:
    """The cheaper of two greedy orders, if no product has more entries than the limit. The first is quick to find."""
    neighbours: dict[str, set[str]] = {}
    for scope in scopes:
        for variable in scope:
            neighbours.setdefault(variable, set()).update(other for other in scope if other != variable)
    orders = [_greedy(members, neighbours, sizes, limit, by_fill=False)]
    if orders[0] is None or orders[0].work > _WORTH_A_SECOND_ORDER:
        orders.append(_greedy(members, neighbours, sizes, limit, by_fill=True))
    return min(filter(None, orders), key=lambda order: order.work, default=None)


def _greedy(
    members: Sequence[str], graph: Mapping[str, set[str]], sizes: Mapping[str, int], limit: int, *, by_fill: bool
) -> Order | None:
    """Always take the variable whose product is smallest, or the one that adds the lightest edges."""
    neighbours, numbers = {name: set(near) for name, near in graph.items()}, {name: i for i, name in enumerate(members)}

    def cost(name: str) -> tuple[float, int, int, str]:
        near = neighbours[name]
        is_wide = (
            len(near) > limit.bit_length()
            and sum(sizes[v] > 1 for v in itertools.islice(near, 64)) > limit.bit_length()
        )
        if is_wide or (size := sizes[name] * math.prod(sizes[other] for other in near)) > limit:
            return math.inf, limit + 1, numbers[name], name
        pairs = itertools.combinations(near, 2) if by_fill else ()
        return sum(sizes[a] * sizes[b] for a, b in pairs if b not in neighbours[a]), size, numbers[name], name

    costs = {name: cost(name) for name in members}
    queue, taken = sorted(costs.values()), dict[str, int]()
    while costs:
        _, size, _, name = entry = heapq.heappop(queue)
        if costs.get(name) != entry:
            continue
        if size > limit:
            return None
        del costs[name]
        taken[name], near = size, neighbours.pop(name)
        affected = set(near)
        for other in near:
            added = near - neighbours[other] - {other}
            neighbours[other] |= added
            neighbours[other].remove(name)
            affected |= neighbours[other] if by_fill and added else set()
        for other in affected & costs.keys():
            costs[other] = cost(other)
            heapq.heappush(queue, costs[other])
    stored = sum(size // sizes[name] for name, size in taken.items())
    return Order(tuple(taken), max(taken.values()), sum(taken.values()), stored)


def eliminate(order: Sequence[str], factors: Iterable[Factor], sizes: Mapping[str, int]) -> Iterator[Bucket]:
    turn = {name: number for number, name in enumerate(order)}
    waiting: list[list[Factor]] = [[] for _ in range(len(order) + 1)]  # the last has those without any of the order

    def file(factor: Factor) -> None:
        waiting[min((turn[v] for v in factor.variables if v in turn), default=-1)].append(factor)

    for factor in factors:
        file(factor)
    for name, own in zip(order, waiting, strict=False):
        bucket = Bucket(name, _absorbed(own, sizes))
        yield bucket
        file(_summed(bucket, sizes))


def aligned(factor: Factor, variables: Sequence[str], sizes: Mapping[str, int]) -> NDArray[np.float64]:
    """Its logs with an axis for each of the variables, of length 1 for those that it lacks."""
    axes = [factor.variables.index(variable) for variable in variables if variable in factor.variables]
    return factor.logs.transpose(axes).reshape([sizes[v] if v in factor.variables else 1 for v in variables])


def product(bucket: Bucket, sizes: Mapping[str, int]) -> NDArray[np.float64]:
    """In logs, with the bucket's own axis last."""
    variables = (*bucket.others, bucket.variable)
    logs = np.zeros([sizes[variable] for variable in variables])
    for factor in bucket.factors:
        logs += aligned(factor, variables, sizes)
    return logs


def _absorbed(factors: Sequence[Factor], sizes: Mapping[str, int]) -> tuple[Factor, ...]:
    """The same product, in which no factor's variables are all in another."""
    kept: list[Factor] = []
    for factor in sorted(factors, key=lambda factor: -len(factor.variables)):
        hosts = [number for number, host in enumerate(kept) if set(factor.variables) <= set(host.variables)]
        if hosts:
            host = kept[hosts[-1]]
            kept[hosts[-1]] = Factor(host.variables, host.logs + aligned(factor, host.variables, sizes))
        else:
            kept.append(factor)
    return tuple(kept)


def _summed(bucket: Bucket, sizes: Mapping[str, int]) -> Factor:
    """Up to a constant."""
    others, variables = bucket.others, (*bucket.others, bucket.variable)
    if math.prod(sizes[variable] for variable in variables) <= _SMALL_PRODUCT:
        return Factor(others, np.logaddexp.reduce(product(bucket, sizes), axis=-1))
    finite = [factor.logs[np.isfinite(factor.logs)] for factor in bucket.factors]
    if len(variables) <= _MOST_AXES and sum(np.ptp(logs) if logs.size else math.inf for logs in finite) < _WIDEST_SPAN:
        operands: list[Any] = []
        for factor, logs in zip(bucket.factors, finite, strict=True):
            operands += [np.exp(factor.logs - logs.max()), [variables.index(each) for each in factor.variables]]
        with np.errstate(divide="ignore"):
            return Factor(others, np.log(np.einsum(*operands, list(range(len(others))), optimize=True)))
    total, parts = np.array(-math.inf), [aligned(factor, variables, sizes) for factor in bucket.factors]
    for state in range(sizes[bucket.variable]):
        total = np.logaddexp(total, sum(part[..., state] for part in parts))
    return Factor(others, total)
