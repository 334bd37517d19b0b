"""How often a sweep tries a move: by what it gains for its cost, against the rest of the sweep.

Warm-up decides this from counts, so that a seed still fixes the result. No state of the world affects it later.
"""

from __future__ import annotations

from blogllvm_rt.staging import Cell, Int, Real, select, when
from blogllvm_rt.staging.maths import clamp, minimum

from .tuning import is_adapting

_MEMORY = 0.995  # of the running sums, for each sweep
_LEAST_SHARE, _MOST_SHARE = 0.01, 2.0  # of the cost of the rest
_PRESUMED_GAIN = 1.0  # until there is a record, a move is as good as the rest


class Pace:
    """A cost counts the factors weighed. A gain may be in any unit that is the same for the move and for the rest."""

    def __init__(self, name: str) -> None:
        self._name, self._rate, self._credit = name, Cell(Real, f"{name}.rate"), Cell(Real, f"{name}.credit")

    def tries(self) -> Int:
        """For this sweep. A rate below one gives a try now and then."""
        credit = self._credit.value + select(self._rate.value > 0, self._rate.value, 1)
        count = credit.to_int()
        self._credit.value = credit - count.to_real()
        return count

    def note(self, tries: Int, *, gain: Real, cost: Real, rest_gain: Real, rest_cost: Real, most: Real) -> None:
        """Call this once in every sweep. More than `most` tries would be of no use."""
        with when(is_adapting(), "adapt"):
            tried, spent = self._sum("tries", tries.to_real()), self._sum("cost", cost) + 1
            own = (self._sum("gain", gain) + _PRESUMED_GAIN) / spent
            rest = (self._sum("rest_gain", rest_gain) + _PRESUMED_GAIN) / (self._sum("rest_cost", rest_cost) + 1)
            share = clamp(own / rest, _LEAST_SHARE, _MOST_SHARE)
            self._rate.value = minimum(share * rest_cost * (tried + 1) / spent, most)

    def _sum(self, name: str, latest: Real) -> Real:
        total = Cell(Real, f"{self._name}.{name}")
        total.value = total.value * _MEMORY + latest
        return total.value
