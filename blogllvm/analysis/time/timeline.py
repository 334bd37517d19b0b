"""The evidence and the queries, in groups that share their code, each with the timestep at which a filter meets it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.graphs import components
from ...core.model import Family, PinnedSet
from ...core.observations import listed_and_rows
from ...core.terms import Aggregate, Const, Local, Multiset, Term
from ...core.traversal import walk
from ...library.types import INTEGER, Constant, Kind, Type
from ..alike import Alike, gather
from ..dependencies import parents, population_type
from ..facts import Facts, query_term
from .clocks import Clocks
from .reach import Bounds, Lanes, Reach

Times = NDArray[np.int64]
START = -1  # the time of evidence that names none
_LATEST = 2**52  # times are held in doubles too
Column = list[Constant] | NDArray[Any]


@dataclass(frozen=True, eq=False)
class Lines:
    """A term to evaluate for each line of a group, with a column of constants for each of its free variables."""

    term: Term
    columns: dict[Local, Column]
    times: Times

    def explore(self, reach: Reach) -> dict[Local, Bounds]:
        scope = {local: reach.constants(local.type, column) for local, column in self.columns.items()}
        reach.of(self.term, scope)
        return scope


@dataclass(frozen=True, eq=False)
class Observations(Lines):
    family: Family
    values: Column

    def explore(self, reach: Reach) -> dict[Local, Bounds]:
        reach.constants(self.family.type, self.values)
        return super().explore(reach)


@dataclass(frozen=True, eq=False)
class AlikeLines(Lines):
    """Observed sets, or queries."""

    alike: Alike


class Timeline:
    def __init__(self, facts: Facts) -> None:
        model = facts.model
        self.facts, self.clocks = facts, Clocks(model)
        self.families = {name: family for name, family in model.families.items() if name not in facts.pinned}
        self.graph = {name: above for name, above in parents(model).items() if name not in facts.pinned}
        self.sets = _alike_lines(_set_groups(model.pinned_sets), [each.time for each in model.pinned_sets], START)
        self.observations = [_observations(family) for family in self.families.values() if len(family.observations)]
        terms, queries = [query_term(query) for query in model.queries], model.queries
        groups = gather(terms, lambda index: isinstance(queries[index].term, Multiset))
        self.queries = _alike_lines(groups, [query.time for query in queries], START)
        self.end = 1 + max((int(lines.times.max()) for lines in self.all_lines), default=START)
        for lines in self.queries:
            lines.times[lines.times == START] = self.end
        self.births = {name: np.full((2, model.types[name].named_count + 1), math.inf) for name in self.clocks.births}
        self.ready: dict[str, int] = dict.fromkeys(self.graph, START)  # when all that a family can name has its name
        self.is_delayed = False
        if model.pinned_sets:
            self._find_births()
            self._wait_for_names()

    @property
    def all_lines(self) -> list[Lines]:
        return [*self.sets, *self.observations, *self.queries]

    def reach(self) -> Reach:
        return Reach(self.facts, self.clocks, self.births)

    def _pinned(self) -> Iterator[tuple[AlikeLines, int, PinnedSet]]:
        for lines in self.sets:
            yield from ((lines, row, self.facts.model.pinned_sets[k]) for row, k in enumerate(lines.alike.members))

    def _find_births(self) -> None:
        for each in self.births.values():
            each[0] = -math.inf
        for lines in self.sets:
            assert isinstance(lines.term, Aggregate)
            binder, reach = lines.term.members.binders[0], self.reach()
            if (births := self.births.get(binder.local.type.name)) is not None:
                bounds = reach.binder(binder, lines.explore(reach), True)
                ends = np.stack([np.broadcast_to(end, lines.times.shape) for end in (bounds.low, bounds.high)])
                for row, number in enumerate(lines.alike.members):
                    pinned = self.facts.model.pinned_sets[number]
                    births[:, pinned.first : pinned.first + pinned.count] = ends[:, row : row + 1]

    def _wait_for_names(self) -> None:
        """Nothing can use a name before the filter has met the set that gives it, even through a function."""
        types, is_settled = self.facts.model.types, False
        while not is_settled:
            named = {name: np.full(declared.named_count + 1, START) for name, declared in types.items()}
            for lines, row, pinned in self._pinned():
                named[pinned.binder.local.type.name][pinned.first : pinned.first + pinned.count] = lines.times[row]
            self._find_ready(named)
            moved = [self._wait(lines, named) for lines in self.all_lines]
            self.is_delayed |= any(moved)
            is_settled = not any(moved[: len(self.sets)])

    def _find_ready(self, named: dict[str, Times]) -> None:
        for group in components(self.graph):
            ready = max((self.ready[parent] for name in group for parent in self.graph[name]), default=START)
            for body in (self.families[name].body for name in group if population_type(name) is None):
                ready = max(ready, max((int(named[type.name][word]) for type, word in objects_in(body)), default=START))
            self.ready |= dict.fromkeys(group, ready)

    def _wait(self, lines: Lines, named: dict[str, Times]) -> bool:
        before = lines.times.copy()

        def on_read(family: Family, bounds: Bounds) -> None:
            np.maximum(lines.times, np.where(bounds.has_values, self.ready[family.name], START), out=lines.times)

        def on_name(type: Type, words: Lanes, active: Lanes) -> None:
            np.maximum(lines.times, np.where(active, named[type.name][words], START), out=lines.times)

        lines.explore(replace(self.reach(), on_read=on_read, on_name=on_name))
        return bool((lines.times != before).any())


def objects_in(term: Term) -> Iterator[tuple[Type, int]]:
    """The object constants that it holds, in patterns too."""
    for node in walk(term):
        pairs = [(node.type, node.value)] if isinstance(node, Const) else []
        if keys := getattr(node, "keys", ()):
            pairs += (
                (k.type, v) for pattern, _ in getattr(node, "arms", ()) for k, v in zip(keys, pattern, strict=True)
            )
        yield from ((type, int(word)) for type, word in pairs if type.kind is Kind.OBJECT and word is not None)


def _set_groups(sets: tuple[PinnedSet, ...]) -> list[Alike]:
    terms = [Aggregate(INTEGER, "size", Multiset((s.binder,), s.condition, s.binder.local), s.span) for s in sets]
    return gather(terms, lambda _: None)


def _times(times: list[int | None], default: int) -> Times:
    return np.array([default if time is None else min(time, _LATEST) for time in times], np.int64)


def _alike_lines(groups: list[Alike], times: list[int | None], default: int) -> list[AlikeLines]:
    every = _times(times, default)
    return [
        AlikeLines(
            group.term, {b: list(column) for b, column in group.blanks.items()}, every[list(group.members)], group
        )
        for group in groups
    ]


def _observations(family: Family) -> Observations:
    listed, rows = listed_and_rows(family)
    arguments: list[Column] = [[each.arguments[p] for each in listed] for p in range(len(family.parameters))]
    values: Column = [each.value for each in listed]
    times = _times([each.time for each in listed], START)
    if rows is not None:
        arguments = [[*own, *rows.arguments[:, position].tolist()] for position, own in enumerate(arguments)]
        values = [*values, *rows.values.tolist()]
        of_rows = rows.arguments[:, list(family.times)].max(axis=1, initial=START)
        times = np.append(
            times, np.minimum(of_rows if rows.times is None else np.maximum(of_rows, rows.times), _LATEST)
        )
    return Observations(family.body, dict(zip(family.parameters, arguments, strict=True)), times, family, values)
