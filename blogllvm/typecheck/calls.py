"""What a name means, with or without arguments: a variable, an object, a model's function or a built-in one."""

from __future__ import annotations

import itertools
import math
import typing
from collections.abc import Mapping, Sequence

from ..library.operations import OPERATIONS
from ..library.types import BOOLEAN, INTEGER, REAL, STRING, TIMESTEP, Kind, Type
from ..source import Span
from ..syntax import tree
from . import distributions, matrices, sets, strings, timesteps, typed
from .conversions import FAULTY, Reporter, a, accepts, counted, faulty
from .symbols import Signature

if typing.TYPE_CHECKING:
    from .expressions import Scope

_SPELLINGS = {
    spelling: [entry for entry in OPERATIONS.values() if spelling in entry.spellings]
    for spelling in dict.fromkeys(spelling for entry in OPERATIONS.values() for spelling in entry.spellings)
}
_CONSTANTS = {"pi": math.pi, "e": math.e}
_WORDS = {"true": True, "false": False, "null": None}
_AGGREGATES: dict[str, typing.Literal["size", "sum", "min", "max", "only"]] = {
    "size": "size", "sum": "sum", "min": "min", "max": "max", "iota": "only", "Iota": "only",
}  # fmt: skip
_OF_STRINGS = {"isEmptyString": strings.is_empty, "toString": strings.to_string}
BUILT_IN_NAMES = [
    *filter(str.isidentifier, _SPELLINGS), *_AGGREGATES, *_CONSTANTS, *_WORDS, *_OF_STRINGS, *timesteps.STEPS,
    *matrices.REWRITTEN, "vstack", "hstack",
]  # fmt: skip


def check(scope: Scope, node: tree.Name | tree.Call | tree.Index) -> typed.Expression:
    if (use := distributions.recognise(scope, node)) is not None:
        return distributions.misplaced(scope, use)
    if isinstance(node, tree.Index):
        return _element(scope, node)
    callee, arguments = (node.callee, node.arguments) if isinstance(node, tree.Call) else (node, ())
    if not isinstance(callee, tree.Name):
        if scope.infer(callee).type == FAULTY:
            return faulty(node.span)
        return scope.report.error("this is not a function", callee.span, "is an operator missing before the `(`?")
    name, symbols = callee.text, scope.symbols
    if not arguments:
        if name in scope.variables:
            return scope.variables[name]
        if name in symbols.objects:
            return _object(scope, callee)
    if name in symbols.functions:
        return _apply(scope, symbols.functions[name], [scope.infer(argument) for argument in arguments], node.span)
    if name not in symbols.doubtful and (result := _built_in(scope, name, arguments, node.span)) is not None:
        return result
    for argument in arguments:
        if not isinstance(
            argument, tree.Map | tree.MapComprehension | tree.Brackets | tree.ExplicitSet | tree.Comprehension
        ):
            scope.infer(argument)
    return _unknown(scope, callee, bool(arguments))


def operation(report: Reporter, spelling: str, operands: Sequence[typed.Expression], span: Span) -> typed.Expression:
    """The first entry of the library with this spelling that takes these operands."""
    if any(operand.type == FAULTY for operand in operands):
        return faulty(span)
    entries = [entry for entry in _SPELLINGS[spelling] if len(entry.operands) == len(operands)]
    if not entries:
        takes = counted(len(_SPELLINGS[spelling][0].operands), "argument")
        return report.error(f"`{spelling}` takes {takes}, but is given {len(operands)}", span)
    if any(map(matrices.is_matrix, operands)):
        entries.sort(key=lambda entry: entry.shape is None)  # a matrix is taken for a number only as a last resort
    else:
        entries = [entry for entry in entries if entry.shape is None] or entries
        if not any(operand.type == STRING for operand in operands):
            entries = [entry for entry in entries if entry.result != STRING]
    for entry in entries:
        pairs = [(operand, wanted or operand.type) for operand, wanted in zip(operands, entry.operands, strict=True)]
        if all(accepts(wanted, operand.type) for operand, wanted in pairs):
            return typed.Operation(entry.result, entry.name, tuple(report.convert(*pair) for pair in pairs), span)
    operand, wanted = next((operand, wanted) for operand, wanted in pairs if not accepts(wanted, operand.type))
    return report.mismatch(operand.type, wanted, operand.span, f"an operand of `{spelling}`")


