"""Functions of the type `Set`. A set is no value, so each use stands for the function's body."""

from __future__ import annotations

import dataclasses
import typing

from ..library.types import Type
from ..syntax import tree
from . import typed
from .conversions import FAULTY, counted

if typing.TYPE_CHECKING:
    from .expressions import Scope


def is_set(scope: Scope, node: tree.Expression) -> bool:
    return isinstance(node, tree.Comprehension | tree.ExplicitSet) or declaration_of(scope, node) is not None


def declaration_of(scope: Scope, node: tree.Expression) -> tree.Function | None:
    name = node.callee if isinstance(node, tree.Call) else node
    return (
        scope.symbols.sets.get(name.text) if isinstance(name, tree.Name) and name.text not in scope.variables else None
    )


def check_declaration(scope: Scope, function: tree.Function) -> None:
    """Finds the faults of a set that nothing uses, too."""
    variables = [scope.parameter(parameter) for parameter in function.parameters]
    _body(scope.binding(variables), function, None, True)


def expanded(
    scope: Scope, node: tree.Expression, function: tree.Function, wanted: Type | None, for_size: bool
) -> typed.Set:
    name, arguments = function.name.text, node.arguments if isinstance(node, tree.Call) else ()
    if name in scope.expanding:
        scope.report.error(f"the set `{name}` is defined by itself", node.span, "recurse in a Boolean function instead")
    elif len(arguments) != len(function.parameters):
        takes = counted(len(function.parameters), "argument")
        scope.report.error(f"`{name}` takes {takes}, but is given {len(arguments)}", node.span)
    else:
        if function.kind == "random":
            scope.note_randomness(f"the random function `{name}`", node.span)
        values = {
            variable.name: scope.expect(argument, variable.type, f"the argument `{variable.name}` of `{name}`")
            for variable, argument in zip(map(scope.parameter, function.parameters), arguments, strict=True)
        }
        return _body(dataclasses.replace(scope, variables=values), function, wanted, for_size)
    return typed.ExplicitSet(FAULTY, (), node.span)


def _body(scope: Scope, function: tree.Function, wanted: Type | None, for_size: bool) -> typed.Set:
    name = function.name.text
    fixed = name if function.kind == "fixed" else None
    inner = dataclasses.replace(scope, fixed=fixed, is_range=False, expanding=scope.expanding | {name})
    if function.body is None or isinstance(tree.ungrouped(function.body), tree.If | tree.Case):
        hint = "write `= {x for T x : c}`, with any test in its condition"
        scope.report.error(f"the body of `{name}` must be one set", function.name.span, hint)
        return typed.ExplicitSet(FAULTY, (), function.span)
    return inner.members(function.body, f"`{name}`", wanted, for_size=for_size)
