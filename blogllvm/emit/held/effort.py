"""How many births and deaths a sweep tries. Warm-up decides it from counts, so that a seed still fixes the result."""

from __future__ import annotations

from blogllvm_rt.staging import Cell, Int, Real, when
from blogllvm_rt.staging.maths import maximum, minimum

from ...analysis.trees import whole_type
from ...core.terms import Aggregate, Choice
from ...core.traversal import walk
from ...plan import Births
from ..moves.transaction import UPDATES
from ..moves.tuning import is_adapting
from .store import Store

_FEWEST_TRIES = 2
_RATE = 0.02
_FACTORS_PER_UPDATE = 4  # about what a move of another kind costs, where a birth that weighs nothing costs 2


class Effort:
    def __init__(self, store: Store, move: Births) -> None:
        self._store, self._move, self._population = store, move, store.populations[move.type.name]
        self._size, self._acceptance, self._others = (
            Cell(Real, f"{move.name}.{n}") for n in ("size", "acceptance", "others")
        )
        self._extra, self._last = Cell(Int, f"{move.name}.extra_tries"), Cell(Int, f"{move.name}.last_update")

    @property
    def tries(self) -> Int:
        return self._extra.value + _FEWEST_TRIES

    def note(self, tries: Int, accepted: Int) -> None:
        with when(is_adapting(), "adapt"):
            size = _follow(self._size, self._population.generated_count.to_real())
            acceptance = _follow(self._acceptance, accepted.to_real() / tries.to_real())
            others = _follow(self._others, (UPDATES.value - self._last.value).to_real())
            # A walk needs about twice its variance in accepted steps to forget where it was.
            useful = 2 * (size + 1) / maximum(acceptance, 0.01)
            affordable = (others + size) * _FACTORS_PER_UPDATE / self._cost(size)
            wanted = maximum(minimum(useful, affordable * self._move.effort), minimum(size * 0.5, affordable))
            self._extra.value = maximum(wanted.to_int() - _FEWEST_TRIES, 0)
            self._last.value = UPDATES.value + tries
        UPDATES.value += tries

    def _cost(self, size: Real) -> Real:
        """Each step is weighed in two worlds. It may have variables for each object, and may walk over the objects."""
        cost, kept = Real(2), {id(term) for term in self._move.totals}
        for held in (self._store.families[step.family] for step in self._move.steps):
            sets = (t for t in walk(held.family.body) if isinstance(t, Aggregate | Choice) and id(t) not in kept)
            walks = any(whole_type(term.members) is None for term in sets)
            count = (size + 1 if held.layout.growing is not None else Real(1)) * (2 * held.layout.fixed_size)
            cost += count * (size + 1) if walks else count
        return cost


def _follow(average: Cell[Real], latest: Real) -> Real:
    average.value += (latest - average.value) * _RATE
    return average.value
