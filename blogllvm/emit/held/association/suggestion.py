"""Proposes an object's attributes given its members, or scores the attributes that another object has.

All attributes are first drawn from their prior. Those values, and any other random number used on the way, are
auxiliary: they are drawn alike whether the last pass proposes or scores, so only that pass's density counts.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from blogllvm_rt import random
from blogllvm_rt.distributions import SAMPLERS
from blogllvm_rt.staging import Bool, Cell, Int, Real, Var, for_range, loop, only_if, otherwise, select, when
from blogllvm_rt.staging.maths import exp, fabs, is_finite, log, maximum, minimum
from blogllvm_rt.weights import Picker, Weight

from ....analysis.continuous.conjugacy import Pairing
from ....plan.association.guesses import Guess, Way
from ...evaluation.candidates import Candidates
from ...evaluation.leaves import Leaf, Parametric
from ...values import Val, Word, choose, from_bits, same_word, to_bits
from ..columns import HeldFamily
from ..conjugate import NEUTRAL, posterior_of, said
from .gaussian import JointGaussian
from .groups import Group
from .matrices import with_matrix_posterior
from .members import WORK, Members

# With u drawn from Gamma(choices, total weight), exp(-u w) for each object stands in for the choices' denominator.
RIVALRY = Cell(Real, "regroup.rivalry")
_MOST_COPIED = 8  # members whose values are tried
_MOST_CLIMBS = 60
_PRIOR_SHARE = 0.1


class Suggester:
    def __init__(self, members: Members, guesses: tuple[Guess, ...]) -> None:
        self._members, self._store, self._guesses = members, members.store, guesses

    def suggest(self, obj: Int, group: Group, target: Int) -> Real:
        """Set the owner's attributes: to the target's, unless that is negative. Gives their log density."""
        members, log_density = self._members, Var(Real(0), "log.proposal")
        single = [guess for guess in self._guesses if guess.way is not Way.GAUSSIAN]
        joint = JointGaussian(members, [guess for guess in self._guesses if guess.way is Way.GAUSSIAN])
        informed = [set(guess.readers) for guess in single if guess.way not in (Way.PRIOR, Way.SHARE)]
        is_alone = not any(readers & joint.readers for readers in informed)
        passes = 1 + any(a & b for number, a in enumerate(informed) for b in informed[:number])

        def each(guess: Guess, given: Int, act: Callable[[_Attribute], None]) -> None:
            held = self._store.families[guess.family]
            self._store.each_own(held, obj, lambda key: act(_Attribute(members, guess, held, key, group, obj, given)))

        for guess in self._guesses if single else ():
            each(guess, target, _Attribute.launch)
        if not is_alone:
            joint.suggest(obj, group, Int(-1))
        with for_range(0, passes, "pass") as number:
            given, log_density.value = select(number == passes - 1, target, -1), 0
            for guess in single:
                each(guess, given, lambda attribute: setattr(log_density, "value", attribute.set() + log_density.value))
            log_density.value += joint.suggest(obj, group, given)
        return log_density.value


@dataclass
class _Attribute:
    members: Members
    guess: Guess
    held: HeldFamily
    arguments: list[Int]
    group: Group
    obj: Int
    target: Int

    def __post_init__(self) -> None:
        self._index, self._type = self.held.index(self.arguments), self.held.family.type

    def launch(self) -> None:
        self.held.values[self._index] = self._draw()

    def _draw(self) -> Word:
        def body(*arguments: Int) -> Int:
            drawn = Var(self.held.fallback, "drawn")
            self.members.quietly(self.held, arguments, lambda leaf: setattr(drawn, "value", leaf.draw()))
            return to_bits(drawn.value)

        names = [local.name for local in self.held.family.parameters]
        return from_bits(
            self._type, self.members.function(f"draw.{self.guess.family}", names, Int, body)(*self.arguments)
        )

    def _log_prior(self, word: Word) -> Real:
        def body(bits: Int, *arguments: Int) -> Real:
            weight, value = Weight(), Val.of(self._type, from_bits(self._type, bits), nullable=True)
            self.members.quietly(self.held, arguments, lambda leaf: leaf.weigh(value, weight))
            return weight.log

        names = ["value", *(local.name for local in self.held.family.parameters)]
        return Real(
            self.members.function(f"prior.{self.guess.family}", names, Real, body)(to_bits(word), *self.arguments)
        )

    def _log_fit(self, word: Word) -> Real:
        """Of the members, given a value that the prior allows."""

        def body(slot: Int) -> Real:
            weight = Weight()
            with Group(slot).each() as member:
                self.members.weigh(member, weight, self.guess.readers)
            WORK.value += Group(slot).size.to_real() + 1
            return self.members.settled(weight)

        self.held.values[self._index] = word
        return Real(self.members.function(f"fit.{self.guess.family}", ["group"], Real, body)(self.group.slot))

    def _take(self, drawn: Word) -> Word:
        at = self._index + (maximum(self.target, 0) - self.obj) * self.held.layout.fixed_size
        word = choose(self.target < 0, drawn, self.held.values[at])
        self.held.values[self._index] = word
        return word

    def set(self) -> Real:
        """Gives the log density of the value."""
        way = {
            Way.LISTED: self._listed, Way.COPIED: self._copied, Way.CLIMBED: self._climbed,
            Way.CONJUGATE: self._conjugate, Way.SHARE: self._conjugate, Way.MATRIX: self._matrix,
        }.get(self.guess.way)  # fmt: skip
        result = Var(Real(math.nan), "log.density")  # stays so if the way does not apply
        if way is not None:
            way(result)
        with when(result.value.is_nan(), "from.prior"):
            result.value = self._log_prior(self._take(self._draw()))
        return result.value

    def _listed(self, result: Var[Real]) -> None:
        candidates = Candidates()
        candidates.clear()
        self.members.quietly(self.held, self.arguments, lambda leaf: leaf.list(candidates))
        picker = Picker(candidates.count + 1, alike=True)
        with for_range(0, candidates.count, "candidate") as row:
            weight = Weight()
            candidates.weigh(row, weight)
            weight.add_log(self._log_fit(from_bits(self._type, candidates.bits(row))))
            picker.add(row, weight)
        self._pick(candidates, picker, result, with_rest=False)

    def _pick(self, candidates: Candidates, picker: Picker, result: Var[Real], *, with_rest: bool) -> None:
        """The picker's last entry is for a draw from the prior."""
        last = candidates.count
        if not with_rest:
            nothing = Weight()
            nothing.add_log(Real(-math.inf))
            picker.add(last, nothing)
        chosen = picker.pick()
        with when(chosen >= 0, "weighed"):
            drawn = Var(from_bits(self._type, candidates.bits(minimum(chosen, last - 1))), "drawn")
            if with_rest:
                with when(chosen == last, "rest"):
                    drawn.value = self._draw()
            word = self._take(drawn.value)
            mass = Var(picker.probability(last) * exp(self._log_prior(word)) if with_rest else Real(0), "mass")
            with for_range(0, last, "candidate") as row:
                is_taken = same_word(from_bits(self._type, candidates.bits(row)), word)
                mass.value += select(is_taken, picker.probability(row), 0)
            result.value = log(mass.value)

    def _each_shown(self, member: Int, visit: Callable[[Word], None]) -> None:
        def show(child: HeldFamily, arguments: list[Int]) -> None:
            if child.family.type == self._type:
                value = child.at(child.index(arguments))
                with only_if(~value.null, "shown"):
                    visit(value.word)

        self.members.each_variable(member, show, self.guess.readers)

    def _copied(self, result: Var[Real]) -> None:
        candidates, size = Candidates(), self.group.size
        candidates.clear()
        with for_range(0, minimum(size, _MOST_COPIED), "member") as position:
            member = self.group[select(size > _MOST_COPIED, random.below(size), position)]
            self._each_shown(member, lambda word: candidates.merge(word, Real(1)))
        picker = Picker(candidates.count + 1, alike=True)
        with when(candidates.count > 0, "any"):
            with for_range(0, candidates.count + 1, "candidate") as row:
                word, log_weight = Var(self.held.values[self._index], "value"), Var(Real(0), "log.weight")
                with when(row < candidates.count, "shown"):
                    word.value = from_bits(self._type, candidates.bits(row))
                    log_weight.value = self._log_prior(word.value)
                with otherwise():
                    word.value = self._draw()
                with when(log_weight.value > -math.inf, "possible"):
                    log_weight.value += self._log_fit(word.value)
                weight = Weight()
                weight.add_log(log_weight.value)
                picker.add(row, weight)
            self._pick(candidates, picker, result, with_rest=True)

    def _conjugate(self, result: Var[Real]) -> None:
        conjugacy, link = self.guess.conjugacy, self.members.link
        a, b = Var(Real(0), "a"), Var(Real(0), "b")
        if conjugacy is None:
            a.value, b.value = self.group.size.to_real(), RIVALRY.value
        else:
            target = {
                local: Val.of(local.type, key) for local, key in zip(conjugacy.target, self.arguments, strict=True)
            }

            def hear(child: HeldFamily, arguments: list[Int]) -> None:
                def at_leaf(leaf: Leaf) -> None:
                    if isinstance(leaf, Parametric) and (use := conjugacy.uses.get(id(leaf.term))):
                        value, factor = child.at(child.index(arguments)), Real(leaf.evaluate(use.factor, target).word)
                        with only_if(~value.null, "drawn"):
                            first, second = said(conjugacy.pairing, leaf, value, factor)
                            a.value, b.value = a.value + first, b.value + second

                with self.members.guessing(child, arguments):
                    self.members.quietly(child, arguments, at_leaf)

            self.held.values[self._index] = NEUTRAL[conjugacy.pairing]
            with self.group.each() as member:
                self.members.each_variable(member, hear, self.guess.readers)
            if link.linked is not None:
                counts = self.members.store.families[link.linked]
                self.members.store.each_own(counts, self.obj, partial(hear, counts))

        def at_prior(leaf: Leaf) -> None:
            if isinstance(leaf, Parametric):
                sampler, parameters = posterior_of(
                    conjugacy.pairing if conjugacy else Pairing.RATE, leaf, a.value, b.value
                )
                with when((a.value >= 0) & (b.value >= 0) & is_finite(a.value + b.value), "sound"):
                    word = self._take(SAMPLERS[sampler].draw(*parameters))
                    result.value = SAMPLERS[sampler].log_density(word, *parameters)

        self.members.quietly(self.held, self.arguments, at_prior)

    def _matrix(self, result: Var[Real]) -> None:
        def take(posterior: Leaf) -> None:
            weight = Weight()
            posterior.weigh(Val.of(self._type, self._take(posterior.draw()), nullable=True), weight)
            result.value = weight.log

        with_matrix_posterior(self.members, self.guess, self.arguments, self.group, take)

    def _height(self, point: Real) -> Real:
        height = Var(self._log_prior(point), "height")
        with when(height.value > -math.inf, "possible"):
            height.value += self._log_fit(point)
        return height.value

    def _climbed(self, result: Var[Real]) -> None:
        """Step uphill, and halve the step until it loses little: that gives a place and a width."""
        is_spread = Var(Bool(False), "spread")
        self.members.quietly(self.held, self.arguments, lambda leaf: setattr(is_spread, "value", Bool(leaf.is_density)))
        place, shown = Var(Real(self._draw()), "place"), Var(Real(math.nan), "shown")
        step = Var(fabs(place.value - Real(self._draw())), "step")
        with when(is_spread.value & (step.value > 0) & is_finite(step.value), "spread"):
            self._each_shown(self.group[random.below(self.group.size)], partial(setattr, shown, "value"))
            best, climbs = Var(self._height(place.value), "best"), Var(Int(0), "climbs")
            with when(~shown.value.is_nan(), "shown"):
                height = self._height(shown.value)
                place.value, best.value = (
                    select(height > best.value, shown.value, place.value),
                    maximum(height, best.value),
                )
            with loop("climb") as climbing:
                climbs.value += 1
                below, above = self._height(place.value - step.value), self._height(place.value + step.value)
                higher = maximum(below, above)
                with when(higher > best.value, "uphill"):
                    place.value += select(above > below, step.value, -step.value)
                    best.value = higher
                with otherwise():
                    climbing.leave_if(best.value - higher < 1)
                    step.value *= 0.5
                climbing.leave_if(climbs.value == _MOST_CLIMBS)
            laplace, drawn = SAMPLERS["laplace"], Var(Real(0), "drawn")
            with when(random.uniform() < _PRIOR_SHARE, "from.prior"):
                drawn.value = Real(self._draw())
            with otherwise():
                drawn.value = Real(laplace.draw(place.value, step.value))
            word = self._take(drawn.value)
            near = exp(laplace.log_density(word, place.value, step.value))
            result.value = log(near * (1 - _PRIOR_SHARE) + exp(self._log_prior(word)) * _PRIOR_SHARE)
