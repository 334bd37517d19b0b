"""`exp` and `log` for loops that LLVM should vectorise, where libm's would become one call for each lane.

They have no branches or tables, and use only what SSE2 and NEON have: no rounding instruction, no conversion between
Int and Real, no arithmetic shift, and no reliance on a fused multiply-add.
"""

from __future__ import annotations

import math
import struct
import sys

from .staging import Int, Real, select
from .staging.maths import maximum, minimum, multiply_add, polynomial

_FRACTION_BITS, _BIAS = 52, 1023
# A number added to this is rounded to a whole one, which then stands in the sum's low bits.
_ROUNDER = 1.5 * 2.0**52
_LOG2_E = 1 / math.log(2)
# log 2 in two parts. The first has 32 bits, so its product with any exponent is exact.
_LOG_2_HEAD, _LOG_2_REST = float.fromhex("0x1.62e42feep-1"), float.fromhex("0x1.a39ef35793c76p-33")
# The quintic with constant term 1 whose relative error from 2^x is least for |x| <= 1/2, at 9.2e-8.
_POWER_OF_TWO = (1.0, 0.6931469776, 0.2402224208, 0.05550733728, 0.009671512761, 0.001326473096)
WEIGHT_CUTOFF = -708.0  # exp of this is just above the subnormal numbers


def _bits(x: float) -> int:
    return int.from_bytes(struct.pack(">d", x), "big")


def _two_to(biased_exponent: Int) -> Real:
    return (biased_exponent << _FRACTION_BITS).bits_as_real()


def exp(x: Real) -> Real:
    """Within 1.5 units in the last place, for every x. Infinities and NaN give what libm gives."""
    x = minimum(Real(710), maximum(Real(-746), x))  # in this order, NaN passes
    rounded = multiply_add(x, _LOG2_E, _ROUNDER)
    doublings = rounded - _ROUNDER
    rest = multiply_add(doublings, -_LOG_2_REST, multiply_add(doublings, -_LOG_2_HEAD, x))
    series = polynomial(rest, [1 / math.factorial(k) for k in range(14)])
    # Two factors, since one power of two cannot reach both the largest results and the subnormal ones.
    exponents = rounded.bits() + (2 * _BIAS - _bits(_ROUNDER))
    half = exponents >> 1
    return series * _two_to(half) * _two_to(exponents - half)


def weight_exp(x: Real) -> Real:
    """exp(x) for x <= 709, to a relative 1e-7. It is exactly 1 at 0, and 0 below WEIGHT_CUTOFF and for NaN."""
    doublings = x * _LOG2_E
    rounded = doublings + (_ROUNDER + _BIAS)
    fraction = doublings - (rounded - (_ROUNDER + _BIAS))
    return select(x >= WEIGHT_CUTOFF, polynomial(fraction, _POWER_OF_TWO) * _two_to(rounded.bits()), 0)


def exp_bound(x: Real) -> Real:
    """From exp(x) to 1.062 exp(x), for x <= 709: straight lines between the powers of two. 0 far below, and for NaN."""
    # From 2^12 to 2^13, the fraction's first twelve bits hold the whole part, which the shift makes an exponent.
    doublings = maximum(multiply_add(x, _LOG2_E, 2.0**12 + _BIAS), 2.0**12)
    return (doublings.bits() << 12).bits_as_real()


def exp_under_bound(bound: Real) -> Real:
    """exp(x), to a relative 1e-7, from `exp_bound(x)`. It is 0 where that is subnormal."""
    fraction_mask = 2**_FRACTION_BITS - 1
    one_to_two = ((bound.bits() & fraction_mask) | _bits(1)).bits_as_real()
    coefficients = [coefficient * math.sqrt(2) for coefficient in _POWER_OF_TWO]
    power: Real = (bound.bits() & ~fraction_mask).bits_as_real()
    return polynomial(one_to_two - 1.5, coefficients) * power


def log(x: Real) -> Real:
    """Within 1.5 units in the last place, for every x. 0, negatives, infinity and NaN give what libm gives."""
    is_subnormal = x < sys.float_info.min
    # The shift makes the exponent step at sqrt(2), so that x = 2^exponent (1 + excess) with 1 + excess near 1.
    shifted = select(is_subnormal, x * 2.0**54, x).bits() + (_bits(1) - _bits(math.sqrt(0.5)))
    biased = ((shifted >> _FRACTION_BITS) | _bits(_ROUNDER)).bits_as_real()
    exponent = biased - select(is_subnormal, Real(_ROUNDER + _BIAS + 54), _ROUNDER + _BIAS)
    excess = ((shifted & (2**_FRACTION_BITS - 1)) + _bits(math.sqrt(0.5))).bits_as_real() - 1
    # log(1 + excess) = 2 atanh(ratio), whose first term, 2 ratio, is excess - ratio excess.
    ratio = excess / (2 + excess)
    square = ratio * ratio
    shortfall = ratio * (excess - square * polynomial(square, [2 / k for k in range(3, 23, 2)]))
    result = multiply_add(exponent, _LOG_2_HEAD, excess - multiply_add(exponent, -_LOG_2_REST, shortfall))
    exceptional = select(x == 0, -math.inf, select(x < 0, math.nan, x))
    return select((x > 0) & (x < math.inf), result, exceptional)
