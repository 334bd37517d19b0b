"""What a particle filter does at each step, and where a particle keeps each family."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..analysis import Facts
from ..analysis.matrices import Geometry, geometry
from ..analysis.time.domains import Domain, domains
from ..analysis.time.lifetimes import NEVER, Lifetimes
from ..analysis.time.timeline import Timeline, Times
from ..core.model import Family, Role
from ..core.terms import Draw
from ..core.traversal import tails
from ..errors import Diagnostic
from ..library.types import Kind
from ..options import Options
from .choose import choose
from .moves import Plan

_LONGEST_RING = 16
_MOST_SLOTS, _MOST_CARRIED_SLOTS = 64, 4096  # a slot that stays empty is copied all the same
_FEWEST_WARNED = 50  # slices
_MOST_WATCHED = 16


@dataclass(frozen=True)
class Slots:
    """A family's part of a particle's row: a ring of slices, each with a slot for each combination of the rest."""

    first: int
    ring: int
    domains: Mapping[int, range]  # by position

    @property
    def count(self) -> int:
        return self.ring * math.prod(map(len, self.domains.values()))


@dataclass(frozen=True, eq=False)
class FilterPlan:
    plan: Plan  # as for likelihood weighting
    timeline: Timeline
    lifetimes: Lifetimes
    domains: Mapping[str, Sequence[Domain]]
    kept: Mapping[str, int]  # for each family that is read, the most slices that are needed at once
    slots: Mapping[str, Slots]  # the other families live in a hash table
    watched: tuple[str, ...]  # static and continuous: resampling wears their values down to a few
    steps: Times
    warnings: tuple[Diagnostic, ...]


def plan_filter(facts: Facts, options: Options) -> FilterPlan:
    with np.errstate(all="ignore"):
        timeline = Timeline(facts)
    known = domains(timeline)
    lifetimes = Lifetimes(timeline, known)
    kept = {name: _most_at_once(expiry) for name, expiry in lifetimes.expiry.items() if expiry.max() > NEVER}
    slots: dict[str, Slots] = {}
    first = 0
    for name, slices in kept.items() if not options.general else ():
        most = _MOST_CARRIED_SLOTS if lifetimes.carried.get(name) else _MOST_SLOTS
        if own := _slots(timeline.families[name], known[name], slices, first, most):
            slots[name], first = own, first + own.count
    static = (timeline.families[name] for name in kept if len(lifetimes.expiry[name]) == 1)
    watched = [f.name for f in static if is_continuous(f) and not _is_of_mortals(timeline, f)]
    carried = np.arange(max(lifetimes.carried.values(), default=0))
    steps = np.unique(np.concatenate([carried, [timeline.end], *(lines.times for lines in timeline.all_lines)]))
    plan = replace(choose(facts, replace(options, engine="lw")), engine=options.engine)
    warnings = tuple(_warnings(timeline, kept))
    return FilterPlan(plan, timeline, lifetimes, known, kept, slots, tuple(watched[:_MOST_WATCHED]), steps, warnings)


def is_continuous(family: Family) -> bool:
    draws = (end for end in tails(family.body) if isinstance(end, Draw))
    return any(d.type.kind is Kind.REAL or geometry(d) not in (None, Geometry.COUNTS) for d in draws)


def _most_at_once(expiry: Times) -> int:
    slices = np.flatnonzero(expiry >= np.arange(len(expiry)))
    return int((np.arange(1, len(slices) + 1) - np.searchsorted(np.sort(expiry[slices]), slices)).max(initial=1))


def _slots(family: Family, known: Sequence[Domain], slices: int, first: int, most: int) -> Slots | None:
    others = {position: domain for position, domain in enumerate(known) if position not in family.times[:1]}
    listed = {position: domain for position, domain in others.items() if domain and domain.stop - domain.start <= most}
    slots = Slots(first, 1 << (slices - 1).bit_length(), listed)
    return slots if len(listed) == len(others) and slices <= _LONGEST_RING and slots.count <= most else None


def _is_of_mortals(timeline: Timeline, family: Family) -> bool:
    return any(timeline.clocks.is_mortal(local.type) for local in family.parameters)


def _warnings(timeline: Timeline, kept: Mapping[str, int]) -> Iterator[Diagnostic]:
    for name, slices in kept.items():
        family = timeline.families[name]
        is_own = family.role is not Role.HELPER and not _is_of_mortals(timeline, family)
        if is_own and min(slices, timeline.end) > max(_FEWEST_WARNED, timeline.end // 2):
            message = f"the filter keeps the past of {name}, since later evidence or queries may read any of it"
            yield Diagnostic(message, family.span, "memory grows with the timesteps, and time faster", "warning")
    landing = (lines.times.max() for lines in timeline.observations if lines.family.role is Role.HELPER)
    if min((lines.times.min() for lines in timeline.queries), default=timeline.end) < max(landing, default=NEVER):
        for family in (timeline.families[name] for name in kept):
            if family.is_clamped and not family.times:
                message = f"later evidence gives {family.name} exact values, which distort the filter's earlier answers"
                yield Diagnostic(message, family.span, "observe a noisy copy of it instead", "warning")
    if timeline.is_delayed:
        message = "some evidence or queries wait for a later timestep, whose set evidence names an object that they use"
        yield Diagnostic(message, None, severity="warning")
