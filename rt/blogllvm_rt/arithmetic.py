"""The scalar operations of the core language. One that can fail gives its result and whether it failed.

No operands make any of them trap, so a caller may compute first and deal with null and failure afterwards.
"""

from __future__ import annotations

from .staging import Bool, Int, Real, maths, select

_LOWEST = -(2**63)  # stands for null, so no result may be this


def int_less(a: Int, b: Int) -> Bool:
    return a < b


def int_at_most(a: Int, b: Int) -> Bool:
    return a <= b


def int_greater(a: Int, b: Int) -> Bool:
    return a > b


def int_at_least(a: Int, b: Int) -> Bool:
    return a >= b


def _checked(a: Int, operator: str, b: Int) -> tuple[Int, Bool]:
    result, overflowed = a.checked(operator, b)
    return result, overflowed | (result == _LOWEST)


def int_add(a: Int, b: Int) -> tuple[Int, Bool]:
    return _checked(a, "+", b)


def int_subtract(a: Int, b: Int) -> tuple[Int, Bool]:
    return _checked(a, "-", b)


def int_multiply(a: Int, b: Int) -> tuple[Int, Bool]:
    return _checked(a, "*", b)


def _safe_divisor(a: Int, b: Int) -> Int:
    return select((b == 0) | ((b == -1) & (a == _LOWEST)), 1, b)


def int_divide(a: Int, b: Int) -> tuple[Int, Bool]:
    return a // _safe_divisor(a, b), b == 0


def int_remainder(a: Int, b: Int) -> tuple[Int, Bool]:
    return a % _safe_divisor(a, b), b == 0


def int_negate(a: Int) -> Int:
    return -a


def int_abs(a: Int) -> Int:
    return select(a < 0, -a, a)


def int_min(a: Int, b: Int) -> Int:
    return maths.minimum(a, b)


def int_max(a: Int, b: Int) -> Int:
    return maths.maximum(a, b)


def less(a: Real, b: Real) -> Bool:
    return a < b


def at_most(a: Real, b: Real) -> Bool:
    return a <= b


def greater(a: Real, b: Real) -> Bool:
    return a > b


def at_least(a: Real, b: Real) -> Bool:
    return a >= b


def _defined(result: Real) -> tuple[Real, Bool]:
    return result, result.is_nan()


def add(a: Real, b: Real) -> tuple[Real, Bool]:
    return _defined(a + b)


def subtract(a: Real, b: Real) -> tuple[Real, Bool]:
    return _defined(a - b)


def multiply(a: Real, b: Real) -> tuple[Real, Bool]:
    return _defined(a * b)


def divide(a: Real, b: Real) -> tuple[Real, Bool]:
    result = a / b
    return result, (b == 0) | result.is_nan()


def power(a: Real, b: Real) -> tuple[Real, Bool]:
    result = maths.power(a, b)
    return result, maths.is_finite(a) & maths.is_finite(b) & ~maths.is_finite(result)


def negate(a: Real) -> Real:
    return -a


def real_abs(a: Real) -> Real:
    return maths.fabs(a)


# Between 0.0 and -0.0, these two keep the first operand, as folding does.
def real_min(a: Real, b: Real) -> Real:
    return maths.minimum(b, a)


def real_max(a: Real, b: Real) -> Real:
    return maths.maximum(b, a)


def exp(a: Real) -> Real:
    return maths.exp(a)


def log(a: Real) -> tuple[Real, Bool]:
    return maths.log(a), a < 0


def sqrt(a: Real) -> tuple[Real, Bool]:
    return maths.sqrt(a), a < 0


def sin(a: Real) -> tuple[Real, Bool]:
    return maths.sin(a), ~maths.is_finite(a)


def cos(a: Real) -> tuple[Real, Bool]:
    return maths.cos(a), ~maths.is_finite(a)


def tan(a: Real) -> tuple[Real, Bool]:
    return maths.tan(a), ~maths.is_finite(a)


def atan2(a: Real, b: Real) -> Real:
    return maths.atan2(a, b)


def nearest(a: Real) -> tuple[Int, Bool]:
    return floor(a + 0.5)


def floor(a: Real) -> tuple[Int, Bool]:
    return truncate(maths.floor(a))


def ceil(a: Real) -> tuple[Int, Bool]:
    return truncate(maths.ceil(a))


def truncate(a: Real) -> tuple[Int, Bool]:
    fits = maths.fabs(a) < 2.0**63
    return select(fits, a, 0).to_int(), ~fits


def to_real(a: Int) -> Real:
    return a.to_real()
