"""Fixed functions given as a list: `ListInterp` for a relation, and `TabularInterp` for any other."""

from __future__ import annotations

from collections.abc import Sequence

from ..library.types import BOOLEAN, Type
from ..syntax import tree
from . import typed
from .conversions import FAULTY, counted
from .distributions import split
from .expressions import Scope


def listed_body(
    scope: Scope, node: tree.Expression, parameters: Sequence[typed.Variable], result: Type
) -> typed.Expression | None:
    """The list as a Case on the parameters, or None if the body is not a list."""
    use, report = split(node), scope.report
    if use is None or use.name not in ("ListInterp", "TabularInterp") or scope.declares(use.name):
        return None
    is_relation, arity = use.name == "ListInterp", len(parameters)
    items = use.constants + use.arguments
    if not (arity and items and isinstance(items[0], tree.Literal) and items[0].value == arity):
        message = f"`{use.name}` starts with the number of the function's parameters, and needs at least one"
        return report.error(message, use.span, f"this function has {arity}")
    if is_relation and result not in (BOOLEAN, FAULTY):
        return report.error("`ListInterp` defines a Boolean function", use.span, "use `TabularInterp`")
    width = arity + (not is_relation)
    if (len(items) - 1) % width:
        message = f"each entry has {counted(width, 'item')}, but {counted(len(items) - 1, 'item')} follow the first"
        return report.error(message, use.span)
    arms = []
    for start in range(1, len(items), width):
        keys = zip(items[start : start + arity], parameters, strict=True)
        pattern = tuple(scope.expect(item, parameter.type, "this argument") for item, parameter in keys)
        last = items[start + width - 1]
        value = typed.Literal(BOOLEAN, True, last.span) if is_relation else scope.expect(last, result, "this value")
        arms.append((pattern, value))
    return typed.Case(result, tuple(parameters), tuple(arms), use.span, null_by_default=not is_relation)
