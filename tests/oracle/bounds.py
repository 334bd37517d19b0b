"""Comparisons in a set's condition that leave only a few candidates to test."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from blogllvm.library.types import TIMESTEP
from blogllvm.typecheck import typed

from .errors import Unsupported

_MIRRORED = {
    "equal": "equal",
    "int_less": "int_greater",
    "int_greater": "int_less",
    "int_at_most": "int_at_least",
    "int_at_least": "int_at_most",
}


def comparisons(
    condition: typed.Expression | None,
    unbound: Sequence[typed.Variable],
    origin_functions: Collection[str],
) -> Iterator[tuple[str | None, str, typed.Expression]]:
    """What the condition demands of the first unbound variable (None) or its origins: (origin, relation, limit)."""
    match condition:
        case typed.Connective(operator="&"):
            for operand in condition.operands:
                yield from comparisons(operand, unbound, origin_functions)
        case typed.Operation(name=name, operands=(left, right)) if name in _MIRRORED:
            for subject, relation, limit in ((left, name, right), (right, _MIRRORED[name], left)):
                if _mentions(limit, unbound):
                    continue
                if isinstance(subject, typed.Operation) and subject.name == "ordinal":
                    if subject.operands[0].type != TIMESTEP:
                        continue
                    subject = subject.operands[0]
                is_origin = isinstance(subject, typed.Apply) and subject.function in origin_functions
                if subject is unbound[0]:
                    yield None, relation, limit
                elif is_origin and subject.arguments[0] is unbound[0]:
                    yield subject.function, relation, limit


def _mentions(node: Any, variables: Sequence[typed.Variable]) -> bool:
    if isinstance(node, tuple):
        return any(_mentions(part, variables) for part in node)
    if not isinstance(node, typed.Expression | typed.Set):
        return False
    return node in variables or any(_mentions(getattr(node, f.name), variables) for f in dataclasses.fields(node))


def candidates(limits: Sequence[tuple[str, Any]]) -> Sequence[Any]:
    """The values that could stand in each relation to its limit."""
    lows, highs = [], []
    for relation, limit in limits:
        if relation == "equal":
            return [limit]
        if limit is None:
            return []
        if relation in ("int_greater", "int_at_least"):
            lows.append(limit + (relation == "int_greater"))
        else:
            highs.append(limit - (relation == "int_less"))
    if not lows or not highs:
        raise Unsupported("a set of Integers has no bound")
    return range(max(lows), min(highs) + 1)
