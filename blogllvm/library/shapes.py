"""Shape rules: what an operation or a distribution asks of its matrices, and the shape of its value.

A rule is given a Shape for each matrix, the value of each Integer, and None for whatever else or is not known. It
raises Mismatch only for what is wrong whatever the unknowns turn out to be.
"""

from __future__ import annotations

from collections.abc import Callable

Size = int | None
Shape = tuple[Size, Size]
Rule = Callable[..., Shape | None]  # None for a value that is no matrix

MOST_ENTRIES = 2**25


class Mismatch(ValueError):
    """Its argument is the message."""


class OutOfRange(Mismatch):
    """An index or a size is at fault, rather than a shape."""


def described(shape: Shape) -> str:
    return " by ".join("?" if size is None else str(size) for size in shape)


def agreed(first: Size, second: Size, complaint: str) -> Size:
    if None not in (first, second) and first != second:
        raise Mismatch(complaint)
    return second if first is None else first


def sized(rows: Size, columns: Size, *_: object) -> Shape:
    for size in (rows, columns):
        if size is not None and size < 0:
            raise OutOfRange(f"a matrix cannot have {size} rows or columns")
    if (rows or 1) * (columns or 1) > MOST_ENTRIES:
        raise OutOfRange(f"a matrix can have {MOST_ENTRIES:,} entries, but this one is {described((rows, columns))}")
    return rows, columns


def listed(columns: int, *entries: object) -> Shape:
    return len(entries) // columns, columns


def kept(*operands: Shape) -> Shape:
    return operands[-1]


def anything(*_: object) -> None:
    return None


def alike(left: Shape, right: Shape) -> Shape:
    complaint = f"these matrices must have one shape, but are {described(left)} and {described(right)}"
    if 1 in left and None not in left and left == right[::-1]:
        complaint += ": `[1; 2]` is a column, and `[1, 2]` a row"
    return agreed(left[0], right[0], complaint), agreed(left[1], right[1], complaint)


def product(left: Shape, right: Shape) -> Shape:
    complaint = f"a {described(left)} matrix cannot be multiplied by a {described(right)} matrix"
    agreed(left[1], right[0], f"{complaint}: the first needs as many columns as the second has rows")
    return sized(left[0], right[1])


def square(shape: Shape, what: str = "this matrix") -> Shape:
    size = agreed(*shape, f"{what} must be square, but is {described(shape)}")
    return size, size


def of_square(shape: Shape) -> None:
    square(shape)


def single(shape: Shape) -> None:
    for size in shape:
        agreed(size, 1, f"a number is needed here, but this is a {described(shape)} matrix")


def column(shape: Shape, what: str = "this") -> Shape:
    agreed(shape[1], 1, f"{what} must be a vector, but is {described(shape)}")
    return shape[0], 1


def diagonal(shape: Shape) -> Shape:
    size, _ = column(shape, "the diagonal")
    return sized(size, size)


def tiled(shape: Shape, down: Size, across: Size) -> Shape:
    sized(down, across)
    rows, columns = (None if a is None or b is None else a * b for a, b in zip(shape, (down, across), strict=True))
    return sized(rows, columns)


def stacked(upper: Shape, lower: Shape) -> Shape:
    complaint = f"a {described(upper)} matrix cannot stand above a {described(lower)} matrix"
    return sized(_total(upper[0], lower[0]), agreed(upper[1], lower[1], complaint))


def beside(left: Shape, right: Shape) -> Shape:
    complaint = f"a {described(left)} matrix cannot stand beside a {described(right)} matrix"
    return sized(agreed(left[0], right[0], complaint), _total(left[1], right[1]))


def entry(shape: Shape, row: Size, column: Size) -> None:
    for noun, index, size in (("row", row, shape[0]), ("column", column, shape[1])):
        if index is not None and (index < 0 or (size is not None and index >= size)):
            raise OutOfRange(f"a {described(shape)} matrix has no {noun} {index}; indices start at 0")


def one_row(shape: Shape, row: Size) -> Shape:
    entry(shape, row, None)
    return 1, shape[1]


def one_column(shape: Shape, column: Size) -> Shape:
    entry(shape, None, column)
    return shape[0], 1


def block(shape: Shape, top: Size, left: Size, bottom: Size, right: Size) -> Shape:
    entry(shape, top, left)
    entry(shape, bottom, right)
    rows, columns = (None if a is None or b is None else b - a + 1 for a, b in ((top, bottom), (left, right)))
    if any(size is not None and size < 1 for size in (rows, columns)):
        raise OutOfRange("this part of the matrix ends before it starts")
    return rows, columns


def paired_vectors(first: Shape, second: Shape) -> None:
    alike(column(first), column(second))


def _total(first: Size, second: Size) -> Size:
    return None if first is None or second is None else first + second


# Distributions


def gaussian(mean: Shape, covariance: Shape) -> Shape:
    complaint = f"the mean is {described(mean)}, so the covariance cannot be {described(covariance)}"
    return agreed(column(mean, "the mean")[0], square(covariance, "the covariance")[0], complaint), 1


def weights(shape: Shape) -> Shape:
    return column(shape, "the parameter")


def of_weights(shape: Shape) -> None:
    weights(shape)


def ranges(shape: Shape) -> Shape:
    agreed(shape[1], 2, f"each range must be a row of two ends, but these have {shape[1]}")
    return shape[0], 1
