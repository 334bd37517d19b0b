"""Each native operation agrees with the fold that the compiler applies to constants."""

import itertools
import math

import numpy as np
import pytest

from blogllvm.library.operations import SCALAR_OPERATIONS
from blogllvm.library.types import BOOLEAN, INTEGER, REAL
from blogllvm_rt import arithmetic
from blogllvm_rt.staging import Bool, Int, Real

from .harness import Kernel

KINDS = {INTEGER: Int, REAL: Real, BOOLEAN: Bool}
NATIVE = [entry for name, entry in SCALAR_OPERATIONS.items() if name not in ("equal", "holds", "negation", "ordinal")]
_MAGNITUDES = {
    INTEGER: [0, 1, 2, 3, 7, 2**31, 2**32, 3037000499, 3037000500, 2**53 + 1, 2**62, 2**63 - 2, 2**63 - 1],
    REAL: [
        0.0, 5e-324, 1e-300, 0.1, 0.49999999999999994, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, math.pi, 709.78, 709.79, 746.0,
        2.0**52 + 1, 2.0**63 - 1024, 2.0**63, 1e300, 1.7976931348623157e308, math.inf,
    ],
}  # fmt: skip
OPERANDS = {kind: [*values, *(-value for value in values)] for kind, values in _MAGNITUDES.items()}
GARBAGE = {INTEGER: -(2**63), REAL: math.nan}


@pytest.mark.parametrize("operation", NATIVE, ids=lambda operation: operation.name)
def test_operation_agrees_with_its_fold(operation):
    kernel = Kernel(getattr(arithmetic, operation.name), *(KINDS[kind] for kind in operation.operands))
    # Garbage stands in for null. Its results mean nothing, but a trap would end this process.
    rows = list(itertools.product(*([*OPERANDS[kind], GARBAGE[kind]] for kind in operation.operands)))
    answer = kernel(*zip(*rows, strict=True))
    results, failures = answer if operation.fault else (answer, np.zeros(len(rows), bool))
    assert results.dtype == {INTEGER: np.int64, REAL: np.float64, BOOLEAN: bool}[operation.result]
    for row, result, failed in zip(rows, results.tolist(), failures, strict=True):
        if any(operand is GARBAGE[kind] for operand, kind in zip(row, operation.operands, strict=True)):
            continue
        try:
            expected = operation.fold(*row)
        except (ArithmeticError, ValueError):
            assert failed, row
        else:
            assert (repr(result), failed) == (repr(expected), False), row
