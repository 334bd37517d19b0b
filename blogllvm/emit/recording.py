"""The code that adds a draw's query values to the chain's statistics."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from blogllvm_rt.staging import Bool, Function, Int, Real, Var, only_if, when
from blogllvm_rt.statistics import pairs, snapshots, totals

from ..core.model import Model, Query
from ..core.terms import Multiset
from ..library.types import INTEGER, Kind
from ..program.description import MOST_VALUES, UNLABELLED, Quantity
from ..program.protocol import NULL
from .labels import Keys, ObjectView

_MOST_IN_LINE = 48  # with more queries than this, each takes one call, so that the IR stays small
_WINDOW_BUDGET = 2**14  # counters set aside from the start, shared among the queries
_WIDEST_WINDOW = 256
_OPEN_WINDOW = 64  # for keys without a bound
_INTEGER_BOUND = 2.0**62


class Recording:
    """Per draw, give each query `value` or `members` within `draw`, or else `trace` and `share` or `moments`.

    No staged value passes from `draw` to these calls, so they may be emitted in functions that it calls.
    """

    def __init__(
        self,
        model: Model,
        ranges: Sequence[tuple[float, float] | None],
        constant: Sequence[bool],
        monitors: Sequence[str],
        objects: ObjectView,
        weighted: bool,
    ) -> None:
        self.weighted = weighted
        self.keys = Keys(model, objects)
        self.monitors = [Quantity(name, INTEGER) for name in monitors]
        self.queries: list[Quantity] = []
        self._slots = totals.moment_slot(len(model.queries) + len(monitors))
        self._in_line = len(model.queries) <= _MOST_IN_LINE
        self._widest = min(max(_WINDOW_BUDGET // max(len(model.queries), 1), 4), _WIDEST_WINDOW)
        for query, bounds, is_constant in zip(model.queries, ranges, constant, strict=True):
            quantity = replace(self._describe(query, bounds), is_constant=bool(is_constant), first_slot=self._slots)
            self.queries.append(quantity)
            self._slots += quantity.size

    def _describe(self, query: Query, bounds: tuple[float, float] | None) -> Quantity:
        open_size = min(_OPEN_WINDOW, self._widest)
        if isinstance(query.term, Multiset):
            return Quantity(query.text, query.term.element.type, query.span, is_set=True, size=open_size)
        quantity = Quantity(query.text, query.term.type, query.span)
        if quantity.type.kind is Kind.BOOLEAN:
            return replace(quantity, low=NULL, size=3)
        if quantity.type.kind is Kind.OBJECT:
            naming = self.keys.namings[quantity.type.name]
            size = 1 + naming.first_pair + open_size * self.keys.are_interned(quantity.type)
            return replace(quantity, low=NULL, size=min(size, self._widest), limit=MOST_VALUES + len(naming.names))
        if quantity.type.kind is Kind.INTEGER:
            low, high = bounds or (-math.inf, math.inf)
            if -_INTEGER_BOUND < low <= high < _INTEGER_BOUND and high - low < self._widest - 1:
                return replace(quantity, low=math.floor(low), size=math.ceil(high) - math.floor(low) + 1)
            start = math.floor(low) if -open_size / 2 < low < _INTEGER_BOUND else -(open_size // 2)
            return replace(quantity, low=start, size=open_size)
        return quantity

    def start(self) -> None:
        totals.start(len(self.queries) + len(self.monitors), self._slots)

    @contextmanager
    def draw(self, log_weight: Real | None = None) -> Iterator[None]:
        if self.weighted:
            log_weight = Real(0) if log_weight is None else log_weight
            totals.weigh(log_weight)
            totals.LATEST[len(self.queries)] = log_weight.bits()
        yield
        snapshots.end_draw(len(self.queries) + self.weighted)

    def skip(self) -> None:
        """Count a draw of weight zero, in place of `draw`."""
        totals.LATEST[len(self.queries)] = Real(-math.inf).bits()
        snapshots.end_draw(len(self.queries) + self.weighted)

    def value(self, index: int, word: Int | Real) -> None:
        if self.queries[index].type.kind is Kind.REAL:
            real = word if isinstance(word, Real) else word.bits_as_real()
            self._emit(_record_real, Int(index), real, self._weight)
        else:
            self._record_key(index, self._key(index, Int(word)))

    @contextmanager
    def members(self, index: int) -> Iterator[Callable[[Int | Real], None]]:
        """Record a set: call what this yields for each member."""

        def add(word: Int | Real) -> None:
            # Adding zero turns -0.0 into 0.0.
            pairs.MEMBERS.push((word + 0.0).bits() if isinstance(word, Real) else self._key(index, word))

        pairs.MEMBERS.size.value = 0
        yield add
        self._record_key(index, self._unless_full(index, pairs.intern_members))

    def trace(self, index: int, word: Int | Real, *, vouches: bool = True) -> None:
        """Keep the drawn value of a query whose statistics come from `share` or `moments`."""
        self.queries[index] = replace(self.queries[index], is_averaged=True, is_vouched_for=vouches)
        totals.LATEST[index] = word.bits() if isinstance(word, Real) else self._key(index, word)

    def share(self, index: int, word: Int, probability: Real) -> None:
        """Record one value of a conditional distribution. A draw's probabilities must add up to 1."""
        with only_if(Bool(True) if self._is_dense(index) else probability > 0, "possible"):
            self._count(index, self._key(index, word), probability * self._weight if self.weighted else probability)

    def moments(self, index: int, mean: Real, variance: Real) -> None:
        """Record a Real query's conditional mean and variance."""
        self._emit(totals.add_moments, Int(index), mean, variance, self._weight)

    def monitor(self, index: int, value: Int) -> None:
        totals.add_moments(Int(len(self.queries) + index), value.to_real(), Real(0), self._weight)

    @property
    def _weight(self) -> Real:
        return totals.DRAW_WEIGHT.value if self.weighted else Real(1)

    def _emit(self, body: Callable[..., None], *arguments: Int | Real) -> None:
        if self._in_line:
            body(*arguments)
        else:
            parameters = [(f"a{position}", type(argument)) for position, argument in enumerate(arguments)]
            Function(f"statistics.{body.__name__.lstrip('_')}", parameters, None, body, attributes=["noinline"])(
                *arguments
            )

    def _key(self, index: int, word: Int) -> Int:
        type = self.queries[index].type
        if self.keys.are_interned(type):
            return self._unless_full(index, lambda: self.keys.key(type, word))
        return self.keys.key(type, word)

    def _unless_full(self, index: int, intern: Callable[[], Int]) -> Int:
        """Stop interning once a query has too many values to report, so that memory stays bounded."""
        key = Var(Int(UNLABELLED), "key")
        with when(totals.DISTINCT[index] <= self.queries[index].limit, "labelled"):
            key.value = intern()
        return key.value

    def _is_dense(self, index: int) -> bool:
        """Whether the type alone shows that every key is in the window."""
        query = self.queries[index]
        if query.is_set or query.type.kind is Kind.INTEGER or self.keys.are_interned(query.type):
            return False
        return query.type.kind is Kind.BOOLEAN or query.size > self.keys.namings[query.type.name].first_pair

    def _window(self, index: int) -> list[Any]:
        query = self.queries[index]
        return [Int(number) for number in (query.low, query.size, query.first_slot, query.limit)]

    def _record_key(self, index: int, key: Int) -> None:
        if self._in_line:
            totals.LATEST[index] = key
            self._count(index, key, self._weight)
        else:
            self._emit(_record_key, Int(index), key, self._weight, *self._window(index))

    def _count(self, index: int, key: Int, weight: Real) -> None:
        query = self.queries[index]
        if self._in_line and self._is_dense(index):
            totals.TOTALS[key + (query.first_slot - query.low)] += weight
        else:
            self._emit(totals.count, Int(index), key, weight, *self._window(index))


def _record_real(index: Int, drawn: Real, weight: Real) -> None:
    totals.LATEST[index] = drawn.bits()
    totals.add_moments(index, drawn, Real(0), weight)


def _record_key(index: Int, key: Int, weight: Real, low: Int, size: Int, first_slot: Int, limit: Int) -> None:
    totals.LATEST[index] = key
    totals.count(index, key, weight, low, size, first_slot, limit)
