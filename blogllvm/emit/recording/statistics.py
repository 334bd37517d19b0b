"""The code that adds a draw's query values to the chain's statistics."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from blogllvm_rt.staging import Bool, Cell, Function, Int, Real, Table, Var, only_if, when
from blogllvm_rt.statistics import pairs, snapshots, totals
from blogllvm_rt.varying import nominal

from ...analysis.measures import is_mixed
from ...core.model import Model, Query
from ...core.terms import Multiset
from ...library.types import INTEGER, Kind
from ...program.description import MOST_VALUES, UNLABELLED, Quantity
from ...program.protocol import MIXED, NULL
from .keys import Keys, ObjectView

_MOST_IN_LINE = 48  # with more queries than this, each takes one call, so that the IR stays small
_WINDOW_BUDGET = 2**14  # counters set aside from the start, shared among the queries
_NARROWEST_WINDOW, _WIDEST_WINDOW = 8, 256
_OPEN_WINDOW = 64  # for keys without a bound
_INTEGER_BOUND = 2.0**62


@dataclass(frozen=True)
class Place:
    """Where a query is counted. In a loop over alike queries, the numbers come from tables."""

    like: Quantity  # the first of them
    index: Int
    low: Int
    size: Int
    first_slot: Int
    is_looped: bool

    @property
    def window(self) -> tuple[Int, Int, Int, Int]:
        return self.low, self.size, self.first_slot, Int(self.like.limit)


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
        self.is_shared = False  # whether a draw is many weighted worlds, each of which sets DRAW_WEIGHT to its share
        self._has_bonus = weighted and any(is_mixed(f) and len(f.observations) for f in model.families.values())
        self.keys = Keys(model, objects)
        self.monitors = [Quantity(name, INTEGER) for name in monitors]
        self.queries: list[Quantity] = []
        self._slots = totals.moment_slot(len(model.queries) + len(monitors))
        self._in_line = len(model.queries) <= _MOST_IN_LINE
        self._widest = min(max(_WINDOW_BUDGET // max(len(model.queries), 1), _NARROWEST_WINDOW), _WIDEST_WINDOW)
        for query, bounds, is_constant in zip(model.queries, ranges, constant, strict=True):
            quantity = replace(
                self._describe(query, bounds),
                is_constant=bool(is_constant),
                first_slot=self._slots,
                is_timestep=query.is_timestep,
                entry=query.entry,
            )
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
            names = self.keys.name_count(quantity.type)
            size = 1 + nominal(names) + len(naming.statements) + open_size * self.keys.are_interned(quantity.type)
            return replace(quantity, low=NULL, size=min(size, self._widest), limit=MOST_VALUES + names)
        if quantity.type.kind is Kind.STRING:
            return replace(quantity, low=NULL, size=open_size)
        if quantity.type.kind is Kind.INTEGER:
            low, high = bounds or (-math.inf, math.inf)
            if -_INTEGER_BOUND < low <= high < _INTEGER_BOUND and high - low < self._widest - 1:
                return replace(quantity, low=math.floor(low), size=math.ceil(high) - math.floor(low) + 1)
            start = math.floor(low) if -open_size / 2 < low < _INTEGER_BOUND else -(open_size // 2)
            return replace(quantity, low=start, size=open_size)
        return quantity

    def start(self) -> None:
        totals.start(len(self.queries) + len(self.monitors), self._slots)
        if self._has_bonus:
            Cell(Int, MIXED).value = 1

    def place(self, indices: Sequence[int], row: Int) -> Place:
        """The place of the query whose index is in this row of `indices`. They must have one type."""
        queries = [self.queries[index] for index in indices]

        def column(name: str, numbers: Sequence[int]) -> Int:
            return Int(numbers[0]) if len(set(numbers)) == 1 else Table(Int, f"query.{name}", list(numbers))[row]

        low, size, first = (column(name, [getattr(q, name) for q in queries]) for name in ("low", "size", "first_slot"))
        return Place(queries[0], column("index", indices), low, size, first, is_looped=len(indices) > 1)

    def _placed(self, query: int | Place) -> Place:
        return query if isinstance(query, Place) else self.place([query], Int(0))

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

    def value(self, query: int | Place, word: Int | Real) -> None:
        place = self._placed(query)
        if place.like.type.kind is Kind.REAL:
            real = word if isinstance(word, Real) else word.bits_as_real()
            self._emit(place, _record_real, real, self._weight)
        else:
            self._record_key(place, self._key(place, Int(word)))

    @contextmanager
    def members(self, query: int | Place) -> Iterator[Callable[[Int | Real], None]]:
        """Record a set: call what this yields for each member."""
        place = self._placed(query)

        def add(word: Int | Real) -> None:
            # Adding zero turns -0.0 into 0.0.
            pairs.MEMBERS.push((word + 0.0).bits() if isinstance(word, Real) else self._key(place, word))

        pairs.MEMBERS.size.value = 0
        yield add
        self._record_key(place, self._unless_full(place, pairs.intern_members))

    def trace(self, index: int, word: Int | Real, *, vouches: bool = True) -> None:
        """Keep the drawn value of a query whose statistics come from `share` or `moments`."""
        self.queries[index] = replace(self.queries[index], is_averaged=True, is_vouched_for=vouches)
        totals.LATEST[index] = word.bits() if isinstance(word, Real) else self._key(self._placed(index), word)

    def share(self, index: int, word: Int, probability: Real) -> None:
        """Record one value of a conditional distribution. A draw's probabilities must add up to 1."""
        place = self._placed(index)
        with only_if(Bool(True) if self._is_dense(place.like) else probability > 0, "possible"):
            self._count(place, self._key(place, word), probability * self._weight if self.weighted else probability)

    def moments(self, index: int, mean: Real, variance: Real) -> None:
        """Record a Real query's conditional mean and variance."""
        self._emit(self._placed(index), totals.add_moments, mean, variance, self._weight)

    def monitor(self, index: int, value: Int) -> None:
        totals.add_moments(Int(len(self.queries) + index), value.to_real(), Real(0), self._weight)

    @property
    def _weight(self) -> Real:
        return totals.DRAW_WEIGHT.value if self.weighted or self.is_shared else Real(1)

    def _emit(self, place: Place, body: Callable[..., None], *rest: Int | Real) -> None:
        arguments = place.index, *rest
        if self._in_line or place.is_looped:
            body(*arguments)
        else:
            parameters = [(f"a{position}", type(argument)) for position, argument in enumerate(arguments)]
            Function(f"statistics.{body.__name__.lstrip('_')}", parameters, None, body, attributes=["noinline"])(
                *arguments
            )

    def _key(self, place: Place, word: Int) -> Int:
        type = place.like.type
        if self.keys.are_interned(type):
            return self._unless_full(place, lambda: self.keys.key(type, word))
        return self.keys.key(type, word)

    def _unless_full(self, place: Place, intern: Callable[[], Int]) -> Int:
        """Stop interning once a query has too many values to report, so that memory stays bounded."""
        key = Var(Int(UNLABELLED), "key")
        with when(totals.DISTINCT[place.index] <= place.like.limit, "labelled"):
            key.value = intern()
        return key.value

    def _is_dense(self, query: Quantity) -> bool:
        """Whether the type alone shows that every key is in the window."""
        if query.is_set or query.type.kind in (Kind.INTEGER, Kind.STRING) or self.keys.are_interned(query.type):
            return False
        if query.type.kind is Kind.BOOLEAN:
            return True
        return query.size > nominal(self.keys.name_count(query.type)) + len(
            self.keys.namings[query.type.name].statements
        )

    def _record_key(self, place: Place, key: Int) -> None:
        if self._in_line or place.is_looped:
            totals.LATEST[place.index] = key
            self._count(place, key, self._weight)
        else:
            self._emit(place, _record_key, key, self._weight, *place.window)

    def _count(self, place: Place, key: Int, weight: Real) -> None:
        if (self._in_line or place.is_looped) and self._is_dense(place.like):
            totals.TOTALS[key + (place.first_slot - place.low)] += weight
        else:
            self._emit(place, totals.count, key, weight, *place.window)


def _record_real(index: Int, drawn: Real, weight: Real) -> None:
    totals.LATEST[index] = drawn.bits()
    totals.add_moments(index, drawn, Real(0), weight)


def _record_key(index: Int, key: Int, weight: Real, low: Int, size: Int, first_slot: Int, limit: Int) -> None:
    totals.LATEST[index] = key
    totals.count(index, key, weight, low, size, first_slot, limit)
