"""Standard Gaussian and exponential draws, by the ziggurat method of Marsaglia and Tsang.

Layers of equal area cover the density. One random word picks a layer and a place along it, and about 98 times in 100
that place lies under the layer above, which settles the draw.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from .. import random
from ..staging import Bool, Int, Real, Table, Var, current_module, loop, native, ret, select, when
from ..staging.maths import exp, fabs, log

LAYERS = 256


@dataclass(frozen=True)
class Ziggurat:
    name: str
    height: Callable[[float], float]  # the density, scaled to 1 at 0
    inverse: Callable[[float], float]
    tail_start: float  # the one value for which the top layer ends at height 1
    tail_area: float

    def widths(self) -> list[float]:
        """From the bottom up, and then 0. The bottom layer is widened to stand for the tail too."""
        area = self.tail_start * self.height(self.tail_start) + self.tail_area
        widths = [area / self.height(self.tail_start), self.tail_start]
        while len(widths) < LAYERS:
            widths.append(self.inverse(self.height(widths[-1]) + area / widths[-1]))
        return [*widths, 0.0]

    def _table(self) -> Table[Real]:
        def make() -> Table[Real]:
            widths = self.widths()
            return Table(Real, f"ziggurat.{self.name}", [*widths, *map(self.height, widths)])

        return current_module().once(("ziggurat", self.name), make)

    def width(self, layer: Int) -> Real:
        return self._table()[layer]

    def random_height(self, layer: Int) -> Real:
        bottom, top = self._table()[layer + (LAYERS + 1)], self._table()[layer + (LAYERS + 2)]
        return bottom + random.uniform() * (top - bottom)


_GAUSSIAN_TAIL, _EXPONENTIAL_TAIL = 3.6541528853610088, 7.69711747013105
GAUSSIAN = Ziggurat(
    "gaussian",
    lambda x: math.exp(-0.5 * x * x),
    lambda y: math.sqrt(-2 * math.log(y)),
    _GAUSSIAN_TAIL,
    math.sqrt(math.pi / 2) * math.erfc(_GAUSSIAN_TAIL / math.sqrt(2)),
)
EXPONENTIAL = Ziggurat(
    "exponential", lambda x: math.exp(-x), lambda y: -math.log(y), _EXPONENTIAL_TAIL, math.exp(-_EXPONENTIAL_TAIL)
)


def _gaussian_point() -> tuple[Int, Real, Bool]:
    """A layer, a place along it, and whether that needs a closer look."""
    word = random.bits()
    layer = word & (LAYERS - 1)
    x = ((word & -2048) | 1024).to_real() * (GAUSSIAN.width(layer) * 2.0**-63)  # odd multiples: symmetric about 0
    return layer, x, fabs(x) >= GAUSSIAN.width(layer + 1)


@native("noinline", "cold")
def _gaussian_edge(first_layer: Int, first_x: Real) -> Real:
    layer, x = Var(first_layer, "layer"), Var(first_x, "x")
    with loop("retry") as retrying:
        with when(layer.value == 0, "tail"):
            with loop("tail"):
                beyond = log(random.uniform()) * (-1 / _GAUSSIAN_TAIL)
                with when(-2 * log(random.uniform()) > beyond * beyond):
                    ret(select(x.value < 0, -_GAUSSIAN_TAIL - beyond, _GAUSSIAN_TAIL + beyond))
        retrying.leave_if(GAUSSIAN.random_height(layer.value) < exp(-0.5 * x.value * x.value))
        layer.value, x.value, doubtful = _gaussian_point()
        retrying.leave_if(~doubtful)
    return x.value


@native()
def standard_gaussian() -> Real:
    layer, x, doubtful = _gaussian_point()
    with when(doubtful, "edge", rare=True):
        ret(_gaussian_edge(layer, x))
    return x


def _exponential_point() -> tuple[Int, Real, Bool]:
    word = random.bits()
    layer = word & (LAYERS - 1)
    x = ((word >> 11) | 1).to_real() * (EXPONENTIAL.width(layer) * 2.0**-53)
    return layer, x, x >= EXPONENTIAL.width(layer + 1)


@native("noinline", "cold")
def _exponential_edge(first_layer: Int, first_x: Real) -> Real:
    layer, x = Var(first_layer, "layer"), Var(first_x, "x")
    with loop("retry") as retrying:
        with when(layer.value == 0, "tail"):
            ret(_EXPONENTIAL_TAIL - log(random.uniform()))
        retrying.leave_if(EXPONENTIAL.random_height(layer.value) < exp(-x.value))
        layer.value, x.value, doubtful = _exponential_point()
        retrying.leave_if(~doubtful)
    return x.value


@native()
def standard_exponential() -> Real:
    """Above 0. As the negated logarithm of a uniform draw, it is the cheap side of a test against a log ratio."""
    layer, x, doubtful = _exponential_point()
    with when(doubtful, "edge", rare=True):
        ret(_exponential_edge(layer, x))
    return x
