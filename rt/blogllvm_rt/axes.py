"""Axes along which a density looks like a standard Gaussian, found from its curvature by finite differences.

Each round measures in the axes of the round before, with steps of about one standard deviation. So rounding does no
harm however narrow a ridge is, and a kink counts as the curve that it amounts to.
"""

from __future__ import annotations

from collections.abc import Callable

from .arrays import Column
from .faults import check_stop
from .staging import Bool, Cell, Int, Real, Var, for_range, region, select, when
from .staging.maths import clamp, fabs, is_finite, maximum, sqrt

_CURVATURE = Column(Real, "axes.curvature")
_MOST_RESCALINGS = 24
_FITTING = 4.0  # an axis keeps its length if the curvature along it is within this factor of 1
_LEAST_PIVOT = 1e-8

# The log density after steps along two axes: (first axis, its step, second axis, its step).
Probe = Callable[[Int, Real, Int, Real], Real]


class Axes:
    """One set of axes, or several of which one is chosen. The axis k has no part in the coordinates after k."""

    def __init__(self, name: str) -> None:
        self.count = Cell(Int, f"{name}.axes.count")
        self._parts, self._is_flat = Column(Real, f"{name}.axes"), Column(Int, f"{name}.axes.flat")
        self._first = Cell(Int, f"{name}.axes.first")  # of the chosen set

    def start(self, count: Int, sets: Int | int = 1) -> None:
        self.count.value = count
        self._parts.reserve(count * count * sets)
        self._is_flat.reserve(count * sets)
        with for_range(0, count * sets, "axis", vector=False) as axis:
            self._parts[self._at(axis, axis % count)] = 1

    def choose(self, number: Int) -> None:
        self._first.value = number * self.count.value

    def is_curved(self, axis: Int) -> Bool:
        return self._is_flat[self._first.value + axis] == 0

    def _at(self, row: Int, column: Int) -> Int:
        return row * self.count.value + column

    def part(self, axis: Int, coordinate: Int) -> Real:
        return self._parts[self._at(self._first.value + axis, coordinate)]

    def _set_part(self, axis: Int, coordinate: Int, value: Real) -> None:
        self._parts[self._at(self._first.value + axis, coordinate)] = value

    def inflation(self) -> Real:
        """The most by which a coordinate's variance exceeds its variance given the later ones."""
        most = Var(Real(1), "most")
        with for_range(0, self.count.value, "coordinate") as coordinate:
            variance, own = Var(Real(0), "variance"), self.part(coordinate, coordinate)
            with for_range(coordinate, self.count.value, "axis") as axis:
                variance.value += self.part(axis, coordinate) * self.part(axis, coordinate)
            most.value = maximum(variance.value / (own * own), most.value)
        return most.value

    def learn(self, probe: Probe, trust: Real) -> None:
        """`trust` is the weight of this point's curvature against what the axes already say."""
        count, centre = self.count.value, probe(Int(0), Real(0), Int(0), Real(0))
        _CURVATURE.reserve(count * count)

        def bend(first: Int, second: Int, step: float) -> Real:
            return 2 * centre - probe(first, Real(1), second, Real(step)) - probe(first, Real(-1), second, Real(-step))

        with for_range(0, count, "axis") as axis:
            check_stop()
            own = self._fit_length(axis, lambda: bend(axis, axis, 0))
            _CURVATURE[self._at(axis, axis)] = own
            with for_range(0, axis, "earlier") as earlier:
                other = _CURVATURE[self._at(earlier, earlier)]
                mixed, most = (bend(axis, earlier, 1) - own - other) * 0.5, sqrt(own * other)
                is_known = is_finite(mixed) & self.is_curved(axis) & self.is_curved(earlier)
                _CURVATURE[self._at(axis, earlier)] = select(is_known, clamp(mixed, -most, most), 0) * trust
        with for_range(0, count, "axis", vector=False) as axis:
            _CURVATURE[self._at(axis, axis)] = _CURVATURE[self._at(axis, axis)] * trust + (1 - trust)
        self._whiten()

    def _fit_length(self, axis: Int, bend: Callable[[], Real]) -> Real:
        """Gives the curvature at the new length, or 1 if none fits."""
        found, total = Var(Real(1), "curvature"), Var(Real(1), "rescaled")
        with region("fit") as fitting:
            with for_range(0, _MOST_RESCALINGS, "try"):
                size = fabs(bend())
                self._is_flat[self._first.value + axis] = (size == 0).to_int()
                with when((size > 1 / _FITTING) & (size < _FITTING), "fits"):
                    found.value = size
                    fitting.leave()
                # Falling short of the quadratic's factor keeps a steeper density from bouncing between two lengths.
                factor = clamp(1 / sqrt(sqrt(size) * sqrt(sqrt(size))), 0.1, 10)
                self._scale(axis, factor)
                total.value *= factor
            self._scale(axis, 1 / total.value)
        return found.value

    def _scale(self, axis: Int, factor: Real) -> None:
        with for_range(0, axis + 1, "coordinate", vector=False) as coordinate:
            self._set_part(axis, coordinate, self.part(axis, coordinate) * factor)

    def _whiten(self) -> None:
        """Gram-Schmidt under the curvature. An axis along which the density is not concave leaves the rest alone."""
        with for_range(0, self.count.value, "axis") as axis:
            pivot = _CURVATURE[self._at(axis, axis)]
            with when(pivot > _LEAST_PIVOT, "concave"), for_range(axis + 1, self.count.value, "later") as later:
                share = _CURVATURE[self._at(later, axis)] / pivot
                with for_range(axis + 1, later + 1, "between", vector=False) as between:
                    _CURVATURE[self._at(later, between)] -= share * _CURVATURE[self._at(between, axis)]
                with for_range(0, axis + 1, "coordinate", vector=False) as coordinate:
                    self._set_part(
                        later, coordinate, self.part(later, coordinate) - share * self.part(axis, coordinate)
                    )
            self._scale(axis, 1 / sqrt(maximum(fabs(pivot), _LEAST_PIVOT)))
