"""Products of probabilities that cannot underflow, and a random choice in proportion to them."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from . import random
from .arrays import Column
from .elementary import weight_exp
from .profiling import judged
from .staging import Bool, Cell, Int, Real, Var, for_range, only_if, select, when
from .staging.control import is_few
from .staging.maths import log, maximum

# While a first world is sought, a factor of zero counts as this much, so that moves can undo one conflict at a time.
SLACK = Cell(Real, "repair.slack")
LOG_SLACK = Cell(Real, "repair.log_slack")
LEAST_SLACK = 1e-25

_RESCALE_BELOW = 1e-60
_LEAST_UNCHECKED = 1e-100
_TOTALS, _PRODUCTS, _LOGS = (Column(Real, f"candidates.{name}") for name in ("total", "product", "log"))


def be_strict() -> None:
    SLACK.value, LOG_SLACK.value = 0, -math.inf


def is_repairing() -> Bool:
    return SLACK.value > 0


class Weight:
    """A product, times the exponential of a sum. Table entries go in the first, and log densities in the second."""

    def __init__(self, name: str = "weight") -> None:
        self.product, self.logs = Var(Real(1), name), Var(Real(0), f"log.{name}")
        self.has_logs = False
        self.has_factors = False
        self.rescales = False
        self.forgiving = Bool(False)  # whether the factors to come get the slack
        self._least = 1.0  # a bound on the product, unless it is zero
        self._loops = 0

    @contextmanager
    def repeating(self) -> Iterator[None]:
        """Within this, a factor may be met any number of times."""
        self._loops += 1
        yield
        self._loops -= 1

    def times(self, factor: Real, *, least: float = 0, vanishes: bool = True) -> None:
        """`least` bounds the factor from below where it is not zero, and `vanishes` says whether it can be."""
        if vanishes and self.forgiving.known is not False:
            factor, least = maximum(factor, select(self.forgiving, SLACK.value, 0)), min(least, LEAST_SLACK)
        self.has_factors = True
        product = self.product.value = self.product.value * factor
        self._least *= least
        if self._loops or self._least < _LEAST_UNCHECKED:
            self.rescales, self._least = True, _RESCALE_BELOW
            with when((product < _RESCALE_BELOW) & (product > 0), "rescale", rare=True):
                self.logs.value += log(product)
                self.product.value = 1

    def add_log(self, term: Real, *, vanishes: bool = True) -> None:
        if vanishes and self.forgiving.known is not False:
            term = select((term == -math.inf) & self.forgiving, LOG_SLACK.value, term)
        self.has_logs = True
        self.logs.value += term

    def add_rare_log(self, term: Real) -> None:
        """For a branch that is seldom taken: elsewhere the weight then needs no `exp`."""
        self.rescales = True
        self.logs.value += term

    def absorb(self, other: Weight) -> None:
        self.times(other.product.value, least=other._least, vanishes=False)
        self.logs.value += other.logs.value
        self.has_logs |= other.has_logs
        self.rescales |= other.rescales

    @property
    def is_zero(self) -> Bool:
        return (self.product.value == 0) | (self.logs.value == -math.inf)

    @property
    def log(self) -> Real:
        return log(self.product.value) + self.logs.value


def relative_logs(weights: Sequence[Weight]) -> tuple[list[Real], Real] | None:
    """Each one's logarithms less the greatest, and that greatest; None if they have only products."""
    if not any(weight.has_logs or weight.rescales for weight in weights):
        return None
    top = Real(-sys.float_info.max)
    for weight in weights:
        own = weight.logs.value
        top = maximum(select(weight.product.value > 0, own, -math.inf) if weight.has_factors else own, top)
    return [_capped(w.logs.value - top) if w.has_factors else w.logs.value - top for w in weights], top


