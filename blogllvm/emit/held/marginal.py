"""Births and deaths with a family of choices summed out, just before those choices are all drawn anew.

Each choice is independent given the objects, and weighs the mean of its weights over them. So any object may die,
chosen or not, and a newborn gains at once from whatever it would explain.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from blogllvm_rt import elementary, random
from blogllvm_rt.arrays import Column
from blogllvm_rt.staging import Cell, Int, Real, Var, for_range, otherwise, when
from blogllvm_rt.staging.maths import log
from blogllvm_rt.weights import Weight, accepts

from ...analysis.association import share_of
from ...plan import Update
from ..moves.transaction import UPDATES, count_birth, monitor_name
from ..moves.tuning import is_adapting
from ..names import own
from .choosers import Choosers, total_share
from .lives import Lives
from .store import Store

SHARES = Column(Real, "lanes.share")  # a row for each object, by its number
_SUM, _PROPOSED = Column(Real, "lanes.sum"), Column(Real, "lanes.proposed_sum")
_LOG_RATIO = Column(Real, "lanes.log_ratio")
_RATE = 0.02


@dataclass
class Marginal:
    store: Store
    move: Update
    width: int
    weigh_newborn: Callable[[Int, Int], None]  # fills the row of the object at a position

    def __post_init__(self) -> None:
        held = self.store.families[self.move.family]
        self._share = share_of(self.store.facts, held.family)
        self._type, self._size = held.family.type, held.layout.fixed_size
        self._lives, self._choosers = (
            Lives(self.store, self._type),
            Choosers(self.store, self._type, [] if self._share else [self.move.family]),
        )
        self._population = self._lives.population

    def emit(self) -> None:
        """Every object's row is filled, before and after."""
        usual = Cell(Real, own(f"{self._type.name}.usual_size"))
        tries = usual.value.to_int() + 2
        for column in (_SUM, _PROPOSED, *[_LOG_RATIO] * bool(self._share)):
            column.reserve(self.width)
        self._add_up(_SUM)
        with for_range(0, tries, "try"):
            with when(random.coin(), "birth"):
                self._birth()
            with otherwise("death"):
                with when((self._population.generated_count > 0) & (self._population.listing.count > 1), "has.victim"):
                    self._death()
        UPDATES.value += tries
        with when(is_adapting(), "adapt"):
            usual.value += (self._population.generated_count.to_real() - usual.value) * _RATE

    def _add_up(self, sums: Column[Real]) -> None:
        objects = self._population.listing
        with for_range(0, self.width, "lane", vector=True) as lane:
            sums[lane] = 0
        with for_range(0, objects.count, "object") as position:
            row = Int(objects.at(position)) * self.width
            with for_range(0, self.width, "lane", vector=True) as lane:
                sums[lane] += SHARES[row + lane]

    def _existence(self) -> Weight:
        """What one more object is worth, apart from the sums."""
        weight = Weight()
        self._lives.place.weigh_growth(weight)
        weight.times(1 / (self._population.generated_count + 1).to_real(), least=1e-20, vanishes=False)
        self._choosers.weigh_one_more(self._population.listing.count + 1, weight)
        return weight

    def _log_total_share(self) -> Real:
        return log(total_share(self.store, self._share)) if self._share else Real(0)

    def _change(self, log_growth: Real) -> Weight:
        """`log_growth` is that of the total of the objects' weights, if they have any."""
        if self._share is None:
            return self._uniform_change()
        total, weight = Var(-log_growth * self._size, "log.ratio"), Weight()
        with for_range(0, self.width, "lane", vector=True) as lane:
            _LOG_RATIO[lane] = elementary.log(_PROPOSED[lane] / _SUM[lane])
        with for_range(0, self._size, "lane", vector=False) as lane:
            total.value += _LOG_RATIO[lane]
        weight.add_log(total.value)
        return weight

    def _uniform_change(self) -> Weight:
        """The factors all lie on one side of 1, so a product that leaves the doubles still decides rightly."""
        ratios, weight = Var(Real(1), "ratio"), Weight()
        with for_range(0, self._size, "lane", vector=False) as lane:
            ratios.value *= _PROPOSED[lane] / _SUM[lane]
        weight.times(ratios.value, least=1, vanishes=False)
        return weight

    def _keep_sums(self) -> None:
        with for_range(0, self.width, "lane", vector=True) as lane:
            _SUM[lane] = _PROPOSED[lane]

    def _birth(self) -> None:
        roster, new = self._population.roster, self._existence()
        is_impossible, position = new.is_zero, roster.size.value
        newborn = self._lives.conceive(new, self._lives.place)
        SHARES.reserve((newborn + 1) * self.width)
        before = self._log_total_share()
        roster.append(newborn)
        growth = self._log_total_share() - before
        self.weigh_newborn(position, newborn)
        roster.remove(newborn)
        with for_range(0, self.width, "lane", vector=True) as lane:
            _PROPOSED[lane] = _SUM[lane] + SHARES[newborn * self.width + lane]
        new.absorb(self._change(growth))
        accepted = accepts(new, Weight())
        with when(accepted, "accept"):
            self._lives.admit(newborn)
            self._keep_sums()
        with otherwise("reject"):
            self._population.numbers.give_back(newborn)
        count_birth(monitor_name(self._type.name), accepted, is_impossible)

    def _death(self) -> None:
        population = self._population
        position = population.first_generated + random.below(population.generated_count)
        victim = population.roster[position]
        before = self._log_total_share()
        population.roster.remove(victim)
        self._lives.place.add(-1)
        self._add_up(_PROPOSED)  # to subtract its row would cancel
        with when(accepts(self._change(self._log_total_share() - before), self._existence()), "accept"):
            self._lives.forget(victim)
            self._keep_sums()
        with otherwise("reject"):
            population.roster.insert(position, victim)
            self._lives.place.add(1)
