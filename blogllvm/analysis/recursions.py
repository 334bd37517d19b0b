"""Families that read themselves or each other, one step after another along an Integer argument."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from blogllvm_rt.varying import nominal, whole

from ..core.graphs import components, is_cyclic
from ..core.model import Family, Role
from ..core.terms import Const, Op, Read
from ..core.traversal import walk
from ..library.types import BOOLEAN, INTEGER, Kind
from .intervals import ONLY_NULL, Range
from .ranges import Ranges
from .sites import Reference, Shifted, Site

MOST_CHAIN_STATES = 256  # of all the families that are drawn together at one step
LONGEST_SPAN = 8  # steps that make one state


@dataclass(frozen=True)
class Recursion:
    order: tuple[str, ...]  # within one step, parents first
    positions: Mapping[str, int]  # each family's parameter that counts the steps
    direction: int  # 1 if they read later steps, and -1 if earlier ones


def inner_sites(group: Sequence[str], sites: Mapping[str, Sequence[Site]]) -> list[tuple[str, Site]]:
    """Each reference from one of the families to one of them."""
    pairs = ((name, site) for name in group for site in sites[name])
    return [(name, site) for name, site in pairs if site.kind is Reference.VARIABLE and site.parent in group]


def find_recursion(families: Sequence[Family], sites: Mapping[str, Sequence[Site]]) -> Recursion | None:
    """An order in which no variable comes before one that it reads, if the steps give one."""
    names = [family.name for family in families]
    inner = inner_sites(names, sites)
    counters = ([i for i, local in enumerate(family.parameters) if local.type == INTEGER] for family in families)
    for choice in itertools.islice(itertools.product(*counters), 64):
        positions = dict(zip(names, choice, strict=True))
        offsets = [_offset(site, positions[site.parent], positions[name]) for name, site in inner]
        known = [offset for offset in offsets if offset is not None]
        if not known or len(known) < len(offsets) or min(known) < 0 < max(known):
            continue
        within: dict[str, list[str]] = {name: [] for name in names}
        for (name, site), offset in zip(inner, known, strict=True):
            within[name] += [site.parent] * (offset == 0)
        groups = list(components(within))
        if not any(is_cyclic(group, within) for group in groups):
            return Recursion(tuple(name for (name,) in groups), positions, 1 if max(known) > 0 else -1)
    return None


def _offset(site: Site, position: int, parameter: int) -> int | None:
    pattern = site.arguments[position]
    return pattern.offset if isinstance(pattern, Shifted) and pattern.parameter == parameter else None


def stays_in_line(site: Site, position: int) -> bool:
    """Whether all the arguments but the one at this position are the reader's own."""
    return all(pattern == Shifted(i) for i, pattern in enumerate(site.arguments) if i != position)


def state_count(family: Family, values: Range) -> float:
    """How many words a variable can hold, null included. Infinite unless they can be listed at compile time."""
    is_whole = family.type in (INTEGER, BOOLEAN) or family.type.kind is Kind.OBJECT
    if not is_whole or family.role is Role.NUMBER or not 0 < values.size < math.inf:
        return math.inf
    return nominal(whole(values.size)) + values.null


def is_markov(
    families: Sequence[Family], recursion: Recursion, sites: Mapping[str, Sequence[Site]], ranges: Mapping[str, Range]
) -> bool:
    """Whether they form separate chains, with few states over as many steps as they read back."""
    shapes = {(recursion.positions[f.name], *(local.type for local in f.parameters)) for f in families}
    position = recursion.positions[families[0].name]
    inner = [site for _, site in inner_sites(recursion.order, sites)]
    if len(shapes) > 1 or not all(stays_in_line(site, position) for site in inner):
        return False
    span, states = reach(inner, position), math.prod(state_count(f, ranges[f.name]) for f in families)
    return span <= LONGEST_SPAN and states <= MOST_CHAIN_STATES and states**span <= MOST_CHAIN_STATES


def reach(inner: Iterable[Site], position: int) -> int:
    """How many steps away the references read, and at least one."""
    return max([1, *(abs(_offset(site, position, position) or 0) for site in inner)])


def fails_in_some_state(ranges: Ranges, family: Family, box: Sequence[Range], group: Sequence[str]) -> bool:
    """Whether its tree can fail, judged for each value of what it reads in the group, if those are few.

    Bounds on all the values at once cannot show that `UniformInt(x - 1, x + 1)` has its ends in order.
    """
    if not ranges.explore(family.body, family.parameters, box).can_fail:
        return False
    reads = list(dict.fromkeys(t for t in walk(family.body) if isinstance(t, Read) and t.family in group))
    bounds = [ranges.families[read.family] for read in reads]
    counts = (state_count(ranges.model.families[read.family], own) for read, own in zip(reads, bounds, strict=True))
    is_plain = all(isinstance(t, Const | Op | Read) or t in family.parameters for read in reads for t in walk(read))
    if not reads or not is_plain or math.prod(counts) > MOST_CHAIN_STATES:
        return True
    # A read is also null where one of its arguments is.
    has_null = (
        own.null or any(ranges.explore(a, family.parameters, box).value.null for a in read.arguments)
        for read, own in zip(reads, bounds, strict=True)
    )
    states = (
        [*map(Range.of, range(int(own.low), int(own.high) + 1)), *[ONLY_NULL] * null]
        for own, null in zip(bounds, has_null, strict=True)
    )
    if any(ranges.explore(a, family.parameters, box).can_fail for read in reads for a in read.arguments):
        return True
    known: list[Any] = [*family.parameters, *reads]
    return any(ranges.explore(family.body, known, [*box, *each]).can_fail for each in itertools.product(*states))
