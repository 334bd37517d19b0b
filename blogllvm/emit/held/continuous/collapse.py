"""The kernel of collapsed Gibbs: tally the parameters' children, redraw each assignment, and draw the parameters.

A child that a tally does not take is weighed as usual. Its weight then does not depend on the parameter's stale value.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

from blogllvm_rt.faults import PENDING
from blogllvm_rt.shares import Shares
from blogllvm_rt.staging import Bool, Int, Real, Var, for_range, only_if, otherwise, ret, select, when
from blogllvm_rt.weights import SLACK, Picker, Weight

from ....analysis.continuous.collapsing import prior_of, use_at, uses_in
from ....core.terms import Term
from ....plan.continuous.collapse import Collapsed
from ...evaluation.branching import follow
from ...evaluation.leaves import Leaf, Point
from ...evaluation.terms import Evaluator, evaluating_variable
from ...evaluation.trees import decide
from ...moves.transaction import UPDATES, Candidate, Run
from ...values import any_null, as_real
from ..audit import Audit
from ..columns import HeldFamily
from ..store import Store
from ..variable import Variable
from .tallies import LEAST_CHANCE, BetaTally, Child, DirichletTally, GammaTally, GaussianTally, Tally

_TALLIES: dict[str, Callable[[HeldFamily, str], Tally]] = {
    "Beta": BetaTally,
    "Gamma": GammaTally,
    "Gaussian": GaussianTally,
}
Visit = Callable[[Tally, Child], None]


def emit_collapsed(store: Store, move: Collapsed) -> None:
    _Kernel(store, move).emit()


class _Kernel:
    def __init__(self, store: Store, move: Collapsed) -> None:
        self._store, self._move, self._held = store, move, store.families[move.gibbs.family]
        self._tallies = {name: self._tally(name) for name in move.parameters}
        self._readers = dict.fromkeys(child for name in move.parameters for child in store.facts.readers(name))

    def _tally(self, family: str) -> Tally:
        held, name = self._store.families[family], f"{self._move.name}.{family}"
        if (prior := prior_of(self._store.facts, family)) == "Dirichlet":
            is_own = family == self._move.weights
            return DirichletTally(
                held, name, rows_are_candidates=is_own, needs_totals=self._move.is_sequential or not is_own
            )
        return _TALLIES[prior or ""](held, name)

    def emit(self) -> None:
        store = self._store
        for tally in self._tallies.values():
            tally.clear()
            store.each(tally.held, partial(self._start, tally))
        self._hear_all(1)
        store.each(self._held, self._update)
        for tally in self._tallies.values():
            store.each(tally.held, partial(self._draw_back, tally))
        if store.plan.check_moves:
            self._hear_all(-1)
            for tally in self._tallies.values():
                tally.require_empty()
        Audit(store).structures()

    def _start(self, tally: Tally, arguments: list[Int]) -> None:
        def give_up() -> None:
            """Only while a first world is sought can a prior fail."""
            PENDING.value = 0
            ret()

        def at_leaf(leaf: Leaf) -> None:
            give_up() if isinstance(leaf, Point) else tally.start(tally.held.index(arguments), leaf)

        decide(self._store.facts, self._store, tally.held.family, arguments, at_leaf, give_up)

    @staticmethod
    def _draw_back(tally: Tally, arguments: list[Int]) -> None:
        tally.held.set(tally.draw(tally.held.index(arguments)), arguments)
        UPDATES.value += 1

    def _hear_all(self, sign: int) -> None:
        for held in map(self._store.families.__getitem__, self._readers):
            self._store.each(held, partial(self._hear, held, sign))

    def _hear(self, held: HeldFamily, sign: int, arguments: list[Int]) -> None:
        self._as_child(held, arguments, lambda tally, child: tally.hear(child, sign))

    def _as_child(self, held: HeldFamily, arguments: list[Int], visit: Visit, *, only_admitted: bool = True) -> Bool:
        """Visit the variable if its tree leads to a tally that takes it, and say whether it did."""
        family, facts, is_taken = held.family, self._store.facts, Var(Bool(False), "taken")
        may_miss: list[bool] = []

        def at_end(evaluator: Evaluator, term: Term) -> None:
            if (use := use_at(facts, term)) and (tally := self._tallies.get(use.read.family)):
                *keys, other = evaluator.values([*use.read.arguments, use.other])
                index, value = tally.held.index([key.whole for key in keys]), held.values[held.index(arguments)]
                child = Child(use.distribution, index, value, as_real(other.word))
                is_wanted = ~any_null([*keys, other]) & (tally.admits(child) if only_admitted else Bool(True))
                may_miss.append(is_wanted.known is not True)
                with only_if(is_wanted, "tallied"):
                    visit(tally, child)
                    is_taken.value = Bool(True)
            else:
                may_miss.append(True)

        def failed() -> None:
            may_miss.append(True)
            PENDING.value = 0

        with evaluating_variable(facts, self._store, family, arguments, failed) as evaluator:
            follow(evaluator, family.body, partial(at_end, evaluator))
        return is_taken.value if any(may_miss) else Bool(True)

    def _each_child(self, arguments: list[Int], visit: Callable[[HeldFamily, list[Int]], None], weight: Weight) -> None:
        for step in self._move.steps:
            held = self._store.families[step.family]
            with nullcontext() if step.is_one_to_one else weight.repeating():
                self._store.each_selected(held, step.selectors, arguments, partial(visit, held))

    def _hear_around(self, arguments: list[Int], sign: int) -> None:
        def hear(held: HeldFamily, own: list[Int]) -> None:
            if held.family.name in self._readers:
                self._hear(held, sign, own)

        if self._move.weights:
            self._hear(self._held, sign, arguments)
        self._each_child(arguments, hear, Weight())

    def _update(self, arguments: list[Int]) -> None:
        if self._move.weights is None:
            self._choose(arguments, Variable(self._store, self._move.gibbs, arguments).run())
            return
        tally, index = self._tallies[self._move.weights], Var(Int(0), "weights")
        distribution, count = ("Discrete", tally.rows) if isinstance(tally, DirichletTally) else ("Bernoulli", Int(2))

        def candidate(row: Int) -> Candidate:
            weigh = partial(self._predict, tally=tally, child=Child(distribution, index.value, row, Real(1)))
            return Candidate(partial(self._held.set, row, arguments), Bool(False), weigh)

        is_drawn = self._as_child(
            self._held, arguments, lambda _, child: setattr(index, "value", child.index), only_admitted=False
        )
        with when(is_drawn, "drawn"):
            self._choose(arguments, Run("row", count, candidate))

    def _predict(self, weight: Weight, tally: Tally, child: Child) -> None:
        tally.predict(child, weight)
        if self._move.is_sequential:
            tally.hear(child, 1)

    def _weigh(self, weight: Weight, held: HeldFamily, arguments: list[Int]) -> None:
        if held.family.name not in self._readers:
            self._store.weigh(held, arguments, weight)
            return
        if self._is_counted(held):
            is_taken = self._as_child(held, arguments, partial(_weigh_count, weight), only_admitted=False)
        else:
            is_taken = self._as_child(held, arguments, partial(self._predict, weight))
        if is_taken.known is not True:
            with when(~is_taken, "untallied"):
                self._store.weigh(held, arguments, weight)

    def _is_counted(self, held: HeldFamily) -> bool:
        """Whether it can be weighed without a branch."""
        uses = (use for use in uses_in(self._store.facts, held.family.name) if use.read.family in self._tallies)
        return not self._move.is_sequential and all(use.distribution == "Discrete" for use in uses)

    def _choose(self, arguments: list[Int], run: Run) -> None:
        held, current = self._held, self._held.values[self._held.index(arguments)]
        self._hear_around(arguments, -1)
        picker = _Picker(self._move.name, run.count)
        with for_range(0, run.count, run.name) as position:
            candidate, weight = run.at(position), Weight()
            candidate.weigh_prior(weight)
            with only_if(~weight.is_zero if run.may_be_impossible else Bool(True), "possible"):
                candidate.assign()
                self._each_child(arguments, partial(self._weigh, weight), weight)
                self._store.settle_fault(weight)
                if self._move.is_sequential:
                    self._hear_around(arguments, -1)
            picker.add(position, weight)
        chosen = picker.pick()
        with when(chosen >= 0, "chosen"):
            run.at(chosen).assign()
        with otherwise():
            held.set(current, arguments)
        self._hear_around(arguments, 1)
        if index := self._store.index_of(held.family.name):
            index.refile(arguments[0])
        UPDATES.value += 1


def _weigh_count(weight: Weight, tally: Tally, child: Child) -> None:
    is_inside, own = tally.admits(child), Weight()
    tally.predict(replace(child, value=select(is_inside, Int(child.value), 0)), own)
    weight.times(select(is_inside, own.product.value, SLACK.value), least=LEAST_CHANCE, vanishes=False)


class _Picker:
    """Plain products need no running sum, which lets LLVM vectorise the loop that gives them."""

    def __init__(self, name: str, count: Int) -> None:
        self._shares, self._scaled = Shares(f"{name}.shares", count), Picker(count, alike=True)
        self._is_plain = False

    def add(self, position: Int, weight: Weight) -> None:
        self._is_plain = not (weight.has_logs or weight.rescales)
        if self._is_plain:
            self._shares[position] = weight.product.value
        else:
            self._scaled.add(position, weight)

    def pick(self) -> Int:
        return (self._shares if self._is_plain else self._scaled).pick()
