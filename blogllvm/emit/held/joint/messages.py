"""The forward sums of a chain: a weight for each state of each step, which cannot underflow against the others."""

from __future__ import annotations

import math

from blogllvm_rt.arrays import Column
from blogllvm_rt.elementary import weight_exp
from blogllvm_rt.staging import Bool, Int, Real, Var, for_range, native, otherwise, ret, select, when
from blogllvm_rt.staging.maths import fabs, log, maximum
from blogllvm_rt.weights import Weight

# As in a Weight. The log is zero except for a state far less likely than the best, which may yet be the only way on.
_PRODUCTS, _LOGS = Column(Real, "chain.product"), Column(Real, "chain.log")
_FAR_BELOW = -60.0


def reserve(count: Int) -> None:
    _PRODUCTS.reserve(count)
    _LOGS.reserve(count)


def is_possible(index: Int) -> Bool:
    return _PRODUCTS[index] > 0


def weight_at(index: Int) -> Weight:
    weight = Weight("forward")
    weight.product.value, weight.logs.value, weight.rescales = _PRODUCTS[index], _LOGS[index], True
    return weight


def put(index: Int, weight: Weight) -> None:
    logs = weight.logs.value
    _PRODUCTS[index], _LOGS[index] = select(fabs(logs) < math.inf, weight.product.value, 0), logs


@native()
def normalise(start: Int, count: Int) -> Bool:
    """Scale one step's weights so that the best is about 1. Says whether any is positive."""
    top, largest = Var(Real(-math.inf), "top"), Var(Real(0), "largest")
    with for_range(start, start + count, "state", vector=False) as index:
        top.value = maximum(select(_PRODUCTS[index] > 0, _LOGS[index], -math.inf), top.value)
    with when(top.value == -math.inf, "impossible", rare=True):
        ret(Bool(False))
    with for_range(start, start + count, "state", vector=False) as index:
        excess = _LOGS[index] - top.value
        is_near = (excess > _FAR_BELOW) & (excess <= 0)
        _PRODUCTS[index] *= weight_exp(select(is_near, excess, 0))
        _LOGS[index] = select(is_near | (_PRODUCTS[index] == 0), 0, excess)
        largest.value = maximum(select(is_near, _PRODUCTS[index], 0), largest.value)
    scale = 1 / largest.value
    with for_range(start, start + count, "state", vector=False) as index:
        with when(_LOGS[index] == 0, "near"):
            _PRODUCTS[index] *= scale
        with otherwise():
            _LOGS[index] += log(scale)
    return Bool(True)


class Sum:
    """Of weights. It takes an exponential only where their logs differ."""

    def __init__(self) -> None:
        self._total, self._top = Var(Real(0), "total"), Var(Real(0), "top")

    def add(self, weight: Weight) -> None:
        product, logs, total, top = weight.product.value, weight.logs.value, self._total.value, self._top.value
        with when(logs == top, "alike"):
            self._total.value = total + product
        with otherwise(), when((product > 0) & (logs > -math.inf), "positive"):
            is_top, ratio = (logs > top) | (total == 0), weight_exp(-fabs(logs - top))
            self._total.value = select(is_top, total * ratio + product, total + product * ratio)
            self._top.value = select(is_top, logs, top)

    @property
    def log(self) -> Real:
        return log(self._total.value) + self._top.value

    def multiply(self, weight: Weight) -> None:
        weight.logs.value += self._top.value
        weight.times(self._total.value, vanishes=False)
