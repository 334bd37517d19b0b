"""A random step for a matrix, with a size for each coordinate that warm-up tunes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

from blogllvm_rt import random
from blogllvm_rt.arrays import Column
from blogllvm_rt.matrices import algebra, heap, interning, steps
from blogllvm_rt.matrices.heap import Scratch
from blogllvm_rt.matrices.views import Matrix, same
from blogllvm_rt.staging import Bool, Int, Real, Var, only_if, select, switch, when, word_at
from blogllvm_rt.staging.maths import exp, maximum

from ...analysis.matrices import Geometry
from .tuning import is_adapting
from .walk import WANTED_ACCEPTANCE, tuned

_STEPS = {
    Geometry.FREE: steps.free, Geometry.SIMPLEX: steps.simplex, Geometry.DEFINITE: steps.definite,
    Geometry.COUNTS: steps.counts,
}  # fmt: skip
_SPREAD = 3.0  # steps range over this many e-folds, since one size serves a whole family
_LEANING_SHARE = 0.3  # of that range, for a step that must learn its shape from being accepted
_JOINT, _COMMON, _FIRST_OWN = 0, 1, 2  # a coordinate's log size is the common one plus its own


def entry_count(word: Int) -> Int:
    matrix = heap.view(word)
    return Int(matrix.rows * matrix.columns)


class MatrixStep:
    """A proposal from a value that is not null. Families that share a `name` each have a `slot` among `slots`."""

    def __init__(
        self, name: str, geometries: Sequence[Geometry], current: Int, slot: Int | int = 0, slots: int = 1
    ) -> None:
        count, column = entry_count(current), Column(Real, f"{name}.log_sizes")
        extra = steps.lean_words(count) if Geometry.FREE in geometries else Int(0)
        column.reserve((count + extra + (_FIRST_OWN + 1)) * slots)
        self._sizes = sizes = Matrix(word_at(column.base.value, slot), count + _FIRST_OWN, 1, slots)
        self._lean, self._count = sizes.block(count + _FIRST_OWN, 0, extra, 1), count
        self._leans = Var(Bool(False), "leans")
        is_joint = random.coin() | (count == 0)
        self._coordinate = select(is_joint, Int(-1), random.below(count))
        own = select(is_joint, sizes[_JOINT], sizes[maximum(self._coordinate, 0) + _FIRST_OWN])
        spread = (random.uniform() - 0.5) * _SPREAD
        size = exp(sizes[_COMMON] + own + spread)
        word, log_ratio = Var(current, "proposal"), Var(Real(0), "log_ratio")

        def step(geometry: Geometry) -> None:
            old, scratch, has_mass = heap.view(current), Scratch(), geometry is Geometry.COUNTS
            new = (scratch.block if has_mass else heap.create)(old.rows, old.columns)
            algebra.copy(new, old)
            own_sizes = sizes.block(_FIRST_OWN, 0, count, 1)
            leans = Bool(geometry is Geometry.FREE) & is_joint & (extra > 0) & same(old.columns, 1)
            if leans.known is not False:
                self._leans.value = leans
                with when(leans, "lean"):
                    steps.lean(new, exp(sizes[_COMMON] + own + spread * _LEANING_SHARE), own_sizes, self._lean)
            with only_if(~leans, "plain"):
                log_ratio.value = _STEPS[geometry](new, self._coordinate, size, own_sizes)
            word.value = interning.kept(heap.seal(new)) if has_mass else heap.seal(new)
            scratch.end()

        first, *others = geometries
        cases = [([number], partial(step, geometry)) for number, geometry in enumerate(others, 1)]
        switch(random.below(Int(len(geometries))) if others else Int(0), cases, partial(step, first))
        self.word, self.log_ratio = word.value, log_ratio.value

    @property
    def is_possible(self) -> Bool:
        return (self.log_ratio > -math.inf) & (self.log_ratio < math.inf)

    def tune(self, accepted: Bool) -> None:
        own = select(self._coordinate < 0, Int(_JOINT), self._coordinate + _FIRST_OWN)
        self._sizes[own] = tuned(self._sizes[own], accepted, whole=False)
        with when(self._coordinate >= 0, "single"):
            self._sizes[_COMMON] = tuned(self._sizes[_COMMON], accepted, whole=False)
        with when(self._leans.value & is_adapting(), "learn"):
            steps.learn_lean(self._lean, self._count, accepted.to_int().to_real() - WANTED_ACCEPTANCE)
