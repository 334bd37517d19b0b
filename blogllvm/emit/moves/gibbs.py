"""The Gibbs step of the paper's Figure 5. Where nothing is redrawn, it is the plain weight loop of Equation 6."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from blogllvm_rt import random
from blogllvm_rt.arrays import Column
from blogllvm_rt.staging import Bool, Int, Real, Var, for_range, only_if, otherwise, region, select, when
from blogllvm_rt.staging.control import is_few
from blogllvm_rt.weights import Picker, Weight

from .transaction import Candidate, Run, Transaction

# A candidate's world is not stored. The chosen one is drawn again from the same stretch of random numbers.
_SEEDS = Column(Int, "candidates.seed")


@dataclass
class Conditional:
    """What a Gibbs step found. Candidates are numbered through the runs."""

    runs: Sequence[Run]
    chosen: Int  # -1 if the weights allowed no choice
    probability: Callable[[Int], Real]

    def numbered(self) -> Iterator[tuple[Run, Int]]:
        start = Int(0)
        for run in self.runs:
            yield run, start
            start += run.count


def gibbs(transaction: Transaction, runs: Sequence[Run], *, across: bool = False) -> Conditional:
    """With `across`, the choice steps away from the current value. No value may then be listed twice."""
    starts = [Int(0)]
    for run in runs:
        starts.append(starts[-1] + run.count)
    picker, current = Picker(starts[-1], alike=len(runs) == 1), Weight("current")
    own = Var(Int(0), "own")
    if transaction.redraws:
        _SEEDS.reserve(starts[-1])
        transaction.weigh_current(current)
    for run, start in zip(runs, starts, strict=False):
        with for_range(0, run.count, run.name, unroll=is_few(run.count)) as position:
            candidate, weight = run.at(position), Weight()
            candidate.weigh_prior(weight)
            with only_if(~weight.is_zero if run.may_be_impossible else Bool(True), "possible"):
                _weigh(transaction, candidate, start + position, weight, current)
            picker.add(start + position, weight)
            if across:
                own.value = select(candidate.is_current, start + position, own.value)
    chosen = picker.pick(own.value if across else None)
    with region("settle") as settling:
        for run, start in zip(runs, starts, strict=False):
            with when((chosen - start).below(run.count), "chosen"):
                candidate = run.at(chosen - start)
                with only_if(~candidate.is_current if transaction.redraws else Bool(True), "changes"):
                    _take(transaction, candidate, chosen)
                    settling.leave()
        transaction.abort()
    return Conditional(runs, chosen, picker.probability)


def _weigh(transaction: Transaction, candidate: Candidate, index: Int, weight: Weight, current: Weight) -> None:
    if not transaction.redraws:
        transaction.attempt(candidate.assign, weight)
        return
    # The current value keeps the variables that it has. Only the others draw new ones.
    with when(candidate.is_current, "current"):
        weight.absorb(current)
    with otherwise("other"):
        _SEEDS[index] = random.STATE.value
        transaction.attempt(candidate.assign, weight)
        transaction.retract()


def _take(transaction: Transaction, candidate: Candidate, index: Int) -> None:
    if transaction.redraws:
        resumed, random.STATE.value = random.STATE.value, _SEEDS[index]
        transaction.repeat(candidate.assign)
        random.STATE.value = resumed
    else:
        candidate.assign()
    transaction.commit()