def _object(scope: Scope, name: tree.Name) -> typed.Expression:
    named = scope.symbols.objects[name.text]
    if named.count is not None:
        return scope.report.error(f"`{name.text}` names several objects", name.span, f"pick one, as `{name.text}[0]`")
    if named.evidence is None:
        return typed.Literal(named.type, named.index, name.span)
    scope.note_randomness(f"`{name.text}`, which evidence names", name.span)
    return typed.SetName(named.type, named.evidence, named.index, name.span)


def _element(scope: Scope, node: tree.Index) -> typed.Expression:
    subject, report = node.subject, scope.report
    name = subject.text if isinstance(subject, tree.Name) and subject.text not in scope.variables else ""
    named = scope.symbols.objects.get(name)
    if name and not scope.declares(name) and len(node.arguments) == 1 and (rows := scope.symbols.rows(name)):
        return _row(scope, name, rows, node)
    if named is None or named.count is None:
        if name and not scope.declares(name) and f"{name}1" in scope.symbols.objects:
            return report.error(
                f"`{name}` is not an array", node.span, f"its objects are `{name}1`, `{name}2` and so on"
            )
        if name in scope.symbols.functions:
            found = scope.symbols.functions[name][0].result
            if scope.symbols.functions[name][0].parameters and found != FAULTY:
                return report.error(f"`{name}` is not an array", node.span, f"write `{name}(...)` to call it")
        return matrices.indexed(scope, scope.infer(subject), node)
    if len(node.arguments) != 1:
        return report.error(f"`{name}` takes one index", node.span)
    index = scope.expect(node.arguments[0], INTEGER, "the index")
    if not isinstance(index, typed.Literal):
        arms = tuple(
            ((typed.Literal(INTEGER, i, node.span),), typed.Literal(named.type, named.index + i, node.span))
            for i in range(named.count)
        )
        return typed.Case(named.type, (index,), arms, node.span)
    if not isinstance(index.value, int):
        return typed.Literal(named.type, None, node.span)
    if not 0 <= index.value < named.count:
        hint = f"`{name}` has {counted(named.count, 'object')}, counted from 0"
        return report.error(f"there is no `{name}[{index.value}]`", node.span, hint)
    return typed.Literal(named.type, named.index + index.value, node.span)


def _row(scope: Scope, stem: str, rows: Mapping[int, str], node: tree.Index) -> typed.Expression:
    span, index = node.span, scope.expect(node.arguments[0], INTEGER, "the index")
    if not isinstance(index, typed.Literal) or not isinstance(index.value, int):
        arms = tuple(
            ((typed.Literal(INTEGER, number, span),), _object(scope, tree.Name(span, text)))
            for number, text in rows.items()
        )
        return typed.Case(arms[0][1].type, (index,), arms, span)
    if index.value not in rows:
        hint = f"the data's rows are numbered from {min(rows)} to {max(rows)}"
        return scope.report.error(f"there is no `{stem}[{index.value}]`", span, hint)
    return _object(scope, tree.Name(span, rows[index.value]))


def _apply(
    scope: Scope, overloads: Sequence[Signature], arguments: Sequence[typed.Expression], span: Span
) -> typed.Expression:
    report, name = scope.report, overloads[0].declaration.name.text
    types = tuple(argument.type for argument in arguments)
    fitting = [entry for entry in overloads if len(entry.parameters) == len(types)]
    if len(fitting) > 1:
        accepting = [entry for entry in fitting if all(map(accepts, entry.parameters, types))]
        fitting = [entry for entry in accepting if entry.parameters == types] or accepting
    if len(fitting) != 1:
        if FAULTY in types or name in scope.symbols.doubtful:
            return faulty(span)
        hint = "it is declared as " + " and ".join(f"`{entry}`" for entry in overloads)
        if len(overloads) == 1:
            takes = counted(len(overloads[0].parameters), "argument")
            return report.error(f"`{name}` takes {takes}, but is given {len(types)}", span, hint)
        how_many = "more than one" if fitting else "no"
        return report.error(f"{how_many} function `{name}` takes ({', '.join(map(str, types))})", span, hint)
    (signature,) = fitting
    if signature.declaration.kind != "fixed":
        scope.note_randomness(f"the {signature.declaration.kind} function `{name}`", span)
    converted = tuple(
        report.convert(argument, wanted, f"argument {position} of `{name}`")
        for position, argument, wanted in zip(itertools.count(1), arguments, signature.parameters)
    )
    return typed.Apply(signature.result, signature.key, converted, span)


