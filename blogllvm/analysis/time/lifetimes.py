"""Until when each slice of each family can be read.

A variable is drawn when it is first read, so its parents are needed for as long as it is. Along a chain that would keep
everything. So a chain is *carried*: drawn at its own timestep whether or not anything reads it yet.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.graphs import Graph, components
from ...core.model import Family
from ...core.terms import Binder, Local
from ...library.types import Kind, Type
from ..dependencies import population
from .domains import Domain
from .reach import Bounds, Lanes, Reach
from .timeline import START, Lines, Timeline, Times, objects_in

NEVER = START - 1
_LONGEST = 2**22  # later timesteps share one slice
_LOOKAHEAD = 64
_MOST_CARRIED = 100_000  # variables of one family in a slice
_SPARE_ROUNDS = 6


class Lifetimes:
    """A family's arrays have an element for each timestep, the last of which stands for all that follow.

    Without a clock it has just one.
    """

    def __init__(self, timeline: Timeline, domains: Mapping[str, Sequence[Domain]]) -> None:
        self._timeline, self._domains, self._clocks = timeline, domains, timeline.clocks
        model, self.horizon = timeline.facts.model, min(timeline.end + _LOOKAHEAD, _LONGEST)
        self.expiry = {
            name: np.full(1 if self._clocks.of(family) is None else self.horizon + 1, NEVER)
            for name, family in timeline.families.items()
        }
        self.names = {name: np.full(declared.named_count + 1, NEVER) for name, declared in model.types.items()}
        self.carried: dict[str, int] = {}  # until just before this timestep
        self.aliases = self._alias_times()
        with np.errstate(all="ignore"):
            for lines in timeline.all_lines:
                lines.explore(self._demanding(lines.times))
            for group in reversed(list(components(self._graph()))):
                families = [timeline.families[name] for name in group if name in timeline.families]
                if len(group) > 1 or group[0] in timeline.graph[group[0]]:
                    self._settle(families)
                for family in families:
                    self._demand_parents(family)
            for lines in timeline.observations:
                self._keep_until_observed(lines.family, lines)

    def _graph(self) -> Graph:
        """A family that is carried lists the objects that it takes."""
        graph = dict(self._timeline.graph)
        for name, family in self._timeline.families.items():
            listed = (population(local.type.name) for local in family.parameters) if family.times else ()
            graph[name] = [*graph[name], *(each for each in listed if each in graph)]
        return graph

    def _alias_times(self) -> dict[str, int]:
        """An answer calls an object by the names of sets that are not pinned, from the time of each set on."""
        timeline, times = self._timeline, {}
        for declared in timeline.facts.model.types.values():
            for name, _ in declared.aliases:
                latest = [START]

                def on_read(family: Family, bounds: Bounds, latest: list[int] = latest) -> None:
                    if self._clocks.of(family) is not None and np.all(bounds.has_values & np.isfinite(bounds.high)):
                        latest.append(int(np.max(bounds.high)))

                with np.errstate(all="ignore"):
                    replace(timeline.reach(), on_read=on_read).of(timeline.families[name].body, {})
                times[name] = max(*latest, timeline.ready[name])
                labelled = (q.times.max() for q in timeline.queries if q.term.type.kind is Kind.OBJECT)
                self.expiry[name][:] = max((time for time in labelled if time >= times[name]), default=NEVER)
        return times

    def _demanding(self, times: Times) -> Reach:
        def on_read(family: Family, bounds: Bounds) -> None:
            _raise_within(self.expiry[family.name], bounds, times)

        def on_name(type: Type, words: Lanes, active: Lanes) -> None:
            np.maximum.at(self.names[type.name], *np.broadcast_arrays(words, np.where(active, times, NEVER)))

        return replace(self._timeline.reach(), on_read=on_read, on_name=on_name)

    def _scope(self, family: Family) -> dict[Local, Bounds]:
        if (clock := self._clocks.of(family)) is None:
            return {}
        slices = np.arange(self.horizon + 1.0)
        return {family.parameters[clock]: Bounds(slices, np.append(slices[:-1], math.inf))}

    def _demand_parents(self, family: Family) -> None:
        drawn_by = self.expiry[family.name].copy()
        until = self.carried.get(family.name, 0)
        for local in family.parameters if until else ():  # to carry it is to list their objects
            self._demanding(np.array([until - 1])).binder(Binder(local), {}, True)
        drawn_by[:until] = np.arange(until)
        if (last := drawn_by.max()) > NEVER:
            self._demanding(drawn_by).of(family.body, self._scope(family), drawn_by > NEVER)
            for type, word in objects_in(family.body):
                self.names[type.name][word] = max(self.names[type.name][word], last)

    def _settle(self, families: list[Family]) -> None:
        chains = self._chains(families)
        for _ in range(2 * len(families) + _SPARE_ROUNDS):
            before = [self.expiry[family.name].copy() for family in families]
            for family in families:
                self._demand_parents(self._extended(family) if family.name in chains else family)
            if all((old == self.expiry[family.name]).all() for old, family in zip(before, families, strict=True)):
                return
        latest = max(self.expiry[family.name].max() for family in families)
        for family in families:
            self.expiry[family.name][:] = latest
            self.carried.pop(family.name, None)

    def _chains(self, families: list[Family]) -> set[str]:
        """The families of a cycle that it reads at an earlier time."""
        found: set[str] = set()

        def on_read(own: Bounds | None, family: Family, bounds: Bounds) -> None:
            if own is None or np.any(bounds.has_values & (bounds.low < own.low)):
                found.add(family.name)

        for family in families:
            scope = self._scope(family)
            reach = replace(self._timeline.reach(), on_read=partial(on_read, next(iter(scope.values()), None)))
            reach.of(family.body, scope)
        return found

    def _extended(self, family: Family) -> Family:
        """Take one slice of a chain to need all the earlier ones, which is so unless it is carried."""
        expiry = self.expiry[family.name]
        needed_by = np.maximum.accumulate(expiry[::-1])[::-1]
        until = 0
        if self._can_carry(family):
            slices = np.arange(min(self._timeline.end, self.horizon))
            until = self.carried[family.name] = int((needed_by[: len(slices)] > slices).sum())
        expiry[:until] = np.maximum(expiry[:until], np.arange(until))
        expiry[until:] = needed_by[until:]
        return family

    def _can_carry(self, family: Family) -> bool:
        """Whether the variables of a slice can be listed."""
        if not family.times or self._timeline.ready[family.name] > START:
            return False
        count = 1
        for position, (local, domain) in enumerate(zip(family.parameters, self._domains[family.name], strict=True)):
            if position == family.times[0] or (domain is None and self._can_list(local.type)):
                continue
            count *= _MOST_CARRIED + 1 if domain is None else domain.stop - domain.start
        return count <= _MOST_CARRIED and family.generates is None

    def _can_list(self, type: Type, *below: Type) -> bool:
        """Whether its objects are sure to be finitely many."""
        model = self._timeline.facts.model
        if type.kind is not Kind.OBJECT:
            return False
        statements = [model.families[name] for name in model.types[type.name].statements]
        if any(self._timeline.ready[statement.name] > START for statement in statements):
            return False
        origins = {local.type for statement in statements for local in statement.parameters}
        return all(
            o.kind is Kind.BOOLEAN or (o not in (type, *below) and self._can_list(o, *below, type)) for o in origins
        )

    def _keep_until_observed(self, family: Family, lines: Lines) -> None:
        """A variable that is read before its observation must still be there to be compared."""
        clock, expiry = self._clocks.of(family), self.expiry[family.name]
        reach, observed = self._timeline.reach(), np.full_like(expiry, NEVER)
        local = None if clock is None else family.parameters[clock]
        bounds = Bounds(0, 0) if local is None else reach.constants(local.type, lines.columns[local])
        _raise_within(observed, bounds, lines.times)
        np.maximum(expiry, observed, out=expiry, where=expiry > NEVER)


def _raise_within(expiry: Times, bounds: Bounds, times: Times) -> None:
    """For each lane, raise the elements within its bounds to its time. Two blocks of a power of two cover each."""
    low, high, times, active = np.broadcast_arrays(bounds.low, bounds.high, times, bounds.has_values)
    active = active & (times > NEVER) & (high >= 0)
    if not active.any():
        return
    first, last = (np.clip(end[active], 0, len(expiry) - 1).astype(np.int64) for end in (low, high))
    levels, times, blocks = np.log2(last - first + 1).astype(np.int64), times[active], np.full_like(expiry, NEVER)
    for level in range(int(levels.max()), -1, -1):
        own = levels == level
        np.maximum.at(blocks, first[own], times[own])
        np.maximum.at(blocks, last[own] + 1 - 2**level, times[own])
        if level:
            half = 2 ** (level - 1)
            blocks[half:] = np.maximum(blocks[half:], blocks[:-half])
    np.maximum(expiry, blocks, out=expiry)
