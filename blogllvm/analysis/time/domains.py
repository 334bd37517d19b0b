"""The values that each parameter of a family can be given."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ...core.terms import Local, Term
from ...library.types import INTEGER, Kind
from ..dependencies import generated
from ..intervals import ANY, NOTHING, Range
from .timeline import Column, Timeline

_ROUNDS_BEFORE_WIDENING = 8
Domain = range | None  # None if the values are not known beforehand


def domains(timeline: Timeline) -> dict[str, list[Domain]]:
    model, families = timeline.facts.model, timeline.families.values()
    is_needed = any(p.type == INTEGER and i not in f.times for f in families for i, p in enumerate(f.parameters))
    ranges = _argument_ranges(timeline) if is_needed else {}

    def domain(name: str, position: int, local: Local) -> Domain:
        if local.type == INTEGER:
            bounds = ranges[name][position] if name in ranges else ANY
            return range(int(bounds.low), int(bounds.high) + 1) if 0 < bounds.size < math.inf else None
        if local.type.kind is Kind.OBJECT and not generated(model, local.type):
            return range(model.types[local.type.name].named_count)
        return range(2) if local.type.kind is Kind.BOOLEAN else None

    return {f.name: [domain(f.name, *each) for each in enumerate(f.parameters)] for f in families}


def _argument_ranges(timeline: Timeline) -> dict[str, list[Range]]:
    ranges = timeline.facts.ranges
    found: dict[str, list[Range]] = {}
    changes: dict[str, int] = {}
    pending: set[str] = set()

    def explore(term: Term, parameters: Sequence[Local], given: Sequence[Range]) -> None:
        for read, arguments in ranges.explore(term, parameters, given).reads:
            old = found.get(read.family, [NOTHING] * len(arguments))
            new = [replace(a | b, null=False) for a, b in zip(old, arguments, strict=True)]
            if new != found.get(read.family):
                changes[read.family] = changes.get(read.family, 0) + 1
                if changes[read.family] > _ROUNDS_BEFORE_WIDENING:
                    new = [a if a == b else ANY for a, b in zip(old, new, strict=True)]
                found[read.family] = new
                pending.add(read.family)

    for lines in timeline.all_lines:
        given = [_hull(c) if local.type == INTEGER else ANY.or_null(True) for local, c in lines.columns.items()]
        explore(lines.term, list(lines.columns), given)
    for family in timeline.families.values():
        if family.generates is not None:
            explore(family.body, family.parameters, ())
    while pending:
        family = timeline.families[min(pending)]
        pending.remove(family.name)
        explore(family.body, family.parameters, found[family.name])
    return found


def _hull(column: Column) -> Range:
    values = [value for value in column if value is not None]
    return (Range(min(values), max(values)) if values else NOTHING).or_null(len(values) < len(column))
