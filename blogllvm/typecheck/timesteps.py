"""Arithmetic on Timesteps, which is that of Integers except that there is nothing before `@0`."""

from __future__ import annotations

from collections.abc import Sequence

from ..library.types import INTEGER, TIMESTEP
from ..source import Span
from . import typed
from .conversions import Reporter
from .matrices import applied

STEPS = {"next": "+", "prev": "-", "Prev": "-"}
_OPERATIONS = {"+": "int_add", "-": "int_subtract", "*": "int_multiply", "/": "int_divide", "%": "int_remainder"}


def arithmetic(
    report: Reporter, operator: str, operands: Sequence[typed.Expression], span: Span
) -> typed.Expression | None:
    """None unless the result is a Timestep."""
    types = tuple(operand.type for operand in operands)
    if operator in ("+", "*") and types == (INTEGER, TIMESTEP):
        return arithmetic(report, operator, operands[::-1], span)
    if operator not in _OPERATIONS or types != (TIMESTEP, INTEGER):
        return None
    time, amount = operands
    match operator, time, amount:
        # `prev(prev(t))` is `t - 2`.
        case (
            "-",
            typed.Operation(
                _, "timestep", (typed.Operation(_, "int_subtract", (start, typed.Literal(_, int(first)))),)
            ),
            typed.Literal(_, int(second)),
        ) if min(first, second) >= 0 and first + second < 2**62:
            return applied("timestep", span, applied("int_subtract", span, start, first + second))
    return applied("timestep", span, applied(_OPERATIONS[operator], span, report.convert(time, INTEGER), amount))
