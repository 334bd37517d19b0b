"""The kernel that draws a held Real family from its full conditional.

The variable is first set to 0 if it is a mean, and else to 1 or a half. The parameters of its children then show
the intercepts and coefficients that the statistics need.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from blogllvm_rt.arrays import Records
from blogllvm_rt.distributions import SAMPLERS, standard_gaussian, truncated_gaussian
from blogllvm_rt.staging import Bool, Int, Real, Var, only_if, otherwise, select, when
from blogllvm_rt.staging.maths import clamp, fabs, is_finite, maximum, sqrt
from blogllvm_rt.weights import Weight

from ...analysis.continuous.conjugacy import Pairing, Use
from ...plan import Conjugate
from ..evaluation.leaves import Leaf, Parametric
from ..moves.transaction import UPDATES
from ..moves.tuning import IS_RECORDING
from ..names import own
from ..values import Val, as_real, bound_to
from .audit import Audit
from .columns import HeldFamily
from .store import Store

Pair = tuple[Real, Real]
NEUTRAL = {Pairing.MEAN: 0.0, Pairing.RATE: 1.0, Pairing.SCALE: 1.0, Pairing.CHANCE: 0.5}
_RECOIL = 0.5  # of its distance from the mean, by which a Gaussian is sent to the other side
_NOISE = (1 - _RECOIL**2) ** 0.5
_FAR = 8.0  # standard deviations, beyond which a bound changes no moment

# What a child adds to the statistics that `Pairing` describes, from its value and its parameters.
_AS_RATE: dict[str, Callable[..., tuple[Any, Any]]] = {
    "Poisson": lambda count, rate: (count, rate),
    "Exponential": lambda value, rate: (1, rate * value),
    "Gamma": lambda value, shape, rate: (shape, rate * value),
    "InvGamma": lambda value, shape, scale: (shape, scale / value),
    "Gaussian": lambda value, mean, variance: (0.5, 0.5 * (value - mean) * (value - mean) / variance),
    "Laplace": lambda value, location, scale: (1, fabs(value - location) / scale),
}
_AS_CHANCE: dict[str, Callable[..., tuple[Any, Any]]] = {
    "Bernoulli": lambda value, _: (value, 1 - value),
    "Binomial": lambda count, trials, _: (count, trials - count),
    "Geometric": lambda failures, _: (1, failures),
    "NegativeBinomial": lambda failures, successes, _: (successes, failures),
}


class Statistics:
    """Two numbers for each variable: what its children say, and after its draw, its mean and variance."""

    def __init__(self, family: str) -> None:
        self.rows = Records(own(f"{family}.statistics"), 2)
        self.first, self.second = self.rows.field(Real, "a"), self.rows.field(Real, "b")


def emit_conjugate(store: Store, move: Conjugate) -> None:
    held, statistics = store.families[move.family], Statistics(move.family)
    pairing = move.conjugacy.pairing
    statistics.rows.reserve(held.values.records.capacity if held.family.parameters else 1)

    def each_latent(visit: Callable[[list[Int]], None]) -> None:
        def if_drawn(arguments: list[Int]) -> None:
            with only_if(~held.is_observed(held.index(arguments)) & ~held.at(held.index(arguments)).null, "latent"):
                visit(arguments)

        store.each(held, if_drawn)

    def clear(arguments: list[Int]) -> None:
        index = held.index(arguments)
        held.saved[index], held.values[index] = held.values[index], NEUTRAL[pairing]
        statistics.first[index] = statistics.second[index] = 0

    def draw(arguments: list[Int]) -> None:
        index = held.index(arguments)
        heard = statistics.first[index], statistics.second[index]
        drawn = _Drawn(held.saved[index], across=store.plan.steps_across)
        store.decide(held.family, arguments, lambda leaf: drawn.given(pairing, leaf, *heard), Weight())
        held.values[index] = drawn.value.value
        statistics.first[index], statistics.second[index] = drawn.mean.value, drawn.variance.value
        UPDATES.value += 1

    def add_to_sole(use: Use, leaf: Parametric, value: Val) -> None:
        assert use.sole is not None
        index = held.index([argument.whole for argument in map(leaf.evaluate, use.sole.arguments)])
        first, second = said(pairing, leaf, value, Real(leaf.evaluate(use.sole_factor).word))
        statistics.first[index] += first
        statistics.second[index] += second

    def update_one(arguments: list[Int]) -> None:
        totals = Var(Real(0), "a"), Var(Real(0), "b")

        def add(use: Use, leaf: Parametric, value: Val) -> None:
            target = bound_to(move.conjugacy.target, arguments)
            factor = Real(leaf.evaluate(use.factor, target).word)
            for total, part in zip(totals, said(pairing, leaf, value, factor), strict=True):
                total.value += part

        clear(arguments)
        for step in move.steps:
            child = store.families[step.family]
            store.each_selected(child, step.selectors, arguments, partial(_hear, store, move, child, add))
        statistics.first[held.index(arguments)], statistics.second[held.index(arguments)] = (t.value for t in totals)
        draw(arguments)

    if move.in_one_pass:
        each_latent(clear)
        for step in move.steps:
            child = store.families[step.family]
            store.each(child, partial(_hear, store, move, child, add_to_sole))
        each_latent(draw)
    else:
        each_latent(update_one)
    Audit(store).structures()


def _hear(
    store: Store, move: Conjugate, child: HeldFamily, add: Callable[[Use, Parametric, Val], None], arguments: list[Int]
) -> None:
    def at_leaf(leaf: Leaf) -> None:
        if isinstance(leaf, Parametric) and (use := move.conjugacy.uses.get(id(leaf.term))):
            value = child.at(child.index(arguments))
            with only_if(~value.null, "drawn"):
                add(use, leaf, value)

    store.decide(child.family, arguments, at_leaf, Weight())


def said(pairing: Pairing, leaf: Parametric, value: Val, factor: Real) -> Pair:
    reals = [as_real(word) for word in (value.word, *leaf.parameters)]
    if pairing is Pairing.MEAN:
        observed, intercept, variance = reals
        slope = factor * (1 / variance)
        return factor * slope, (observed - intercept) * slope
    first, second = (_AS_CHANCE if pairing is Pairing.CHANCE else _AS_RATE)[leaf.distribution.name](*reals)
    return select(factor != 0, Real(first), 0), select(factor != 0, Real(second), 0)


def posterior_of(pairing: Pairing, prior: Parametric, a: Real, b: Real) -> tuple[str, Pair]:
    """The sampler and its parameters, for any pairing but a mean."""
    name, first, last = prior.distribution.name, Real(prior.parameters[0]), Real(prior.parameters[-1])
    if pairing is Pairing.CHANCE:
        return "beta", (a + 1, b + 1) if name == "UniformReal" else (a + first, b + last)
    return "gamma" if pairing is Pairing.RATE else "inverse_gamma", (
        a + (1 if name == "Exponential" else first),
        b + last,
    )


class _Drawn:
    """A new value and its conditional moments. Where they are not at hand, the value stands for its mean."""

    def __init__(self, current: Real, *, across: bool) -> None:
        self._current, self._across = current, across
        self.value, self.mean, self.variance = Var(current, "drawn"), Var(current, "mean"), Var(Real(0), "variance")

    def _set(self, value: Real, mean: Real | None = None, variance: Real | float = 0) -> None:
        self.value.value, self.mean.value, self.variance.value = value, value if mean is None else mean, variance

    def given(self, pairing: Pairing, prior: Leaf, a: Real, b: Real) -> None:
        if not isinstance(prior, Parametric):
            return
        name, parameters = prior.distribution.name, [Real(parameter) for parameter in prior.parameters]
        # Only the search for a first world can have children outside their support.
        is_sound = is_finite(a) & is_finite(b) & (Bool(True) if pairing is Pairing.MEAN else (a >= 0) & (b >= 0))
        with when(is_sound, "sound"):
            if pairing is Pairing.MEAN:
                (self._gaussian if name == "Gaussian" else self._truncated)(prior, parameters, a, b)
            elif pairing is Pairing.CHANCE:
                self._beta(*posterior_of(pairing, prior, a, b)[1])
            else:
                shape, rate = posterior_of(pairing, prior, a, b)[1]
                if pairing is Pairing.RATE:
                    self._set(Real(SAMPLERS["gamma"].draw(shape, rate)), shape / rate, shape / rate / rate)
                else:
                    self._set(Real(SAMPLERS["inverse_gamma"].draw(shape, rate)))

    def _gaussian_step(self, mean: Real, deviation: Real) -> Real:
        """Adler's overrelaxation. Warm-up does without, since from a far start it would overshoot as far."""
        if not self._across:
            return mean + deviation * standard_gaussian()
        recoil, noise = (
            select(IS_RECORDING.value == 0, Real(plain), own) for plain, own in ((0, _RECOIL), (1, _NOISE))
        )
        return mean - recoil * (self._current - mean) + noise * deviation * standard_gaussian()

    def _gaussian(self, _: Leaf, parameters: Sequence[Real], a: Real, b: Real) -> None:
        prior_mean, prior_variance = parameters
        variance = 1 / (a + 1 / prior_variance)
        mean = prior_mean + (b - a * prior_mean) * variance
        self._set(self._gaussian_step(mean, sqrt(variance)), mean, variance)

    def _truncated(self, prior: Leaf, parameters: Sequence[Real], a: Real, b: Real) -> None:
        low, high = parameters
        with when(a > 0, "informed"):
            variance = 1 / a
            mean, deviation, root = b * variance, sqrt(variance), sqrt(a)
            below, above = (low - mean) * root, (high - mean) * root
            with when(maximum(below, -above) < -_FAR, "inside"):
                self._set(clamp(self._gaussian_step(mean, deviation), low, high), mean, variance)
            with otherwise():
                self._set(clamp(mean + deviation * truncated_gaussian(below, above), low, high))
        with otherwise():
            self._set(Real(prior.draw()))

    def _beta(self, a: Real, b: Real) -> None:
        mean = a / (a + b)
        self._set(Real(SAMPLERS["beta"].draw(a, b)), mean, mean * (b / (a + b)) / (a + b + 1))
