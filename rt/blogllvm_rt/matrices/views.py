"""Staged views of matrices, and the way to write a kernel once for small and large ones.

A size is a Python number where it is small and known, and a staged Int otherwise. Loops over the former unroll.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar, get_type_hints

from ..staging import Bool, Function, Int, Ptr, Real, Value, for_range, load, select, stack_words, store, word_at
from ..staging.maths import minimum

P = ParamSpec("P")
R = TypeVar("R")
Size = int | Int

SMALL = 4  # rows or columns
_ALIAS = "matrix.entry"


@dataclass(frozen=True, eq=False)
class Matrix:
    base: Ptr
    rows: Size
    columns: Size
    row_step: Size
    column_step: Size = 1
    word: Int | None = None  # if this is the whole of a stored matrix

    def _address(self, index: tuple[Size, Size] | Size) -> Ptr:
        row, column = index if isinstance(index, tuple) else (index, 0)
        offset = _times(row, self.row_step) + _times(column, self.column_step)
        return self.base if isinstance(offset, int) and offset == 0 else word_at(self.base, offset)

    def __getitem__(self, index: tuple[Size, Size] | Size) -> Real:
        """A single index is a row of the first column."""
        return load(Real, self._address(index), _ALIAS)

    def __setitem__(self, index: tuple[Size, Size] | Size, value: Real | float) -> None:
        store(Real(value), self._address(index), _ALIAS)

    @property
    def transposed(self) -> Matrix:
        return Matrix(self.base, self.columns, self.rows, self.column_step, self.row_step)

    @property
    def diagonal(self) -> Matrix:
        return Matrix(self.base, least(self.rows, self.columns), 1, self.row_step + self.column_step)

    def block(self, top: Size, left: Size, rows: Size, columns: Size) -> Matrix:
        return Matrix(self._address((top, left)), rows, columns, self.row_step, self.column_step)

    def column(self, index: Size) -> Matrix:
        return self.block(0, index, self.rows, 1)

    def sized(self, rows: Size, columns: Size) -> Matrix:
        """The same view, given sizes that equal its own and may be better known."""
        return Matrix(self.base, agreed(self.rows, rows), agreed(self.columns, columns), *self._steps, self.word)

    @property
    def _steps(self) -> tuple[Size, Size]:
        return self.row_step, self.column_step

    @property
    def fields(self) -> tuple[Ptr | Size, ...]:
        return self.base, self.rows, self.columns, *self._steps

    def has_shape(self, rows: Size, columns: Size) -> Bool:
        return same(self.rows, rows) & same(self.columns, columns)

    def each(self) -> Iterator[tuple[Size, Size]]:
        for row in span(0, self.rows):
            for column in span(0, self.columns):
                yield row, column


def filled(rows: Size, columns: Size, value: Real | float) -> Matrix:
    """A matrix to read, which takes one word."""
    matrix = Matrix(stack_words(1, "filled"), rows, columns, 0, 0)
    matrix[0] = value
    return matrix


def _times(index: Size, step: Size) -> Size:
    return 0 if any(isinstance(factor, int) and factor == 0 for factor in (index, step)) else index * step


def same(a: Size, b: Size) -> Bool:
    return Bool(a == b) if isinstance(a, int) and isinstance(b, int) else Int(a) == b


def agreed(a: Size, b: Size) -> Size:
    """The better known of two equal sizes."""
    return a if isinstance(a, int) else b


def least(a: Size, b: Size) -> Size:
    return min(a, b) if isinstance(a, int) and isinstance(b, int) else minimum(Int(a), Int(b))


def either(condition: Bool, yes: Size, no: Size) -> Size:
    return select(condition, Int(yes), Int(no)) if condition.known is None else yes if condition.known else no


def span(start: Size, stop: Size) -> Iterator[Size]:
    """Use this in a `for` without `break`. The body is emitted for each of a few indices, or else once in a loop."""
    if isinstance(start, int) and isinstance(stop, int) and stop - start <= SMALL:
        yield from range(start, stop)
    else:
        with for_range(start, stop) as index:
            yield index


def descending(count: Size) -> Iterator[Size]:
    return (count - 1 - index for index in span(0, count))


def kernel(body: Callable[P, R]) -> Callable[P, R]:
    """A native function of matrices and staged values, with a version for each pattern of known sizes.

    Where all are known it goes in line, and its matrices end up in registers.
    """
    return _kernel(body, specialised=True)


def looping_kernel(body: Callable[P, R]) -> Callable[P, R]:
    """The same with one version for all sizes, for work that is long or rare."""
    return _kernel(body, specialised=False)


def _kernel(body: Callable[..., R], *, specialised: bool) -> Callable[..., R]:
    result = get_type_hints(body)["return"]
    stem = f"{body.__module__.rpartition('.')[2]}.{body.__name__.lstrip('_')}"

    @functools.wraps(body)
    def call(*arguments: Any) -> Any:
        fields = [field for each in arguments for field in (each.fields if isinstance(each, Matrix) else [each])]
        if not specialised:
            fields = [Int(field) if isinstance(field, int) else field for field in fields]
        staged = [field for field in fields if isinstance(field, Value)]

        def rebuilt(*given: Value) -> Any:
            own = iter(given)
            items: Iterator[Any] = (next(own) if isinstance(field, Value) else field for field in fields)
            return body(*(_take(items) if isinstance(each, Matrix) else next(items) for each in arguments))

        pattern = "".join("n" if isinstance(f, Int) else "." if isinstance(f, Value) else f"{f}_" for f in fields)
        is_small = not any(isinstance(field, Int) for field in fields)
        return Function(
            f"{stem}{pattern}" if specialised else stem,
            [(f"a{position}", type(field)) for position, field in enumerate(staged)],
            None if result is type(None) else result,
            rebuilt,
            attributes=["alwaysinline"] if is_small else [] if specialised else ["noinline"],
        )(*staged)

    return call


def _take(fields: Iterator[Any]) -> Matrix:
    return Matrix(next(fields), next(fields), next(fields), next(fields), next(fields))
