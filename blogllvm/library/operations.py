"""The operations of the core language. Each scalar one is emitted by its namesake in `blogllvm_rt.arithmetic`."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import cast

from . import shapes
from .entry import Operation
from .matrices import CONSTANT_MATRICES, MATRIX_OPERATIONS, indexed
from .pool import Pool
from .types import BOOLEAN, INTEGER, MATRIX, REAL, STRING, TIMESTEP, Constant

# The lowest 64-bit value is kept to stand for null.
LARGEST_INTEGER = 2**63 - 1


def _fits(value: int) -> int:
    if abs(value) > LARGEST_INTEGER:
        raise OverflowError
    return value


def _quotient(a: int, b: int) -> int:
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def _real(function: Callable[..., float]) -> Callable[..., float]:
    """Reals overflow to infinity, but NaN is a failure."""

    def fold(*operands: float) -> float:
        result = function(*operands)
        if math.isnan(result):
            raise ValueError
        return result

    return fold


def _exp(x: float) -> float:
    return math.exp(x) if x <= 709.782712893384 else math.inf


def _log(x: float) -> float:
    return math.log(x) if x else -math.inf


_I, _R, _B = (INTEGER,), (REAL,), (BOOLEAN,)
_II, _RR = _I * 2, _R * 2
_OVERFLOW, _ZERO = "the result does not fit in an Integer", "division by zero"
_UNDEFINED = "the result is not a number"

SCALAR_OPERATIONS = {
    entry.name: entry
    for entry in (
        # Matrices are equal if their shapes and all their entries are.
        Operation("equal", ("==",), (None, None), BOOLEAN, operator.eq, strict=False),
        Operation("holds", (), _B, BOOLEAN, lambda a: a is True, strict=False),
        Operation("negation", ("!",), _B, BOOLEAN, lambda a: a is not True, strict=False),
        Operation("int_less", ("<",), _II, BOOLEAN, operator.lt),
        Operation("int_at_most", ("<=",), _II, BOOLEAN, operator.le),
        Operation("int_greater", (">",), _II, BOOLEAN, operator.gt),
        Operation("int_at_least", (">=",), _II, BOOLEAN, operator.ge),
        Operation("int_add", ("+",), _II, INTEGER, lambda a, b: _fits(a + b), _OVERFLOW),
        Operation("int_subtract", ("-",), _II, INTEGER, lambda a, b: _fits(a - b), _OVERFLOW),
        Operation("int_multiply", ("*",), _II, INTEGER, lambda a, b: _fits(a * b), _OVERFLOW),
        Operation("int_divide", ("/",), _II, INTEGER, _quotient, _ZERO),
        Operation("int_remainder", ("%",), _II, INTEGER, lambda a, b: a - b * _quotient(a, b), _ZERO),
        Operation("int_negate", ("-",), _I, INTEGER, operator.neg),
        Operation("int_abs", ("abs",), _I, INTEGER, abs),
        Operation("int_min", ("min",), _II, INTEGER, min),
        Operation("int_max", ("max",), _II, INTEGER, max),
        Operation("less", ("<",), _RR, BOOLEAN, operator.lt),
        Operation("at_most", ("<=",), _RR, BOOLEAN, operator.le),
        Operation("greater", (">",), _RR, BOOLEAN, operator.gt),
        Operation("at_least", (">=",), _RR, BOOLEAN, operator.ge),
        Operation("add", ("+",), _RR, REAL, _real(operator.add), _UNDEFINED),
        Operation("subtract", ("-",), _RR, REAL, _real(operator.sub), _UNDEFINED),
        Operation("multiply", ("*",), _RR, REAL, _real(operator.mul), _UNDEFINED),
        Operation("divide", ("/",), _RR, REAL, _real(operator.truediv), _ZERO),
        Operation("power", ("^",), _RR, REAL, math.pow, "the result is not a finite number"),
        Operation("negate", ("-",), _R, REAL, operator.neg),
        Operation("real_abs", ("abs",), _R, REAL, abs),
        Operation("real_min", ("min",), _RR, REAL, min),
        Operation("real_max", ("max",), _RR, REAL, max),
        Operation("exp", ("exp",), _R, REAL, _exp),
        Operation("log", ("log",), _R, REAL, _log, "the logarithm of a negative number"),
        Operation("sqrt", ("sqrt",), _R, REAL, math.sqrt, "the square root of a negative number"),
        Operation("sin", ("sin",), _R, REAL, math.sin, _UNDEFINED),
        Operation("cos", ("cos",), _R, REAL, math.cos, _UNDEFINED),
        Operation("tan", ("tan",), _R, REAL, math.tan, _UNDEFINED),
        Operation("atan2", ("atan2",), _RR, REAL, math.atan2),
        Operation("nearest", ("round",), _R, INTEGER, lambda x: _fits(math.floor(x + 0.5)), _OVERFLOW),
        Operation("floor", ("floor",), _R, INTEGER, lambda x: _fits(math.floor(x)), _OVERFLOW),
        Operation("ceil", ("ceil",), _R, INTEGER, lambda x: _fits(math.ceil(x)), _OVERFLOW),
        Operation("truncate", ("toInt",), _R, INTEGER, lambda x: _fits(int(x)), _OVERFLOW),
        Operation("to_real", ("toReal",), _I, REAL, float),
        # 0 or 1 for a Boolean. For an object, its constant; an unnamed object gives some number beyond those.
        Operation("ordinal", (), (None,), INTEGER, int),
    )
}

STRING_OPERATIONS = (
    Operation("concatenate", ("+",), (STRING, STRING), STRING, operator.add),
    Operation("int_to_string", (), _I, STRING, str),
)
CONSTANT_OPERATIONS = (*CONSTANT_MATRICES, Operation("real_to_string", (), _R, STRING, repr))
# These stand in the typed model only: lowering writes them out in terms of the others.
TYPED_OPERATIONS = (
    Operation("timestep", (), _I, TIMESTEP, lambda n: n if n >= 0 else None),
    # An element of a vector, as a 1 by 1 matrix, or a row of any other matrix.
    Operation("matrix_index", (), (MATRIX, INTEGER), MATRIX, indexed, shape=shapes.anything),
    # `numrows` and `numcols`, for places where it makes no difference what they give for null.
    Operation("matrix_height", (), (MATRIX,), INTEGER, len, shape=shapes.anything),
    Operation("matrix_width", (), (MATRIX,), INTEGER, lambda m: len(m.T), shape=shapes.anything),
    # What `toReal` takes from a matrix.
    Operation("matrix_first", (), (MATRIX,), REAL, lambda m: float(m[0, 0]), shape=shapes.anything),
    # The matrix as it is, unless it is a row.
    Operation("matrix_upright", (), (MATRIX,), MATRIX, lambda m: m.T if len(m) == 1 else m, shape=shapes.anything),
)
OPERATIONS = SCALAR_OPERATIONS | {
    entry.name: entry for entry in (*STRING_OPERATIONS, *MATRIX_OPERATIONS, *CONSTANT_OPERATIONS, *TYPED_OPERATIONS)
}


def folded(operation: Operation, operands: Sequence[Constant], pool: Pool) -> Constant:
    """`operation.fold` on constants, where a string or a matrix is its position in the pool."""
    if operation.strict and None in operands:
        return None
    if operation.name in SCALAR_OPERATIONS:
        return cast(Constant, operation.fold(*operands))
    types = operation.operands + operation.operands[-1:] * (len(operands) - len(operation.operands))
    result = operation.fold(*(pool.contents(value, type_) for value, type_ in zip(operands, types, strict=True)))
    return pool.constant(result, operation.result)