def scaled_together(weights: Sequence[Weight]) -> tuple[list[Real], Real]:
    """The weights as plain numbers, and the log of the scale that they have been divided by. It takes no branch."""
    products = [weight.product.value for weight in weights]
    if (relative := relative_logs(weights)) is None:
        return products, Real(0)
    return [product * weight_exp(own) for product, own in zip(products, relative[0], strict=True)], relative[1]


def accepts(new: Weight, old: Weight) -> Bool:
    """The Metropolis-Hastings test of the ratio new / old. A ratio that is not a number fails it."""
    proposed = new.product.value
    if new.has_logs or old.has_logs:
        proposed = proposed * weight_exp(_capped(new.logs.value - old.logs.value))
    elif new.rescales or old.rescales:
        scaled, excess = Var(proposed, "proposed"), new.logs.value - old.logs.value
        with when(excess != 0, "rescaled", rare=True):
            scaled.value = proposed * weight_exp(_capped(excess))
        proposed = scaled.value
    return judged((random.uniform() * old.product.value < proposed).named("accepted"))


def point_across(start: Real, length: Real, total: Real, fine: Real, coarse: Real) -> Real:
    """With weights end to end round a circle: from a uniform point of one, 30% to 70% of the way round.

    That is symmetric, so it keeps their distribution, and it changes the value more often than a fresh draw would.
    """
    point = start + fine * length + (0.3 + 0.4 * coarse) * total
    return select(point < total, point, point - total)


def _capped(exponent: Real) -> Real:
    return select(exponent > 600, 600, exponent)


class Picker:
    """Collects the weights of `count` candidates, and picks one."""

    def __init__(self, count: Int, *, alike: bool) -> None:
        """`alike` promises that `add` is emitted just once."""
        with when(_TOTALS.records.capacity <= count, "more.candidates", rare=True):
            for column in (_TOTALS, _PRODUCTS, _LOGS):
                column.reserve(count + 1)  # even with no candidates, the first total is read
        self._count, self._alike = count, alike
        self._total, self._top = Var(Real(0), "total"), Var(Real(-math.inf), "top")
        self._scaled, self._has_logs = Var(Bool(False), "scaled"), False
        self._may_scale = False

    def add(self, index: Int, weight: Weight) -> None:
        product, logs = weight.product.value, weight.logs.value
        self._has_logs |= weight.has_logs
        self._may_scale |= weight.rescales
        if not (self._alike and weight.has_logs):
            _TOTALS[index] = self._total.value = self._total.value + product
        if weight.has_logs or weight.rescales or not self._alike:
            _PRODUCTS[index], _LOGS[index] = product, logs
            self._top.value = maximum(select(product > 0, logs, -math.inf), self._top.value)
            self._scaled.value |= logs != 0

    def pick(self, current: Int | None = None) -> Int:
        """An index, or -1 if the weights have no positive, finite sum. From `current`, it is a step across them."""
        if self._has_logs or self._may_scale:
            with only_if(Bool(True) if self._has_logs else self._scaled.value, "exponentiate"):
                self._total.value, top = 0, self._top.value
                with for_range(0, self._count, "candidate") as index:
                    share = _PRODUCTS[index] * weight_exp(_capped(_LOGS[index] - top))
                    _TOTALS[index] = self._total.value = self._total.value + share
        total, chosen = self._total.value, Var(Int(0), "chosen")
        if current is None:
            point = random.uniform() * total
        else:
            start = _TOTALS[current - 1]
            point = point_across(start, _TOTALS[current] - start, total, *random.uniforms())
        # Counting takes no branch that depends on the random number.
        steps = self._count - 1
        with for_range(0, steps, "candidate", unroll=is_few(steps), vector=False) as index:
            chosen.value += (_TOTALS[index] < point).to_int()
        return select((total > 0) & (total < math.inf), chosen.value, -1)

    def probability(self, index: Int) -> Real:
        """After `pick`. The total before the first candidate's is the zero at index -1."""
        return (_TOTALS[index] - _TOTALS[index - 1]) * (1 / self._total.value)
