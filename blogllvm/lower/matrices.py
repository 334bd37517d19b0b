"""Shapes, and the simpler forms that they allow.

    v[i] * m                  scale(entry(v, i, 0), m)        where v is a column
    exp(v[0]) + v[1]          [exp(entry(v, 0, 0)) + entry(v, 1, 0)]

A null matrix has every shape.
"""

from __future__ import annotations

import typing
from collections.abc import Iterable, Sequence

from ..core.terms import Const, If, Op, Term
from ..core.traversal import is_null
from ..errors import BlogError
from ..library import shapes
from ..library.types import BOOLEAN, INTEGER, MATRIX, REAL, Kind, Type, shaped
from ..source import Span
from . import matrix_files
from .knowledge import integer, null

if typing.TYPE_CHECKING:
    from .folding import Folder

_ON_NUMBERS = {
    "matrix_add": "add", "matrix_subtract": "subtract", "matrix_multiply": "multiply", "matrix_scale": "multiply",
    "matrix_abs": "real_abs", "matrix_exp": "exp", "matrix_log": "log",
}  # fmt: skip


def shape_of(term: Term) -> shapes.Shape:
    return term.type.rows, term.type.columns


def joined(type_: Type, terms: Iterable[Term]) -> Type:
    """The type of a value that may be any of the terms."""
    if type_.kind is not Kind.MATRIX:
        return type_
    return widest(term.type for term in terms if not is_null(term))


def widest(types: Iterable[Type]) -> Type:
    found = {(type_.rows, type_.columns) for type_ in types}
    rows, columns = {shape[0] for shape in found}, {shape[1] for shape in found}
    return shaped(rows.pop() if len(rows) == 1 else None, columns.pop() if len(columns) == 1 else None)


def checked(folder: Folder, rule: shapes.Rule, operands: Sequence[Term], result: Type, span: Span) -> Type | None:
    """The result's type with its shape, or None after reporting that the rule is broken."""
    facts = [
        shape_of(term)
        if term.type == MATRIX
        else term.value
        if isinstance(term, Const) and term.type == INTEGER
        else None
        for term in operands
    ]
    try:
        shape = rule(*facts)
    except shapes.Mismatch as mismatch:
        if isinstance(mismatch, shapes.OutOfRange) and not folder.as_written:
            return result
        folder.known.error(str(mismatch), span)
        return None
    return result if shape is None else shaped(*shape)


def rewritten(folder: Folder, name: str, operands: Sequence[Term], span: Span) -> Term | None:
    """A simpler form of an operation, given that no operand is null, or None if there is none."""
    first = operands[0]
    rows, columns = shape_of(first)

    def op(name: str, *operands: Term) -> Term:
        return folder.op(name, operands, span)

    match name:
        case "matrix_load" if isinstance(first, Const):
            return _loaded(folder, first, span)
        case "matrix_upright":
            return op("matrix_transpose", first) if rows == 1 and columns != 1 else first
        case "matrix_index":
            return _indexed(folder, first, operands[1], span)
        case "matrix_scalar" if (rows, columns) == (1, 1):
            return op("matrix_entry", first, integer(0), integer(0))
        case "matrix_rows" | "matrix_columns" if (size := rows if name == "matrix_rows" else columns) is not None:
            return folder.unless_null([first], integer(size), null(INTEGER))
        case "matrix_first":
            if max(rows or 1, columns or 1) > 1:
                folder.known.warn(
                    f"only the first entry of this {shapes.described((rows, columns))} matrix is taken", span
                )
            return op("matrix_entry", first, integer(0), integer(0))
        case "matrix_height":
            return op("matrix_rows", first) if rows is None else integer(rows)
        case "matrix_width":
            return op("matrix_columns", first) if columns is None else integer(columns)
        case "matrix_entry":
            return _listed_entry(folder, *operands)
        case "matrix_transpose" if isinstance(first, Op) and first.name == name:
            return first.operands[0]
        case "matrix_scale" if shape_of(operands[1]) == (1, 1):
            number = op("matrix_scalar", operands[1])
            if isinstance(first, Op) and first.name == "divide" and first.operands[0] == Const(REAL, 1.0):
                return _boxed(folder, op("divide", number, first.operands[1]), span)
            return _boxed(folder, op("multiply", first, number), span)
    if name in _ON_NUMBERS and all(shape_of(operand) == (1, 1) for operand in operands):
        return _boxed(folder, op(_ON_NUMBERS[name], *(op("matrix_scalar", operand) for operand in operands)), span)
    if name == "matrix_multiply":
        for factor, other, inner in ((first, operands[1], operands[1].type.rows), (operands[1], first, columns)):
            if shape_of(factor) == (1, 1) and (inner == 1 or _is_boxed(factor)):
                return op("matrix_scale", op("matrix_scalar", factor), other)
    return None


