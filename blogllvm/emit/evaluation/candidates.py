"""The list of values that a Gibbs step weighs, where only the run can tell what they are."""

from __future__ import annotations

from blogllvm_rt.arrays import Records
from blogllvm_rt.staging import Cell, Int, Real, for_range, native, ret, when
from blogllvm_rt.weights import Weight

from ..values import Word, to_bits

_ROWS = Records("support", 3)
_VALUE, _MASS, _LOG_MASS = _ROWS.field(Int, "value"), _ROWS.field(Real, "mass"), _ROWS.field(Real, "log_mass")
_COUNT = Cell(Int, "support.count")


@native()
def _add(bits: Int, mass: Real, log_mass: Real) -> None:
    row = _COUNT.value
    _ROWS.reserve(row + 1)
    _VALUE[row], _MASS[row], _LOG_MASS[row], _COUNT.value = bits, mass, log_mass, row + 1


@native("noinline")
def _merge(bits: Int, mass: Real) -> None:
    with for_range(0, _COUNT.value, "row") as row:
        with when(_VALUE[row] == bits, "listed"):
            _MASS[row] += mass
            ret()
    _add(bits, mass, Real(0))


class Candidates:
    """Each value is listed once: a repeat of the current value would share its world, where others draw their own."""

    MOST = 10_000  # a wider range of Integers is not listed

    def __init__(self) -> None:
        self.has_logs = False
        self.may_give_up = False

    def clear(self) -> None:
        _COUNT.value = 0

    def add(self, value: Word, mass: Real, log_mass: Real | None = None) -> None:
        self.has_logs |= log_mass is not None
        _add(to_bits(value), mass, Real(0) if log_mass is None else log_mass)

    def merge(self, value: Word, mass: Real) -> None:
        """Add a value that may be listed already."""
        _merge(to_bits(value), mass)

    def give_up(self) -> None:
        """Leave the list empty, since there are too many values."""
        self.may_give_up = True

    @property
    def count(self) -> Int:
        return _COUNT.value

    def bits(self, row: Int) -> Int:
        return _VALUE[row]

    def weigh(self, row: Int, weight: Weight) -> None:
        weight.times(_MASS[row], vanishes=False)
        if self.has_logs:
            weight.add_log(_LOG_MASS[row], vanishes=False)
