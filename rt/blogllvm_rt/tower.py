"""`point_across` for vector lanes: a step among a few weighted candidates, with no branch and almost no `exp`.

A candidate's arc is as long as a cheap bound on its weight. Only its first part, as long as the weight itself, counts:
a step starts from there, and is rejected if it lands beyond.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

from . import random
from .elementary import exp_bound, exp_under_bound
from .relay import Relay
from .staging import Bool, Int, Real, select
from .weights import Weight, point_across, relative_logs


class _Arc(NamedTuple):
    start: Real
    product: Real
    bound: Real  # on the exponential that the product multiplies

    @property
    def length(self) -> Real:
        return self.product if self.bound.known else self.product * exp_under_bound(self.bound)


def _last_where(arcs: Sequence[_Arc], holds: Sequence[Bool]) -> _Arc:
    """Or else the first."""
    found = arcs[0]
    for arc, condition in zip(arcs[1:], holds[1:], strict=True):
        found = _Arc(
            *(old if _is_same(new, old) else select(condition, new, old) for new, old in zip(arc, found, strict=True))
        )
    return found


def _is_same(a: Real, b: Real) -> bool:
    return a.known is not None and a.known == b.known


def step_across(
    lanes: Relay, key: Int, weights: Sequence[Weight], is_current: Callable[[], Sequence[Bool]]
) -> tuple[Int, Bool]:
    """A candidate's position, and whether to take it. This goes on into later loops of `lanes`."""
    relative = relative_logs(weights)
    products = [lanes.keep(weight.product.value if weight.has_factors else Real(1)) for weight in weights]
    bounds = [lanes.keep(Real(1) if relative is None else exp_bound(relative[0][k])) for k in range(len(weights))]

    def circle() -> tuple[list[_Arc], Real]:
        parts = [(product(), bound()) for product, bound in zip(products, bounds, strict=True)]
        *starts, total = Real(0), *accumulate(product * bound for product, bound in parts)
        return [_Arc(start, *part) for start, part in zip(starts, parts, strict=True)], total

    lanes.next_loop()
    arcs, whole = circle()
    total, kept = lanes.keep(whole), [*map(lanes.keep, _last_where(arcs, is_current()))]

    lanes.next_loop()
    current, (fine, coarse) = _Arc(*(part() for part in kept)), random.uniforms_at(key, lanes.lane)
    point = lanes.keep(point_across(current.start, current.length, total(), fine, coarse))

    lanes.next_loop()
    arcs = circle()[0]
    is_reached = [arc.start <= point() for arc in arcs]
    position = lanes.keep(sum((reached.to_int() for reached in is_reached[1:]), Int(0)).bits_as_real())
    kept = [*map(lanes.keep, _last_where(arcs, is_reached))]

    lanes.next_loop()
    landing = _Arc(*(part() for part in kept))
    return position().bits(), point() - landing.start < landing.length
