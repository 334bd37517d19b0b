"""A Gaussian given as a product of linear factors, and a draw from it by sparse elimination.

Variables with few neighbours go first, so a chain, a tree or a hierarchy takes time in proportion to its size.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

from .arrays import Column, Records
from .distributions import standard_gaussian
from .faults import check_stop
from .staging import Bool, Cell, Int, Real, Var, for_range, loop, native, ret, select, when
from .staging.maths import is_finite, log, maximum, minimum, sqrt

_LEAST_PIVOT = 1e-14  # as a share of the diagonal entry that it was; below this, rounding has taken over
_MOST_SPARE_BUCKETS = 2**14
_SPREADER = 0x9E3779B1

_MASK, _USED, _LENGTH, _FREED = (Cell(Int, f"sparse.{n}") for n in ("mask", "used", "length", "freed"))
WORK = Cell(Int, "sparse.work")  # products added since `begin`
_ROWS = Records("sparse.row", 6)
_DIAGONAL, _UNREDUCED, _PULL, STEP = (_ROWS.field(Real, n) for n in ("diagonal", "unreduced", "pull", "step"))
_FIRST, _DEGREE = _ROWS.field(Int, "first"), _ROWS.field(Int, "degree")  # the degree is -1 once it is eliminated
# An entry off the diagonal is in the list of its lower variable, of its higher one, and of a bucket. None is 0.
_ENTRIES = Records("sparse.entry", 6)
_LOW, _HIGH, _NEXT_OF_LOW, _NEXT_OF_HIGH, _NEXT_IN_BUCKET = (
    _ENTRIES.field(Int, n) for n in ("low", "high", "next_of_low", "next_of_high", "next_in_bucket")
)
_VALUE = _ENTRIES.field(Real, "value")
_BUCKETS, _ORDER = Column(Int, "sparse.buckets"), Column(Int, "sparse.order")
_TERMS = Records("sparse.term", 2)
_VARIABLE, _SLOPE = _TERMS.field(Int, "variable"), _TERMS.field(Real, "slope")


@native("noinline")
def begin(size: Int) -> None:
    """No variable takes part until it is freed."""
    buckets = Var(Int(16), "buckets")
    with loop("double") as doubling:
        doubling.leave_if(buckets.value >= maximum(size * 2, minimum(size * size, _MOST_SPARE_BUCKETS)))
        buckets.value *= 2
    _ROWS.reserve(size)
    _ORDER.reserve(size)
    _BUCKETS.reserve(buckets.value)
    with for_range(0, buckets.value, "bucket") as bucket:
        _BUCKETS[bucket] = 0
    with for_range(0, size, "variable", vector=False) as variable:
        _DIAGONAL[variable] = _PULL[variable] = STEP[variable] = 0
        _FIRST[variable], _DEGREE[variable] = 0, -1
    _MASK.value = buckets.value - 1
    _USED.value = _LENGTH.value = _FREED.value = WORK.value = 0


def free(variable: Int) -> None:
    _DEGREE[variable] = 0
    _ORDER[_FREED.value] = variable
    _FREED.value += 1


def is_free(variable: Int) -> Bool:
    """Until `draw`."""
    return _DEGREE[variable] >= 0


@native()
def add_term(variable: Int, slope: Real) -> None:
    """To the factor that is being built. A variable may come several times."""
    with when(is_free(variable) & (slope != 0), "counts"):
        length = _LENGTH.value
        _TERMS.reserve(length + 1)
        _VARIABLE[length], _SLOPE[length] = variable, slope
        _LENGTH.value = length + 1


@native("noinline")
def end_factor(residual: Real, precision: Real) -> None:
    """Multiply by exp(-precision (sum of slope times step - residual)^2 / 2)."""
    length = _LENGTH.value
    with for_range(0, length, "term", vector=False) as term:
        variable, weighted = _VARIABLE[term], _SLOPE[term] * precision
        _PULL[variable] += weighted * residual
        _DIAGONAL[variable] += weighted * _SLOPE[term]
        with for_range(0, term, "earlier") as earlier:
            _add(variable, _VARIABLE[earlier], weighted * _SLOPE[earlier])
    WORK.value += length * length
    _LENGTH.value = 0


@native("alwaysinline")
def _add(one: Int, other: Int, amount: Real) -> None:
    with when(one == other, "diagonal", rare=True):
        _DIAGONAL[one] += 2 * amount
        ret()
    low, high = minimum(one, other), maximum(one, other)
    bucket = (low * _SPREADER + high) & _MASK.value
    entry = Var(_BUCKETS[bucket], "entry")
    with loop("probe") as probing:
        probing.leave_if(entry.value == 0)
        with when((_LOW[entry.value] == low) & (_HIGH[entry.value] == high), "found"):
            _VALUE[entry.value] += amount
            ret()
        entry.value = _NEXT_IN_BUCKET[entry.value]
    new = _USED.value = _USED.value + 1
    _ENTRIES.reserve(new + 1)
    _LOW[new], _HIGH[new], _VALUE[new] = low, high, amount
    _NEXT_IN_BUCKET[new], _NEXT_OF_LOW[new], _NEXT_OF_HIGH[new] = _BUCKETS[bucket], _FIRST[low], _FIRST[high]
    _BUCKETS[bucket] = _FIRST[low] = _FIRST[high] = new
    _DEGREE[low] += 1
    _DEGREE[high] += 1


@contextmanager
def _neighbours(variable: Int) -> Iterator[tuple[Int, Real]]:
    position = Var(_FIRST[variable], "entry")
    with loop("each.neighbour") as walking:
        entry = position.value
        walking.leave_if(entry == 0)
        is_low = _LOW[entry] == variable
        position.value = select(is_low, _NEXT_OF_LOW[entry], _NEXT_OF_HIGH[entry])
        yield select(is_low, _HIGH[entry], _LOW[entry]), _VALUE[entry]


def _eliminate(variable: Int) -> None:
    """What is left of its row is a factor with a negative precision."""
    _DEGREE[variable] = -1
    with _neighbours(variable) as (other, value), when(is_free(other), "live"):
        _DEGREE[other] -= 1
        add_term(other, value)
    end_factor(_PULL[variable], -1 / _DIAGONAL[variable])


@native("noinline")
def draw(most_work: Int) -> Bool:
    """Fills STEP, unless that is too much work or the precision is all but singular. The residuals decide neither."""
    count, done, widest = _FREED.value, Var(Int(0), "done"), Var(Int(1), "widest")
    with for_range(0, count, "place", vector=False) as place:
        _UNREDUCED[_ORDER[place]] = _DIAGONAL[_ORDER[place]]
    with loop("pass") as passing:
        start = done.value
        passing.leave_if(start == count)
        check_stop()
        with for_range(start, count, "place") as place:
            variable = _ORDER[place]
            with when(_DEGREE[variable] <= widest.value, "narrow"):
                is_sound = _DIAGONAL[variable] > _UNREDUCED[variable] * _LEAST_PIVOT
                with when(~is_sound | (WORK.value > most_work), "hopeless", rare=True):
                    ret(Bool(False))
                _eliminate(variable)
                _ORDER[place], _ORDER[done.value] = _ORDER[done.value], variable
                done.value += 1
        widest.value += select((done.value - start) * 4 < count - start, (widest.value >> 1) + 1, 0)
    total = Var(Real(0), "total")
    with for_range(0, count, "place") as place:
        variable = _ORDER[count - 1 - place]
        pull, variance = Var(_PULL[variable], "pull"), 1 / _DIAGONAL[variable]
        with _neighbours(variable) as (other, value):
            pull.value -= value * STEP[other]  # which is still 0 for those that were eliminated earlier
        STEP[variable] = pull.value * variance + sqrt(variance) * standard_gaussian()
        total.value += STEP[variable]
    return is_finite(total.value)


@native("noinline")
def log_volume() -> Real:
    """After `draw`: the log of the product's integral over its value at no step."""
    total = Var(Real(0), "total")
    with for_range(0, _FREED.value, "place") as place:
        pivot, pull = _DIAGONAL[_ORDER[place]], _PULL[_ORDER[place]]
        total.value += 0.5 * (pull * (pull / pivot) - log(pivot) + math.log(math.tau))
    return total.value