def with_size_exposed(folder: Folder, name: str, operands: Sequence[Term], span: Span) -> Term | None:
    """For a strict operation on `if m == null then null else 3`, which is `numrows(m)`: the test taken outside."""
    for position, operand in enumerate(operands):
        match operand:
            case If(_, ((Op(_, "equal", (matrix, Const(_, None))) as test, Const(_, None)),), Const() as size) if (
                matrix.type == MATRIX
            ):
                inner = folder.op(name, (*operands[:position], size, *operands[position + 1 :]), span)
                return folder.branch(inner.type, [(test, null(inner.type))], inner, null(inner.type))
    return None


def equality(folder: Folder, left: Term, right: Term, *, span: Span) -> Term | None:
    """As `rewritten`, for `==`."""
    if is_null(left) or is_null(right):
        return None
    if span.source.text and checked(folder, shapes.alike, (left, right), BOOLEAN, span) is None:
        return null(BOOLEAN)
    if _is_boxed(left) and _is_boxed(right):
        return folder.op("equal", [folder.op("matrix_scalar", [side], span) for side in (left, right)], span)
    return None


def _is_boxed(term: Term) -> bool:
    """Whether it is a number in a matrix's clothing, rather than a variable or a product that is 1 by 1."""
    return shape_of(term) == (1, 1) and (isinstance(term, Const) or (isinstance(term, Op) and term.name == "matrix_of"))


def _boxed(folder: Folder, number: Term, span: Span) -> Term:
    return folder.op("matrix_of", (integer(1), number), span)


def _indexed(folder: Folder, matrix: Term, index: Term, span: Span) -> Term:
    rows, columns = shape_of(matrix)

    def element(subject: Term, at: Term, is_row: bool) -> Term:
        place = (integer(0), at) if is_row else (at, integer(0))
        return _boxed(folder, folder.op("matrix_entry", (subject, *place), span), span)

    if 1 in (rows, columns):
        return element(matrix, index, columns != 1)
    if rows is not None:
        return folder.op("matrix_row", (matrix, index), span)
    # Only a run can tell whether it is a row.
    subject = folder.known.fresh(matrix.type, "matrix", nullable=folder.known.may_be_null(matrix))
    at = folder.known.fresh(INTEGER, "index", nullable=folder.known.may_be_null(index))
    is_row = folder.equal(folder.op("matrix_rows", (subject,), span), integer(1))
    row = folder.op("matrix_row", (subject, at), span)
    either = folder.branch(MATRIX, [(is_row, element(subject, at, True))], row, null(MATRIX))
    return folder.let(subject, matrix, folder.let(at, index, either))


def _listed_entry(folder: Folder, matrix: Term, row: Term, column: Term) -> Term | None:
    match matrix, row, column:
        case Op(type_, "matrix_of", (_, *entries)), Const(_, int(i)), Const(_, int(j)):
            is_inside = 0 <= i < (type_.rows or 0) and 0 <= j < (type_.columns or 0)
            if is_inside and (len(entries) == 1 or not folder.known.any_may_be_null(entries)):
                return entries[i * (type_.columns or 0) + j]
    return None


def _loaded(folder: Folder, path: Const, span: Span) -> Term:
    known = folder.known
    key = span.source, known.pool.contents(path.value, path.type)
    if key not in known.loaded:
        try:
            known.loaded[key] = known.constant(MATRIX, known.pool.matrix(matrix_files.load(key[1], span)))
        except BlogError as refusal:
            for error in refusal.diagnostics:
                known.error(error.message, error.span or span, error.hint)
            return null(MATRIX)
    return known.loaded[key]
