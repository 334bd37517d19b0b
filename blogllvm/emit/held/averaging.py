"""Record a query by its distribution given all but one variable, where a kernel has just computed that.

Each recorded draw gives the query exactly one term, at a place in the sweep that no state decides.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial

from blogllvm_rt.faults import fail_if_pending
from blogllvm_rt.staging import Bool, Int, Real, for_range, otherwise, select, switch, when

from ...core.terms import Multiset, Read
from ...plan import Average, Conjugate, Move
from ..evaluation.terms import Evaluator, evaluating
from ..moves.gibbs import Conditional
from ..moves.tuning import IS_RECORDING
from ..recording.statistics import Recording
from ..values import any_null
from .conjugate import Statistics
from .store import Store


class Averager:
    def __init__(self, store: Store, recording: Recording) -> None:
        self._store, self._recording = store, recording

    def _of(self, move: Move) -> list[Average]:
        return [average for average in self._store.plan.averages if average.kernel == move.name]

    def serves(self, move: Move) -> bool:
        return bool(self._of(move))

    def _evaluating(self, average: Average) -> AbstractContextManager[Evaluator]:
        subject = (f"the query {self._store.model.queries[average.query].text}",)
        return evaluating(self._store.facts, self._store, "query", subject, fail_if_pending)

    def after_gibbs(self, move: Move, moved: Int, conditional: Conditional) -> None:
        """`moved` is the variable's index, or the object."""
        pivots: dict[int | None, list[Average]] = {}
        for average in self._of(move):
            pivots.setdefault(average.pivot, []).append(average)
        if pivots:
            with when(IS_RECORDING.value != 0, "average"):
                cases = [([pivot or 0], partial(self._share_all, own, conditional)) for pivot, own in pivots.items()]
                switch(moved, cases, lambda: None)

    def in_range(self, move: Move, first: Int, count: Int, conditional: Callable[[int], Conditional]) -> None:
        for average in self._of(move):
            with when((IS_RECORDING.value != 0) & ((average.pivot or 0) - first).below(count), "average"):
                self._share_all([average], conditional(average.pivot or 0))

    def _share_all(self, averages: list[Average], conditional: Conditional) -> None:
        def share(probability: Real) -> None:
            for average in averages:
                term = self._store.model.queries[average.query].term
                assert not isinstance(term, Multiset)
                with self._evaluating(average) as evaluator:
                    self._recording.share(average.query, evaluator.value(term).whole, probability)

        with when(conditional.chosen >= 0, "weighed"):
            for run, start in conditional.numbered():
                with for_range(0, run.count, run.name) as position:
                    run.at(position).assign()
                    share(conditional.probability(start + position))
            for run, start in conditional.numbered():
                with when((conditional.chosen - start).below(run.count), "chosen"):
                    run.at(conditional.chosen - start).assign()
        with otherwise():
            share(Real(1))

    def after_idle(self, move: Move, smallest: Int, count: Int, probability: Callable[[Int], Real]) -> None:
        """The queries ask for the size of the type, which has one of `count` values."""
        for average in self._of(move):
            with when(IS_RECORDING.value != 0, "average"), for_range(0, count, "size") as row:
                self._recording.share(average.query, smallest + row, probability(row))

    def after_conjugate(self, move: Conjugate) -> None:
        held, statistics = self._store.families[move.family], Statistics(move.family)
        for average in self._of(move):
            term = self._store.model.queries[average.query].term
            assert isinstance(term, Read)
            with when(IS_RECORDING.value != 0, "average"), self._evaluating(average) as evaluator:
                arguments = evaluator.values(term.arguments)
                value = held.read(arguments)
                index = select(any_null(arguments), Int(0), held.index([argument.whole for argument in arguments]))
                is_drawn: Bool = ~value.null & ~held.is_observed(index)
                mean = select(is_drawn, statistics.first[index], Real(value.word))
                self._recording.moments(average.query, mean, select(is_drawn, statistics.second[index], 0))