def _built_in(scope: Scope, name: str, arguments: Sequence[tree.Expression], span: Span) -> typed.Expression | None:
    if not arguments and name in _CONSTANTS:
        return typed.Literal(REAL, _CONSTANTS[name], span)
    if not arguments and name.lower() in _WORDS:
        return scope.infer(tree.Literal(span, _WORDS[name.lower()]))
    if name in timesteps.STEPS | _OF_STRINGS and len(arguments) > 1:
        return scope.report.error(f"`{name}` takes 1 argument, but is given {len(arguments)}", span)
    if name in timesteps.STEPS and arguments:
        operands = scope.expect(arguments[0], TIMESTEP, f"the argument of `{name}`"), typed.Literal(INTEGER, 1, span)
        return timesteps.arithmetic(scope.report, timesteps.STEPS[name], operands, span) or faulty(span)
    if name in _OF_STRINGS and arguments:
        return _OF_STRINGS[name](scope, arguments[0], span)
    if arguments and (matrix := matrices.built_in(scope, name, arguments, span)) is not None:
        return matrix
    if name in _AGGREGATES and len(arguments) == 1:
        return _aggregate(scope, name, arguments[0], span)
    if name in ("toInt", "toReal") and len(arguments) == 1:
        return _conversion(scope, name, scope.infer(arguments[0]), span)
    if name in _SPELLINGS and arguments:
        return operation(scope.report, name, [scope.infer(argument) for argument in arguments], span)
    if name in _AGGREGATES and arguments:
        return scope.report.error(f"`{name}` takes one set", span, f"write `{name}({{...}})`")
    return None


def _aggregate(scope: Scope, name: str, argument: tree.Expression, span: Span) -> typed.Expression:
    kind, node = _AGGREGATES[name], tree.ungrouped(argument)
    is_type = isinstance(node, tree.Name) and not scope.declares(node.text)
    if kind == "sum" and not (is_type or sets.is_set(scope, node)):
        value = scope.infer(node)
        if matrices.is_matrix(value):
            return matrices.applied("matrix_column_sums", span, value)
    members = scope.members(argument, f"`{name}`", for_size=kind == "size")
    if kind in ("sum", "min", "max") and members.type.kind is Kind.MATRIX:
        members = scope.members(argument, f"`{name}`", REAL)
    if (kind, members.type) == ("sum", TIMESTEP):
        members = scope.members(argument, f"`{name}`", INTEGER)
    if kind in ("sum", "min", "max") and members.type not in (INTEGER, REAL, TIMESTEP, FAULTY):
        return scope.report.mismatch(members.type, REAL, argument.span, f"each member of a set under `{name}`")
    return typed.Aggregate(INTEGER if kind == "size" else members.type, kind, members, span)


def _conversion(scope: Scope, name: str, value: typed.Expression, span: Span) -> typed.Expression:
    value = scope.report.settle(value)
    if value.type.name in scope.symbols.generated:
        message = f"`{name}` cannot number the objects of `{value.type}`, since a number statement generates them"
        return scope.report.error(message, span, "define a function of the object instead")
    if matrices.is_matrix(value):
        value = matrices.applied("matrix_first", value.span, value)
    if value.type in (BOOLEAN, TIMESTEP) or (value.type.kind is Kind.OBJECT and value.type != FAULTY):
        value = typed.Operation(INTEGER, "ordinal", (value,), span)
    wanted: Type = INTEGER if name == "toInt" else REAL
    return value if value.type == wanted else operation(scope.report, name, [value], span)


def _unknown(scope: Scope, name: tree.Name, called: bool) -> typed.Expression:
    text, report, symbols = name.text, scope.report, scope.symbols
    if text in symbols.doubtful:
        return faulty(name.span)
    if text in symbols.ambiguous:
        types = " and ".join(map(a, symbols.ambiguous[text]))
        return report.error(f"in the data, `{text}` names {types}", name.span, "rename one of them there")
    if scope.declares(text):
        return report.error(f"`{text}` is not a function", name.span, "remove its arguments")
    if text in symbols.types:
        return report.error(f"`{text}` is a type, not a {'function' if called else 'value'}", name.span)
    stem = text.rstrip("0123456789")
    if stem != text and stem in symbols.objects and symbols.objects[stem].count is not None:
        hint: str | None = f"the objects of `{stem}` are `{stem}[0]`, `{stem}[1]` and so on"
    elif text in distributions.OTHER_NAMES:
        hint = f"did you mean `{distributions.OTHER_NAMES[text]}`?"
    else:
        candidates = itertools.chain(BUILT_IN_NAMES, distributions.NAMES, symbols.names(), scope.variables)
        hint = report.suggest("value", text, candidates)
    return report.error(f"unknown {'function' if called else 'name'} `{text}`", name.span, hint)
