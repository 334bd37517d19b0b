"""Evidence on a set, turned into constants for its members where that is certain to be right.

The objects that a number statement generates are exchangeable, so the members of an observed set may as well be
particular ones. That fails if a distinct object could be a member, or if one object could be in two such sets.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

from ..core.model import PinnedSet
from ..core.terms import Const, Local, Multiset, Op, Term
from ..core.traversal import shape
from ..library.types import Constant, Type
from ..source import Span
from .folding import refutes
from .simplification import Simplifier

MOST_PINNED = 1_000_000  # a larger observed size stays plain evidence, rather than a list of that length
_BOUNDS = {"int_less": (1, -1), "int_at_most": (1, 0), "int_greater": (-1, 1), "int_at_least": (-1, 0)}


@dataclass
class _Limit:
    """What a condition says about one term's value."""

    only: set[Constant] | None = None
    never: set[Constant] = field(default_factory=set)
    low: float = -math.inf
    high: float = math.inf

    def admits(self, value: Constant) -> bool:
        is_ranged = (self.low, self.high) != (-math.inf, math.inf)
        in_range = not is_ranged if value is None else self.low <= value <= self.high
        return in_range and value not in self.never and (self.only is None or value in self.only)

    def excludes(self, other: _Limit) -> bool:
        values = self.only or other.only
        if values:
            return not any(self.admits(value) and other.admits(value) for value in values)
        return max(self.low, other.low) > min(self.high, other.high)


_Limits = dict[Hashable, _Limit]


class Pinner:
    def __init__(self, simplifier: Simplifier, enabled: bool) -> None:
        self.simplifier, self.enabled = simplifier, enabled
        self.sets: list[PinnedSet] = []
        self.names: dict[Type, list[str | None]] = {type_: [] for type_ in simplifier.known.distinct}
        # By type, by the terms that a condition fixes, and by their values: thousands of sets that differ only in
        # those values need no comparing.
        self._taken: dict[Type, dict[tuple[Hashable, ...], dict[Hashable, list[_Limits]]]] = {}

    def pin(self, members: Multiset, names: Sequence[str | None], span: Span, time: int | None) -> int | None:
        """The constant of the first member, or None if the set cannot be pinned."""
        known, binder = self.simplifier.known, members.binders[0]
        type_ = binder.local.type
        if not self.enabled or len(members.binders) > 1 or not known.statements.get(type_):
            return None
        distinct_count = len(known.distinct[type_])
        if not all(self._rejects(members, Const(type_, index)) for index in range(distinct_count)):
            return None
        limits = self._limits(members.condition, binder.local)
        fixed = tuple(key for key, limit in limits.items() if limit.only)
        values = tuple(frozenset(limits[key].only or ()) for key in fixed)
        taken = self._taken.setdefault(type_, {})
        for keys, by_values in taken.items():
            rivals = by_values.get(values, []) if keys == fixed else [r for some in by_values.values() for r in some]
            if not all(_disjoint(limits, rival) for rival in rivals):
                return None
        taken.setdefault(fixed, {}).setdefault(values, []).append(limits)
        first = distinct_count + len(self.names[type_])
        self.names[type_] += names
        self.sets.append(PinnedSet(binder, members.condition, first, len(names), span, time))
        return first

    def _rejects(self, members: Multiset, candidate: Const) -> bool:
        condition = self.simplifier.substitute(members.condition, {members.binders[0].local.uid: candidate})
        return any(refutes(term, truth) for term, truth in self.simplifier.facts(condition))

    def _limits(self, condition: Term, variable: Local) -> _Limits:
        limits: _Limits = {}

        def limit(term: Term) -> _Limit:
            return limits.setdefault(shape(term, variable), _Limit())

        for term, truth in self.simplifier.facts(condition):
            match term:
                case Op(_, "equal", (subject, Const(_, value))):
                    pass
                case _:
                    subject, value = term, True
            if truth:
                limit(subject).only = {value}
            else:
                limit(subject).never.add(value)
            if truth and isinstance(term, Op) and term.name in _BOUNDS:
                side, shift = _BOUNDS[term.name]
                ranged, end = term.operands
                if isinstance(ranged, Const):
                    ranged, end, side, shift = end, ranged, -side, -shift
                if isinstance(end, Const) and end.value is not None:
                    entry = limit(ranged)
                    if side > 0:
                        entry.high = min(entry.high, end.value + shift)
                    else:
                        entry.low = max(entry.low, end.value + shift)
        return limits


def _disjoint(first: _Limits, second: _Limits) -> bool:
    return any(limit.excludes(second[key]) for key, limit in first.items() if key in second)
