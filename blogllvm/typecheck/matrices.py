"""Matrix literals, indexing and built-ins. Shapes are left to lowering, which can compute sizes.

So `m[i]` is typed as a matrix even where it is an element, and any matrix is accepted as a Real if it is 1 by 1.
"""

from __future__ import annotations

import typing
from collections.abc import Callable, Sequence

from ..library.operations import OPERATIONS
from ..library.types import INTEGER, INTEGER_ARRAY, MATRIX, REAL, STRING, Kind, Type
from ..source import Span
from ..syntax import tree
from . import typed
from .conversions import FAULTY, a, counted, faulty

if typing.TYPE_CHECKING:
    from .expressions import Scope

_ENTRYWISE = (
    "matrix_add",
    "matrix_subtract",
    "matrix_multiply",
    "matrix_scale",
    "matrix_abs",
    "matrix_exp",
    "matrix_log",
)


def is_matrix(value: typed.Expression) -> bool:
    return value.type.kind is Kind.MATRIX


def is_element(value: typed.Expression) -> bool:
    """Whether it is a matrix only through indexing, and so means a Real if it turns out to be 1 by 1."""
    match value:
        case typed.Operation(_, "matrix_index"):
            return True
        case typed.Operation(_, name, operands) if name in _ENTRYWISE:
            return all(map(is_element, filter(is_matrix, operands)))
        case typed.If() | typed.Case() if is_matrix(value):
            return all(is_element(arm[1]) for arm in value.arms)
    return False


def applied(name: str, span: Span, *operands: typed.Expression | int | float) -> typed.Expression:
    values = tuple(
        typed.Literal(INTEGER if isinstance(operand, int) else REAL, operand, span)
        if isinstance(operand, int | float)
        else operand
        for operand in operands
    )
    if any(value.type == FAULTY for value in values):
        return faulty(span)
    return typed.Operation(OPERATIONS[name].result, name, values, span)


def as_matrix(scope: Scope, value: typed.Expression, role: str) -> typed.Expression:
    """A number becomes a 1 by 1 matrix."""
    return value if is_matrix(value) else applied("matrix_of", value.span, 1, scope.report.convert(value, REAL, role))


def upright(value: typed.Expression) -> typed.Expression:
    """A row is accepted where a vector is wanted."""
    return applied("matrix_upright", value.span, value)


def stacked(name: str, parts: Sequence[typed.Expression], span: Span) -> typed.Expression:
    """The parts joined by an operation on two, in halves, so that the tree stays shallow."""
    if len(parts) == 1:
        return parts[0]
    middle = len(parts) // 2
    return applied(name, span, stacked(name, parts[:middle], span), stacked(name, parts[middle:], span))


def literal(scope: Scope, node: tree.Brackets, type_: Type = MATRIX) -> typed.Expression:
    rows, span, role = node.rows, node.span, "an entry of a matrix"
    if len(rows) == 1 and all(isinstance(item, tree.Brackets) and len(item.rows) == 1 for item in rows[0]):
        rows = tuple(item.rows[0] for item in rows[0] if isinstance(item, tree.Brackets))
    if not rows:
        return scope.report.error("a matrix needs at least one entry", span)
    values = [
        [
            scope.expect(item, INTEGER, "an entry of this array") if type_ == INTEGER_ARRAY else scope.infer(item)
            for item in row
        ]
        for row in rows
    ]
    if any(is_matrix(value) and not is_element(value) for row in values for value in row):
        lines = [stacked("matrix_beside", [as_matrix(scope, value, role) for value in row], span) for row in values]
        return stacked("matrix_above", lines, span)
    if short := next((row for row in rows if len(row) != len(rows[0])), None):
        message = f"this row has {counted(len(short), 'value')}, but the first has {len(rows[0])}"
        return scope.report.error(message, short[0].span)
    if all(len(row) == 1 for row in values) and any(is_matrix(row[0]) for row in values):
        return stacked("matrix_above", [as_matrix(scope, row[0], role) for row in values], span)
    return _of_numbers(scope, [value for row in values for value in row], len(rows[0]), type_, span)


def _of_numbers(
    scope: Scope, values: Sequence[typed.Expression], columns: int, type_: Type, span: Span
) -> typed.Expression:
    entries = [scope.report.convert(value, REAL, "an entry of a matrix") for value in values]
    if any(entry.type == FAULTY for entry in entries):
        return faulty(span)
    numbers = [entry.value for entry in entries if isinstance(entry, typed.Literal) and entry.value is not None]
    if len(numbers) == len(entries):
        return typed.Literal(type_, scope.symbols.pool.matrix(OPERATIONS["matrix_of"].fold(columns, *numbers)), span)
    return typed.Operation(type_, "matrix_of", (typed.Literal(INTEGER, columns, span), *entries), span)


