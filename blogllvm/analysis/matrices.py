"""What is known of matrices: bounds on their entries, whether work on them can fail, and where they are drawn."""

from __future__ import annotations

import enum
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_

import numpy as np
from numpy.typing import NDArray

from ..core.terms import Const, Draw, Op, Term
from ..core.traversal import tails
from ..library.types import INTEGER, MATRIX, Type
from .intervals import ANY, INF, TINY, Content, Range, result_range

_UNKNOWN = Content(ANY)
_SHARES = Content(Range(TINY, 1), is_weights=True, is_shares=True)


class Geometry(enum.Enum):
    """The kind of set in which a distribution's matrices lie. Densities of two kinds cannot be compared."""

    FREE = "free"
    SIMPLEX = "simplex"
    DEFINITE = "definite"
    COUNTS = "counts"


_GEOMETRIES = {
    "MultivarGaussian": Geometry.FREE, "UniformVector": Geometry.FREE, "Dirichlet": Geometry.SIMPLEX,
    "GEM": Geometry.SIMPLEX, "InverseWishart": Geometry.DEFINITE, "Multinomial": Geometry.COUNTS,
}  # fmt: skip


def geometry(end: Term) -> Geometry | None:
    return _GEOMETRIES.get(end.distribution.name) if isinstance(end, Draw) else None


def is_discrete(end: Term) -> bool:
    return isinstance(end, Draw) and end.distribution.name == "Discrete"


def is_definite(bounds: Range | None) -> bool:
    return bounds is not None and _content(bounds).is_definite


def is_shares(bounds: Range) -> bool:
    return _content(bounds).is_shares


def is_positive(bounds: Range) -> bool:
    return _content(bounds).entries.low > 0


def _content(bounds: Range) -> Content:
    return bounds.content or _UNKNOWN


def _words(content: Content) -> Range:
    return Range(0, INF, content=content)


def content_of(matrices: Sequence[NDArray[np.float64]]) -> Content:
    if not matrices or not all(matrix.size for matrix in matrices):
        return _UNKNOWN
    entries = np.concatenate(matrices, axis=None)
    low, high = float(entries.min()), float(entries.max())
    is_weights = low >= 0 and high < INF and (low > 0 or all(matrix.any() for matrix in matrices))
    return Content(Range(low, high), all(map(_has_factor, matrices)), is_weights)


def widened(old: Content | None, new: Content | None) -> Content | None:
    """Bounds that are still moving jump to where they cannot."""
    if old is None or new is None:
        return None
    low, high = new.entries.low, new.entries.high
    low = low if low == old.entries.low else TINY if low > TINY else 0 if low >= 0 else -INF
    return replace(new, entries=Range(low, high if high == old.entries.high else INF))


def _has_factor(matrix: NDArray[np.float64]) -> bool:
    if len(matrix) != matrix.shape[1] or not (matrix.diagonal() > 0).all() or not np.isfinite(matrix).all():
        return False
    if np.count_nonzero(matrix) == len(matrix):
        return True
    try:
        return bool(np.allclose(matrix, matrix.T, rtol=1e-9, atol=0) and np.linalg.cholesky(matrix).size)
    except np.linalg.LinAlgError:
        return False


def _is_shaped(type: Type) -> bool:
    return type != MATRIX or None not in (type.rows, type.columns)


def _is_index(bounds: Range, size: int | None) -> bool:
    return size is not None and bounds.low >= 0 and bounds.high < size


def operation_can_fail(term: Op, operands: Sequence[Range]) -> bool:
    """Shapes that are known have been checked."""
    shape, is_shaped = term.operands[0].type, all(_is_shaped(operand.type) for operand in term.operands)
    match term.name.removeprefix("matrix_"), operands:
        case (
            "of" | "scale" | "transpose" | "abs" | "exp" | "rows" | "columns" | "total" | "row_sums" | "column_sums",
            _,
        ):
            return False
        case ("filled" | "identity", [down, across, *_]) | ("tile", [_, down, across]):
            return down.low < 0 or across.low < 0
        case "inverse" | "log_determinant", [square]:
            return not is_definite(square)
        case "log", [matrix]:
            return not is_positive(matrix)
        case "entry", [_, row, column]:
            return not (_is_index(row, shape.rows) and _is_index(column, shape.columns))
        case "row", [_, row]:
            return not _is_index(row, shape.rows)
        case "column", [_, column]:
            return not _is_index(column, shape.columns)
        case "block", [_, top, left, bottom, right]:
            is_inside = _is_index(top | bottom, shape.rows) and _is_index(left | right, shape.columns)
            return not (is_inside and top.high <= bottom.low and left.high <= right.low)
        case "noisy_or", [counts, strengths]:
            chances = _content(strengths).entries
            return not (is_shaped and _content(counts).entries.low >= 0 and chances.low >= 0 and chances.high <= 1)
    return not is_shaped


