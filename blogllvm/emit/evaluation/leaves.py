"""The distribution that a decision tree arrives at, and what can be done with it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from blogllvm_rt import random
from blogllvm_rt.distributions import SAMPLERS
from blogllvm_rt.staging import Bool, Int, Real, Var, for_range, otherwise, select, when
from blogllvm_rt.staging.maths import maximum, minimum
from blogllvm_rt.weights import SLACK, Weight

from ...core.terms import Draw
from ...library.operations import LARGEST_INTEGER
from ...library.types import REAL, Type
from ...program.protocol import MASS_BONUS
from ..values import Val, Word, choose, same_word
from .candidates import Candidates

_LEAST_UNIFORM = 1e-20  # no set or range has more members than a word can count


class Leaf(ABC):
    is_density = False
    is_on_surface = False  # whether that density is over fewer dimensions than the value has entries

    @abstractmethod
    def draw(self) -> Word: ...

    @abstractmethod
    def weigh(self, value: Val, weight: Weight) -> None:
        """Multiply the weight by the value's probability or density."""

    @abstractmethod
    def list(self, candidates: Candidates) -> None:
        """Add the values of positive probability."""

    def outweigh_densities(self, is_null: Callable[[], Bool], weight: Weight) -> None:
        """For an observed value that other leaves may give a density: see MASS_BONUS."""
        if self.is_on_surface or not self.is_density:
            weight.add_log(select(is_null(), Real(0), MASS_BONUS / (1 + self.is_on_surface)))

    def count_bounds(self) -> tuple[Int, Int] | None:
        """The least and the greatest count, where they are at hand."""
        return None

    def growth(self, count: Int) -> Real:
        raise NotImplementedError("analysis keeps other counts in the general form")

    def weigh_growth(self, count: Callable[[], Int], weight: Weight) -> None:
        """Multiply by p(n + 1) (n + 1) / p(n): what one more object is worth to an origin that has n."""
        bounds, n = self.count_bounds(), count()
        assert bounds is not None
        # With no slack, an origin that cannot spare the object weighs infinitely much, and so keeps it.
        most = 1 / SLACK.value
        inside = minimum(maximum(self.growth(n), SLACK.value), most)
        weight.times(select(n < bounds[0], most, select(n < bounds[1], inside, SLACK.value)), vanishes=False)


@dataclass
class Point(Leaf):
    value: Val

    def draw(self) -> Word:
        return self.value.word

    def weigh(self, value: Val, weight: Weight) -> None:
        weight.times(same_word(value.word, self.value.word).to_int().to_real(), least=1)

    def list(self, candidates: Candidates) -> None:
        candidates.add(self.value.word, Real(1))

    def count_bounds(self) -> tuple[Int, Int]:
        return self.value.whole, self.value.whole

    def growth(self, count: Int) -> Real:
        return Real(0)


class Parametric(Leaf):
    def __init__(self, term: Draw, parameters: Sequence[Word], evaluate: Callable[..., Val]) -> None:
        """`evaluate(term, bindings)` emits another term in the leaf's place."""
        self.term, self.distribution, self.parameters, self.evaluate = term, term.distribution, parameters, evaluate
        self._sampler = SAMPLERS[self.distribution.sampler]
        self.is_density = self.distribution.result == REAL
        self._widest = self.distribution.support(*[(0, 0)] * len(parameters))
        self.is_bounded = self._widest[1] < math.inf

    def draw(self) -> Word:
        return self._sampler.draw(*self.parameters)

    def weigh(self, value: Val, weight: Weight) -> None:
        if self._sampler.mass is not None and not self.is_density:
            weight.times(self._sampler.mass(value.word, *self.parameters))
        else:
            log_density = self._sampler.log_density(value.word, *self.parameters)
            weight.add_log(log_density, vanishes=value.nullable or self._widest != (-math.inf, math.inf))

    def list(self, candidates: Candidates) -> None:
        if not self.distribution.finite:
            candidates.give_up()
            return
        low, high = self.count_bounds()
        with when((high - low).below(Candidates.MOST), "few"):
            with for_range(0, high - low + 1, "value") as offset:
                log_mass = self._sampler.log_density(low + offset, *self.parameters)
                with when(log_mass > -math.inf, "possible"):
                    candidates.add(low + offset, Real(1), log_mass)
        with otherwise():
            candidates.give_up()

    def count_bounds(self) -> tuple[Int, Int]:
        # The library's rule gives back the very ends that it was given, or constants.
        low, high = self.distribution.support(*((parameter, parameter) for parameter in self.parameters))
        return Int(low), Int(LARGEST_INTEGER if isinstance(high, float) else high)

    def growth(self, count: Int) -> Real:
        assert self._sampler.growth is not None
        return self._sampler.growth(count, *self.parameters)

    def weigh_growth(self, count: Callable[[], Int], weight: Weight) -> None:
        if not self._sampler.constant_growth:
            super().weigh_growth(count, weight)
            return
        growth = self.growth(Int(0))
        if growth.known:
            weight.times(growth, least=min(growth.known, 1), vanishes=False)
        else:
            weight.times(maximum(growth, SLACK.value), vanishes=False)


