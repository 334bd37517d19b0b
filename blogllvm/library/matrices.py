"""The operations on matrices. The other built-in matrix functions are rewritten to these."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import shapes
from .entry import Operation
from .types import INTEGER, MATRIX, REAL, STRING, Type

Matrix = NDArray[np.float64]

_SHAPES, _INDEX = "the matrices' shapes do not match", "an index lies outside the matrix"
_SIZE, _SQUARE = "the matrix's size is negative or too large", "the matrix is not square"


def _operation(
    name: str,
    spellings: str,
    operands: tuple[Type, ...],
    result: Type,
    compute: Callable[..., Any],
    rule: shapes.Rule,
    fault: str | None = None,
    *,
    repeats: bool = False,
) -> Operation:
    def fold(*values: Any) -> Any:
        rule(*(value.shape if isinstance(value, np.ndarray) else value for value in values))
        with np.errstate(all="ignore"):
            value = compute(*values)
        if np.isnan(value).any():
            raise ValueError
        return value if result == MATRIX else float(value) if result == REAL else int(value)

    return Operation(name, tuple(spellings.split()), operands, result, fold, fault, shape=rule, repeats=repeats)


def indexed(matrix: Matrix, index: int) -> Matrix:
    rows = matrix.T if len(matrix) == 1 else matrix
    shapes.entry((len(rows), rows.shape[1]), index, None)
    return rows[[index]]


def _unread(path: str) -> Matrix:
    """Only lowering knows the folder that the path starts from."""
    raise ValueError


def _log_determinant(matrix: Matrix) -> float:
    sign, size = np.linalg.slogdet(matrix)
    return float(size) if sign >= 0 else np.nan


def _noisy_or(on: Matrix, strength: Matrix) -> float:
    if (on < 0).any() or (strength < 0).any() or (strength > 1).any():
        raise ValueError
    return float(1 - np.prod((1 - strength) ** on))


_M, _I, _R = (MATRIX,), (INTEGER,), (REAL,)

MATRIX_OPERATIONS = (
    # The number of columns, which is a constant, and then the entries in row order.
    _operation(
        "matrix_of", "", _I + _R, MATRIX, lambda columns, *entries: np.reshape(entries, (-1, columns)), shapes.listed,
        repeats=True,
    ),
    _operation("matrix_filled", "", _I * 2 + _R, MATRIX, lambda r, c, x: np.full((r, c), x), shapes.sized, _SIZE),
    _operation("matrix_identity", "", _I * 2, MATRIX, np.eye, shapes.sized, _SIZE),
    _operation("matrix_diagonal", "diagmat", _M, MATRIX, np.diagflat, shapes.diagonal, "this is not a vector"),
    _operation("matrix_tile", "repmat", _M + _I * 2, MATRIX, lambda m, r, c: np.tile(m, (r, c)), shapes.tiled, _SIZE),
    _operation("matrix_above", "", _M * 2, MATRIX, lambda a, b: np.vstack((a, b)), shapes.stacked, _SHAPES),
    _operation("matrix_beside", "", _M * 2, MATRIX, lambda a, b: np.hstack((a, b)), shapes.beside, _SHAPES),

    _operation("matrix_add", "+", _M * 2, MATRIX, np.add, shapes.alike, _SHAPES),
    _operation("matrix_subtract", "-", _M * 2, MATRIX, np.subtract, shapes.alike, _SHAPES),
    _operation("matrix_multiply", "*", _M * 2, MATRIX, np.matmul, shapes.product, _SHAPES),
    _operation("matrix_scale", "*", _R + _M, MATRIX, np.multiply, shapes.kept),
    _operation("matrix_transpose", "transpose trans", _M, MATRIX, np.transpose, lambda shape: shape[::-1]),
    _operation("matrix_inverse", "inv", _M, MATRIX, np.linalg.inv, shapes.square, "the matrix has no inverse"),
    _operation("matrix_abs", "abs", _M, MATRIX, np.abs, shapes.kept),
    _operation("matrix_exp", "exp", _M, MATRIX, np.exp, shapes.kept),
    _operation("matrix_log", "log", _M, MATRIX, np.log, shapes.kept, "the logarithm of a negative number"),

    _operation(
        "matrix_entry", "", _M + _I * 2, REAL, lambda m, row, column: m[row, column], shapes.entry, _INDEX
    ),
    _operation("matrix_scalar", "as_scalar", _M, REAL, lambda m: m[0, 0], shapes.single, "the matrix is not 1 by 1"),
    _operation("matrix_row", "getrow", _M + _I, MATRIX, lambda m, i: m[[i]], shapes.one_row, _INDEX),
    _operation("matrix_column", "getcol", _M + _I, MATRIX, lambda m, j: m[:, [j]], shapes.one_column, _INDEX),
    # The top row, left column, bottom row and right column, all included.
    _operation(
        "matrix_block", "submat", _M + _I * 4, MATRIX,
        lambda m, top, left, bottom, right: m[top : bottom + 1, left : right + 1], shapes.block, _INDEX,
    ),

    _operation("matrix_rows", "numrows", _M, INTEGER, lambda m: m.shape[0], shapes.anything),
    _operation("matrix_columns", "numcols", _M, INTEGER, lambda m: m.shape[1], shapes.anything),
    _operation("matrix_determinant", "det", _M, REAL, np.linalg.det, shapes.of_square, _SQUARE),
    _operation(
        "matrix_log_determinant", "logdet log_det", _M, REAL, _log_determinant, shapes.of_square,
        "the matrix is not square, or its determinant is negative",
    ),
    _operation("matrix_trace", "trace", _M, REAL, np.trace, shapes.of_square, _SQUARE),
    _operation("matrix_total", "matsum accu", _M, REAL, np.sum, shapes.anything),
    _operation("matrix_row_sums", "rowsum", _M, MATRIX, lambda m: m.sum(1, keepdims=True), lambda s: (s[0], 1)),
    _operation("matrix_column_sums", "colsum", _M, MATRIX, lambda m: m.sum(0, keepdims=True), lambda s: (1, s[1])),
    # Of two columns: the chance that NoisyOr is true.
    _operation(
        "noisy_or", "", _M * 2, REAL, _noisy_or, shapes.paired_vectors,
        "NoisyOr takes two vectors of one length: counts of at least 0, and strengths between 0 and 1",
    ),
)  # fmt: skip

# Lowering computes these, so their operands must be constants.
CONSTANT_MATRICES = (
    Operation("matrix_load", (), (STRING,), MATRIX, _unread, shape=shapes.anything),
    # A seed, and then the shape.
    _operation(
        "matrix_randn", "", _I * 3, MATRIX, lambda seed, *shape: np.random.RandomState(seed).standard_normal(shape),
        lambda _, rows, columns: shapes.sized(rows, columns),
    ),
    _operation(
        "matrix_randu", "", _I * 3, MATRIX, lambda seed, *shape: np.random.RandomState(seed).random_sample(shape),
        lambda _, rows, columns: shapes.sized(rows, columns),
    ),
)  # fmt: skip
