"""Each operation of `library.matrices`, on views: its checks, and then its kernel."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from blogllvm_rt.distributions.sampler import HUGE
from blogllvm_rt.matrices import algebra
from blogllvm_rt.matrices.heap import Scratch
from blogllvm_rt.matrices.views import SMALL, Matrix, Size, agreed, filled, same
from blogllvm_rt.staging import Bool, Int, Real, select
from blogllvm_rt.staging.maths import maximum
from blogllvm_rt.varying import nominal

from ...analysis.matrices import is_definite
from ...core.terms import Draw, Op
from ...library.shapes import MOST_ENTRIES
from ...library.types import INTEGER, MATRIX
from ..values import Val

if TYPE_CHECKING:
    from ..evaluation.terms import Evaluator

Part = str | Size | Matrix | Val


class Checks:
    """Faults at the place of one term. In a message, a matrix stands for its shape."""

    def __init__(self, evaluator: Evaluator, term: Op | Draw) -> None:
        self.evaluator, self.term = evaluator, term

    def require(self, condition: Bool, *message: Part, overflowed: Callable[[], Bool] | None = None) -> None:
        parts: list[str | Val] = []
        for part in message:
            if isinstance(part, Matrix):
                parts += [_number(part.rows), " by ", _number(part.columns)]
            else:
                parts.append(part if isinstance(part, str | Val) else _number(part))
        self.evaluator.trouble.fail_if(~condition, tuple(parts), self.term.span, overflowed=overflowed)

    def size(self, rows: Size, columns: Size) -> tuple[Size, Size]:
        """Sizes that a matrix can have."""
        rows, columns = _small(rows), _small(columns)
        if not (isinstance(rows, int) and isinstance(columns, int)):
            entries = maximum(Int(rows), 1).to_real() * maximum(Int(columns), 1).to_real()
            self.require((Int(rows) >= 0) & (Int(columns) >= 0), "a matrix cannot be ", rows, " by ", columns)
            limit = f"a matrix can have {MOST_ENTRIES:,} entries, but this one is "
            self.require(entries <= MOST_ENTRIES, limit, rows, " by ", columns)
        return rows, columns

    def vector(self, matrix: Matrix, what: str) -> Matrix:
        self.require(same(matrix.columns, 1), f"{what} must be a vector, but is ", matrix)
        return matrix.sized(matrix.rows, 1)

    def square(self, matrix: Matrix, what: str = "this matrix") -> Matrix:
        self.require(same(matrix.rows, matrix.columns), f"{what} must be square, but is ", matrix)
        return matrix.sized(matrix.columns, matrix.rows)


def _number(size: Size) -> Val:
    return Val.of(INTEGER, Int(size))


def _small(size: Size) -> Size:
    return size.known if isinstance(size, Int) and size.known is not None and 0 <= size.known <= SMALL else size


class Operations(Checks):
    """Each method is named for an operation."""

    def __init__(self, evaluator: Evaluator, term: Op, scratch: Scratch) -> None:
        super().__init__(evaluator, term)
        self._op, self._scratch = term, scratch

    def apply(self, operands: Sequence[Any]) -> Any:
        type, result = self._op.type, getattr(self, self._op.name)(*operands)
        if type != MATRIX:
            return result
        rows, columns = (
            size if size is not None and nominal(size) <= SMALL else None for size in (type.rows, type.columns)
        )
        return result.sized(result.rows if rows is None else rows, result.columns if columns is None else columns)

    def _made(self, rows: Size, columns: Size, kernel: Callable[..., None], *operands: Any) -> Matrix:
        out = self._scratch.matrix(rows, columns)
        kernel(out, *operands)
        return out

    def _mapped(self, kernel: Callable[..., None], matrix: Matrix, *operands: Any) -> Matrix:
        return self._made(matrix.rows, matrix.columns, kernel, matrix, *operands)

    def matrix_of(self, _: Int, *entries: Real) -> Matrix:
        columns = self._op.type.columns
        assert columns is not None
        out = self._scratch.matrix(len(entries) // columns, columns)
        for position, entry in enumerate(entries):
            out[divmod(position, columns)] = entry
        return out

    def matrix_filled(self, rows: Int, columns: Int, entry: Real) -> Matrix:
        return filled(*self.size(rows, columns), entry)

    def matrix_identity(self, rows: Int, columns: Int) -> Matrix:
        return self._made(*self.size(rows, columns), algebra.set_identity)

    def matrix_diagonal(self, entries: Matrix) -> Matrix:
        entries = self.vector(entries, "the diagonal")
        return self._made(*self.size(entries.rows, entries.rows), algebra.set_diagonal, entries)

    def matrix_tile(self, matrix: Matrix, down: Int, across: Int) -> Matrix:
        times = self.size(down, across)
        return self._made(*self.size(times[0] * matrix.rows, times[1] * matrix.columns), algebra.tile, matrix)

    def matrix_above(self, upper: Matrix, lower: Matrix) -> Matrix:
        self.require(same(upper.columns, lower.columns), "a ", upper, " matrix cannot stand above a ", lower, " matrix")
        return self._made(
            *self.size(upper.rows + lower.rows, agreed(upper.columns, lower.columns)), _stack, upper, lower
        )

    def matrix_beside(self, left: Matrix, right: Matrix) -> Matrix:
        self.require(same(left.rows, right.rows), "a ", left, " matrix cannot stand beside a ", right, " matrix")
        out = self._scratch.matrix(*self.size(agreed(left.rows, right.rows), left.columns + right.columns))
        _stack(out.transposed, left.transposed, right.transposed)
        return out

    def _paired(self, kernel: Callable[..., None], left: Matrix, right: Matrix) -> Matrix:
        is_alike = left.has_shape(right.rows, right.columns)
        self.require(is_alike, "these matrices must have one shape, but are ", left, " and ", right)
        return self._mapped(kernel, left.sized(right.rows, right.columns), right)

    def matrix_add(self, left: Matrix, right: Matrix) -> Matrix:
        return self._paired(algebra.add, left, right)

    def matrix_subtract(self, left: Matrix, right: Matrix) -> Matrix:
        return self._paired(algebra.subtract, left, right)

    def matrix_multiply(self, left: Matrix, right: Matrix) -> Matrix:
        fits = same(left.columns, right.rows)
        self.require(fits, "a ", left, " matrix cannot be multiplied by a ", right, " matrix")
        is_thin = any(isinstance(size, int) and size == 1 for size in (left.rows, right.columns))
        shape = (left.rows, right.columns) if is_thin else self.size(left.rows, right.columns)
        return self._made(*shape, algebra.multiply, left.sized(left.rows, right.rows), right)

    def matrix_scale(self, factor: Real, matrix: Matrix) -> Matrix:
        return self._mapped(algebra.scale, matrix, factor)

    def matrix_transpose(self, matrix: Matrix) -> Matrix:
        return matrix.transposed

    def matrix_inverse(self, matrix: Matrix) -> Matrix:
        work = self._mapped(algebra.copy, self.square(matrix))
        out = self._made(work.rows, work.rows, algebra.set_identity)
        self.require(algebra.eliminate(work, out) != 0, "the matrix has no inverse", overflowed=self._is_definite)
        return out

    def _is_definite(self) -> Bool:
        """Then only rounding can make the operand look otherwise."""
        return Bool(is_definite(self.evaluator.facts.term_ranges.get(id(self._op.operands[0]))))

    def matrix_abs(self, matrix: Matrix) -> Matrix:
        return self._mapped(algebra.absolute, matrix)

    def matrix_exp(self, matrix: Matrix) -> Matrix:
        return self._mapped(algebra.exponential, matrix)

    def matrix_log(self, matrix: Matrix) -> Matrix:
        self.require(algebra.are_within(matrix, Real(0), Real("inf")), "the logarithm of a negative number")
        return self._mapped(algebra.logarithm, matrix)

    def _index(self, matrix: Matrix, noun: str, index: Int) -> Size:
        size = matrix.rows if noun == "row" else matrix.columns
        is_inside = Bool(0 <= index.known < size) if index.known is not None and isinstance(size, int) else None
        message = ("a ", matrix, f" matrix has no {noun} ", index, " (indices start at 0)")
        self.require(index.below(size) if is_inside is None else is_inside, *message)
        return _small(index)

    def matrix_entry(self, matrix: Matrix, row: Int, column: Int) -> Real:
        return matrix[self._index(matrix, "row", row), self._index(matrix, "column", column)]

    def matrix_scalar(self, matrix: Matrix) -> Real:
        self.require(matrix.has_shape(1, 1), "a number is needed here, but this is a ", matrix, " matrix")
        return matrix[0]

    def matrix_row(self, matrix: Matrix, row: Int) -> Matrix:
        return matrix.block(self._index(matrix, "row", row), 0, 1, matrix.columns)

    def matrix_column(self, matrix: Matrix, column: Int) -> Matrix:
        return matrix.column(self._index(matrix, "column", column))

    def matrix_block(self, matrix: Matrix, top: Int, left: Int, bottom: Int, right: Int) -> Matrix:
        corner = self._index(matrix, "row", top), self._index(matrix, "column", left)
        self._index(matrix, "row", bottom)
        self._index(matrix, "column", right)
        self.require((top <= bottom) & (left <= right), "this part of the matrix ends before it starts")
        return matrix.block(*corner, _small(bottom - top + 1), _small(right - left + 1))

    def matrix_rows(self, matrix: Matrix) -> Int:
        return Int(matrix.rows)

    def matrix_columns(self, matrix: Matrix) -> Int:
        return Int(matrix.columns)

    def _pivots(self, matrix: Matrix) -> tuple[Matrix, Real]:
        work = self._mapped(algebra.copy, self.square(matrix))
        return work.diagonal, algebra.eliminate(work, work.block(0, 0, work.rows, 0))

    def matrix_determinant(self, matrix: Matrix) -> Real:
        pivots, sign = self._pivots(matrix)
        return select(sign == 0, 0, sign * algebra.product_of(pivots))

    def matrix_log_determinant(self, matrix: Matrix) -> Real:
        result = algebra.log_product(*self._pivots(matrix))
        self.require(~result.is_nan(), "the logarithm of a negative determinant", overflowed=self._is_definite)
        return result

    def matrix_trace(self, matrix: Matrix) -> Real:
        return algebra.total(self.square(matrix).diagonal)

    def matrix_total(self, matrix: Matrix) -> Real:
        return algebra.total(matrix)

    def matrix_row_sums(self, matrix: Matrix) -> Matrix:
        return self._made(matrix.rows, 1, algebra.multiply, matrix, filled(matrix.columns, 1, 1))

    def matrix_column_sums(self, matrix: Matrix) -> Matrix:
        return self._made(1, matrix.columns, algebra.multiply, filled(1, matrix.rows, 1), matrix)

    def noisy_or(self, counts: Matrix, strengths: Matrix) -> Real:
        counts, strengths = (self.vector(each, "each parameter of NoisyOr") for each in (counts, strengths))
        lengths = ("the vectors of NoisyOr must have one length, but have ", counts.rows, " and ", strengths.rows)
        self.require(same(counts.rows, strengths.rows), *lengths)
        self.require(algebra.are_within(counts, Real(0), Real(HUGE)), "the causes of NoisyOr must be at least 0")
        self.require(
            algebra.are_within(strengths, Real(0), Real(1)), "the strengths of NoisyOr must be between 0 and 1"
        )
        return algebra.noisy_or(counts, strengths)


def _stack(out: Matrix, upper: Matrix, lower: Matrix) -> None:
    algebra.copy(out.block(0, 0, upper.rows, out.columns), upper)
    algebra.copy(out.block(upper.rows, 0, lower.rows, out.columns), lower)