def operation_range(term: Op, operands: Sequence[Range]) -> Range:
    name = term.name.removeprefix("matrix_")
    if term.type == INTEGER:
        size = term.operands[0].type.rows if name == "rows" else term.operands[0].type.columns
        return Range(0, INF) if size is None else Range(size, size)
    entries = [
        _content(bounds).entries if operand.type == MATRIX else Range(bounds.low, bounds.high)
        for operand, bounds in zip(term.operands, operands, strict=True)
        if operand.type != INTEGER
    ]
    if name == "determinant" and is_definite(operands[0]):
        return Range(TINY, INF)
    bounds = _entries(name, entries)
    if term.type != MATRIX:
        return bounds
    is_weights = bounds.low > 0 and bool(term.type.rows and term.type.columns)
    is_weights |= name == "transpose" and _content(operands[0]).is_weights
    is_single = term.type.rows == term.type.columns == 1 and bounds.low > 0
    return _words(Content(bounds, is_single or _stays_definite(term, name, operands), is_weights))


def _entries(name: str, operands: list[Range]) -> Range:
    match name:
        case (
            "of"
            | "filled"
            | "tile"
            | "above"
            | "beside"
            | "transpose"
            | "entry"
            | "scalar"
            | "row"
            | "column"
            | "block"
        ):
            return reduce(or_, operands)
        case "identity" | "noisy_or":
            return Range(0, 1)
        case "diagonal":
            return operands[0] | Range(0, 0)
        case "add" | "subtract" | "abs" | "exp" | "log":
            return result_range(name, operands) or ANY
        case "scale":
            return result_range("multiply", operands) or ANY
        case "multiply":
            return _sum(result_range("multiply", operands) or ANY)
        case "trace" | "total" | "row_sums" | "column_sums":
            return _sum(operands[0])
    return ANY


def _sum(each: Range) -> Range:
    return Range(each.low if each.low >= 0 else -INF, each.high if each.high <= 0 else INF)


def _stays_definite(term: Op, name: str, operands: Sequence[Range]) -> bool:
    match name:
        case "identity":
            return term.operands[0] == term.operands[1]
        case "diagonal":
            return is_positive(operands[0])
        case "scale":
            return operands[0].low > 0 and is_definite(operands[1])
    return name in ("add", "transpose", "inverse") and all(map(is_definite, operands))


def draw_can_fail(term: Draw, parameters: Sequence[Range]) -> bool:
    if not all(_is_shaped(parameter.type) for parameter in term.parameters):
        return True
    for declared, given in zip(term.distribution.parameters, parameters, strict=True):
        low = _content(given).entries.low if declared.type == MATRIX else given.low
        is_whole = {None: True, "definite": is_definite(given), "weights": _content(given).is_weights}
        if low < declared.low or (declared.excludes_low and low == declared.low):
            return True
        if not is_whole.get(declared.whole, isinstance(term.parameters[0], Const)):  # constant ranges are checked
            return True
    return geometry(term) is Geometry.DEFINITE and parameters[1].low <= (term.parameters[0].type.rows or INF) - 1


def draw_range(term: Draw, parameters: Sequence[Range]) -> Range:
    match geometry(term):
        case None:
            rows = term.parameters[0].type.rows
            return Range(0, INF if rows is None else rows - 1)
        case Geometry.SIMPLEX:
            return _words(_SHARES)
        case Geometry.DEFINITE:
            return _words(Content(ANY, is_definite=True))
        case Geometry.COUNTS:
            return _words(Content(Range(0, max(parameters[0].high, 0)), is_weights=parameters[0].low > 0))
    return _words(Content(_content(parameters[0]).entries) if term.distribution.bounded_by_parameters else _UNKNOWN)


def moves_support(term: Draw, position: int, bounds: Range) -> bool:
    """Whether the values that a distribution allows can depend on one of its parameters."""
    declared = term.distribution.parameters[position]
    if bounds.null or not _is_shaped(term.parameters[position].type):
        return True
    return (
        not is_positive(bounds)
        if declared.whole == "weights"
        else declared.type == INTEGER or declared.whole == "ranges"
    )


def support(term: Draw, parameters: Sequence[Range]) -> Hashable:
    """Equal for two leaves only if they allow the same values."""
    if any(moves_support(term, position, bounds) for position, bounds in enumerate(parameters)):
        return term
    return geometry(term), term.parameters[0].type.rows


def geometries(body: Term) -> list[Geometry]:
    return list(dict.fromkeys(filter(None, map(geometry, tails(body)))))
