"""A Gibbs step on how many objects nothing has chosen.

Such an object's attributes are as their prior has them. So with k objects chosen, and C variables that choose, m idle
ones weigh p(k + m) (k + m)! / m! / (size of the type)^C. Only the likely values of m are listed, by a rule that
does not look at the current one; from any other, the step does nothing.
"""

from __future__ import annotations

from blogllvm_rt import random
from blogllvm_rt.arrays import Column
from blogllvm_rt.staging import Int, Real, Var, for_range, loop, otherwise, when
from blogllvm_rt.staging.maths import maximum
from blogllvm_rt.weights import Weight

from ...plan import Idle
from ..evaluation.leaves import Leaf
from ..moves.transaction import UPDATES
from .audit import Audit
from .averaging import Averager
from .choosers import Choosers
from .lives import Lives
from .store import Store

_IDLE, _TOTALS = Column(Int, "idle.objects"), Column(Real, "idle.total")
_NEGLIGIBLE, _HEAVIEST, _MOST_LISTED = 1e-3, 1e250, 1024


def emit_idle(store: Store, move: Idle, averager: Averager) -> None:
    population, choosers = store.populations[move.type.name], Choosers(store, move.type, move.choosers)
    choosers.mark_chosen()
    _IDLE.reserve(population.listing.count + 1)
    _TOTALS.reserve(_MOST_LISTED)
    counted = Var(Int(0), "idle")
    with population.each_generated() as obj:
        _IDLE[counted.value] = obj
        counted.value += (~choosers.is_chosen(obj)).to_int()
    idle, fewest, listed = counted.value, Var(Int(0), "fewest"), Var(Int(0), "listed")
    chosen, others = population.generated_count - idle, population.listing.count - idle

    def list_weights(leaf: Leaf) -> None:
        bounds = leaf.count_bounds()
        assert bounds is not None
        fewest.value = maximum(bounds[0] - chosen, 0)
        weight, total = Var(Real(1), "weight"), Var(Real(0), "total")
        with loop("idle") as listing:
            more = fewest.value + listed.value
            _TOTALS[listed.value] = total.value = total.value + weight.value
            listed.value += 1
            listing.leave_if((chosen + more >= bounds[1]) | (listed.value == _MOST_LISTED))
            weight.value *= leaf.growth(chosen + more) / (more + 1).to_real() * choosers.one_more(others + more + 1)
            listing.leave_if(~((weight.value > total.value * _NEGLIGIBLE) & (weight.value < _HEAVIEST)))

    with when(others > 0, "has.choice"):
        store.decide(store.statements(population)[0].family, [], list_weights, Weight())
    with when((idle - fewest.value).below(listed.value), "likely"):
        total = _TOTALS[listed.value - 1]
        point, wanted = random.uniform() * total, Var(fewest.value, "wanted")
        with for_range(0, listed.value - 1, "count", vector=False) as row:
            wanted.value += (_TOTALS[row] < point).to_int()
        _resize(Lives(store, move.type), idle, wanted.value)
        averager.after_idle(
            move, others + fewest.value, listed.value, lambda row: (_TOTALS[row] - _TOTALS[row - 1]) * (1 / total)
        )
    with otherwise():
        averager.after_idle(move, population.listing.count, Int(1), lambda _: Real(1))
    UPDATES.value += 1
    Audit(store).structures()


def _resize(lives: Lives, idle: Int, wanted: Int) -> None:
    with for_range(wanted, idle, "death") as step:
        left = idle - (step - wanted)
        position = random.below(left)
        victim, _IDLE[position] = _IDLE[position], _IDLE[left - 1]
        lives.population.roster.remove(victim)
        lives.place.add(-1)
        lives.forget(victim)
    with for_range(idle, wanted, "birth"):
        lives.admit(lives.conceive(Weight(), lives.place))
