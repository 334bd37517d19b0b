"""A symmetric random step for a number, with a size that warm-up tunes."""

from __future__ import annotations

from blogllvm_rt import random
from blogllvm_rt.distributions import standard_gaussian
from blogllvm_rt.elementary import weight_exp
from blogllvm_rt.staging import Bool, Int, Real, select
from blogllvm_rt.staging.maths import clamp, fabs, minimum, saturate

from ..values import Word
from .tuning import is_adapting

WANTED_ACCEPTANCE = 0.4
_RATE = 0.1
_SPREAD = 3.0  # steps range over this many e-folds, since one size serves a whole family
_LONGEST_INTEGER_STEP = 2.0**40


def stepped(current: Word, log_size: Real) -> Word:
    distance = standard_gaussian() * weight_exp(log_size + (random.uniform() - 0.5) * _SPREAD)
    if isinstance(current, Real):
        return current + distance
    length = 1 + saturate(minimum(fabs(distance), _LONGEST_INTEGER_STEP))
    return Int(current) + select(distance < 0, -length, length)


def tuned(log_size: Real, accepted: Bool, *, whole: bool) -> Real:
    change = select(is_adapting(), (accepted.to_int().to_real() - WANTED_ACCEPTANCE) * _RATE, 0)
    return clamp(log_size + change, 0 if whole else -300, 300)