Each = Callable[[Callable[[Word, Real], None]], None]


@dataclass
class Weighted(Leaf):
    """Values in proportion to weights with a positive `total`. `each(visit)` emits a visit to every pair."""

    type: Type
    each: Each
    total: Real
    repeats: bool
    weight_of: Callable[[Word], Real] | None = None  # where that needs no visit

    def draw(self) -> Word:
        left, drawn = Var(random.uniform() * self.total, "left"), Var(Val.constant(self.type, None).word, "drawn")

        def visit(value: Word, weight: Real) -> None:
            drawn.value = choose((left.value >= 0) & (weight > 0), value, drawn.value)
            left.value -= weight

        self.each(visit)
        return drawn.value

    def weigh(self, value: Val, weight: Weight) -> None:
        share = Var(Real(0), "share")

        def visit(own: Word, own_weight: Real) -> None:
            share.value += select(same_word(own, value.word), own_weight, 0)

        if self.weight_of is None:
            self.each(visit)
        else:
            share.value = self.weight_of(value.word)
        weight.times(share.value / self.total)

    def list(self, candidates: Candidates) -> None:
        def visit(value: Word, weight: Real) -> None:
            with when(weight > 0, "possible"):
                (candidates.merge if self.repeats else candidates.add)(value, weight / self.total)

        self.each(visit)


class Counted(Weighted):
    """The same as a number of objects."""

    def count_bounds(self) -> tuple[Int, Int]:
        least, most = Var(Int(LARGEST_INTEGER), "least"), Var(Int(0), "most")

        def visit(value: Word, weight: Real) -> None:
            least.value = select(weight > 0, minimum(Int(value), least.value), least.value)
            most.value = select(weight > 0, maximum(Int(value), most.value), most.value)

        self.each(visit)
        return least.value, most.value

    def growth(self, count: Int) -> Real:
        """Infinite from within a gap."""
        now, then = Var(Real(0), "now"), Var(Real(0), "then")

        def visit(value: Word, weight: Real) -> None:
            now.value += select(Int(value) == count, weight, 0)
            then.value += select(Int(value) == count + 1, weight, 0)

        self.each(visit)
        return select(now.value > 0, then.value * (count + 1).to_real() / now.value, math.inf)


@dataclass
class Listing:
    """Values that can be counted and indexed. With `has`, they are distinct."""

    count: Int
    at: Callable[[Int], Word]
    has: Callable[[Int], Bool] | None = None
    repeats: bool = False


@dataclass
class Uniform(Leaf):
    """One of the listed values, or `default` if there are none."""

    members: Listing
    default: Val

    def draw(self) -> Word:
        drawn = Var(self.default.word, "drawn")
        with when(self.members.count > 0, "any"):
            drawn.value = self.members.at(random.below(self.members.count))
        return drawn.value

    def weigh(self, value: Val, weight: Weight) -> None:
        count = self.members.count
        if self.members.has is not None:
            share = select(self.members.has(value.whole), 1 / count.to_real(), 0)
        else:
            times = Var(Int(0), "times")
            with for_range(0, count, "member") as index:
                times.value += same_word(self.members.at(index), value.word).to_int()
            share = times.value.to_real() / count.to_real()
        is_default = same_word(value.word, self.default.word).to_int().to_real()
        weight.times(select(count > 0, share, is_default), least=_LEAST_UNIFORM)

    def list(self, candidates: Candidates) -> None:
        count = self.members.count
        with when(count == 0, "empty"):
            candidates.add(self.default.word, Real(1))
        with for_range(0, count, "member") as index:
            (candidates.merge if self.members.repeats else candidates.add)(self.members.at(index), 1 / count.to_real())