def indexed(scope: Scope, subject: typed.Expression, node: tree.Index) -> typed.Expression:
    """`m[i]`, `m[i][j]` or `m[i, j]`, given the value of what stands before the last brackets."""
    span = node.span
    operands = [subject, *(scope.expect(index, INTEGER, "the index") for index in node.arguments)]
    match subject:
        case typed.Operation(_, "matrix_index", earlier):
            operands[:1] = earlier
        case typed.Operation(
            _, "nearest", (typed.Operation(_, "matrix_scalar", (typed.Operation(_, "matrix_index", earlier),)),)
        ):
            operands[:1] = earlier
    if not is_matrix(operands[0]):
        return (
            faulty(span) if subject.type == FAULTY else scope.report.error(f"{a(subject.type)} cannot be indexed", span)
        )
    if len(operands) not in (2, 3) or not node.arguments:
        return scope.report.error("a matrix takes one index or two", span, "write `m[i]` or `m[i][j]`")
    result = applied("matrix_index" if len(operands) == 2 else "matrix_entry", span, *operands)
    return applied("nearest", span, scope.report.convert(result, REAL)) if operands[0].type == INTEGER_ARRAY else result


def arithmetic(
    scope: Scope, operator: str, operands: Sequence[typed.Expression], span: Span
) -> typed.Expression | None:
    """The forms that are written out as a scaling; None for any other."""
    if not is_matrix(operands[0]):
        return None
    if operator == "-" and len(operands) == 1:
        return applied("matrix_scale", span, -1.0, operands[0])
    if operator == "/" or (operator == "*" and not is_matrix(operands[1])):
        factor = scope.report.convert(operands[1], REAL, f"an operand of `{operator}`")
        return applied(
            "matrix_scale", span, applied("divide", span, 1.0, factor) if operator == "/" else factor, operands[0]
        )
    return None


def _rows(span: Span, matrix: typed.Expression, first: typed.Expression, last: typed.Expression) -> typed.Expression:
    right = applied("int_subtract", span, applied("matrix_width", span, matrix), 1)
    return applied("matrix_block", span, matrix, first, 0, last, right)


def _columns(span: Span, matrix: typed.Expression, first: typed.Expression, last: typed.Expression) -> typed.Expression:
    bottom = applied("int_subtract", span, applied("matrix_height", span, matrix), 1)
    return applied("matrix_block", span, matrix, 0, first, bottom, last)


def _loaded(span: Span, path: typed.Expression, *ends: typed.Expression) -> typed.Expression:
    matrix = applied("matrix_load", span, path)
    if len(ends) == 2:
        return _rows(span, matrix, *ends)
    return applied("matrix_row" if len(ends) == 1 else "matrix_block", span, matrix, *ends) if ends else matrix


_SIZES = ((INTEGER,), (INTEGER,) * 2)
# For each name: the lists of types that it takes, and what it is written out as.
REWRITTEN: dict[str, tuple[Sequence[tuple[Type, ...]], Callable[..., typed.Expression]]] = {
    "zeros": (_SIZES, lambda span, *sizes: applied("matrix_filled", span, *(*sizes, 1)[:2], 0.0)),
    "ones": (_SIZES, lambda span, *sizes: applied("matrix_filled", span, *(*sizes, 1)[:2], 1.0)),
    "eye": (_SIZES, lambda span, *sizes: applied("matrix_identity", span, sizes[0], sizes[-1])),
    "randn": (_SIZES[1:], lambda span, *sizes: applied("matrix_randn", span, span.start, *sizes)),
    "randu": (_SIZES[1:], lambda span, *sizes: applied("matrix_randu", span, span.start, *sizes)),
    "diag": ([(MATRIX,)], lambda span, vector: applied("matrix_diagonal", span, upright(vector))),
    "getrows": ([(MATRIX, INTEGER, INTEGER)], _rows),
    "getcols": ([(MATRIX, INTEGER, INTEGER)], _columns),
    "loadRealMatrix": ([(STRING,) + (INTEGER,) * count for count in (0, 1, 2, 4)], _loaded),
}


def built_in(scope: Scope, name: str, arguments: Sequence[tree.Expression], span: Span) -> typed.Expression | None:
    """None unless the name is that of a built-in which is written out in terms of others."""
    if name in ("vstack", "hstack"):
        parts = [scope.infer(argument) for argument in arguments]
        if not any(map(is_matrix, parts)):
            return _of_numbers(scope, parts, 1 if name == "vstack" else len(parts), MATRIX, span)
        parts = [as_matrix(scope, part, f"an argument of `{name}`") for part in parts]
        return stacked("matrix_above" if name == "vstack" else "matrix_beside", parts, span)
    if name not in REWRITTEN:
        return None
    forms, write = REWRITTEN[name]
    types = next((form for form in forms if len(form) == len(arguments)), None)
    if types is None:
        takes = " or ".join(f"({', '.join(map(str, form))})" for form in forms)
        return scope.report.error(f"`{name}` takes {takes}, but is given {counted(len(arguments), 'argument')}", span)
    if name in ("randn", "randu"):
        if scope.fixed is None or scope.variables:
            hint = f"write `fixed RealMatrix M = {name}(rows, columns);`, or use a distribution"
            return scope.report.error(f"`{name}` can only define a fixed constant", span, hint)
        scope.report.warn(f"`{name}` gives arbitrary numbers, which are the same in every run", span)
    pairs = enumerate(zip(arguments, types, strict=True), 1)
    return write(span, *(scope.expect(node, type_, f"argument {n} of `{name}`") for n, (node, type_) in pairs))
