"""A Dirichlet draw for a long vector of mostly small concentrations, such as a topic's over a vocabulary.

Each entry gets one trial of Ahrens and Dieter's method for a Gamma shape below 1. A vector loop settles the trials that
pass its squeeze, which for a shape s is about 1 - 1.4 s of them, and a scalar loop finishes the others.
"""

from __future__ import annotations

import math

from .. import elementary, random
from ..arrays import Column
from ..matrices.views import Matrix, looping_kernel
from ..staging import Int, Real, Var, for_range, otherwise, ret, select, when
from ..staging.maths import exp, log, maximum
from . import multivariate
from .gamma import standard_gamma

_DRAWN = Column(Real, "dirichlet.drawn")
_FEWEST = 16


def _trial(key: Int, row: Int, shape: Real) -> tuple[Real, Real]:
    """A point under the envelope's integral, which is 1 at x = 1, and the height to test."""
    return (1 + shape * (1 / math.e)) * random.uniform_at(key, row * 2), random.uniform_at(key, row * 2 + 1)


@looping_kernel
def draw_in_place(vector: Matrix) -> None:
    """From the concentrations that it holds."""
    count, key, total = Int(vector.rows), random.bits(), Var(Real(0), "total")
    with for_range(0, count, "row") as row:
        total.value += vector[row]
    # With less in all, every Gamma draw might underflow.
    with when((count < _FEWEST) | ~((total.value >= 1) & (total.value < 1e300)), "plain"):
        multivariate.draw_dirichlet(vector, vector)
        ret()
    _DRAWN.reserve(count)
    with for_range(0, count, "row", vector=True) as row:
        _DRAWN[row] = vector[row]
    with for_range(0, count, "row", vector=True) as row:
        shape = _DRAWN[row]
        point, height = _trial(key, row, shape)
        draw = elementary.exp(maximum(elementary.log(point) / shape, -690))  # subnormal numbers are slow
        _DRAWN[row] = select((shape < 1) & (height < 1 - draw), draw, -1)
    total.value = 0
    with for_range(0, count, "row", vector=False) as row:
        with when(_DRAWN[row] < 0, "unsettled"):
            _DRAWN[row] = _finished(key, row, vector[row])
        total.value += _DRAWN[row]
    scale = 1 / total.value
    with for_range(0, count, "row") as row:
        vector[row] = maximum(_DRAWN[row] * scale, multivariate.LEAST_SHARE)


def _finished(key: Int, row: Int, shape: Real) -> Real:
    draw = Var(Real(-1), "draw")
    with when(shape < 1, "tried"):
        point, height = _trial(key, row, shape)
        with when(point <= 1, "low"):
            low = exp(log(point) / shape)
            draw.value = select(height < exp(-low), low, -1)
        with otherwise():
            high = -log((1 + shape * (1 / math.e) - point) / shape)
            draw.value = select(log(height) < (shape - 1) * log(high), high, -1)
    with when(draw.value < 0, "anew"):
        draw.value = standard_gamma(shape)
    return draw.value
