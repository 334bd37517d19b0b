"""Works through a model's worlds, heaviest first, until those that are left cannot matter."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count

from blogllvm.options import Options
from blogllvm.syntax.decoding import source_from_text
from blogllvm.syntax.parser import parse
from blogllvm.typecheck import check, typed

from .errors import Impossible, TooLarge
from .interpreter import Interpreter
from .world import Abandoned, Values, World

_EXACT = 1e-10
# Once within the tolerance, the search goes on towards _EXACT until it has used this share of its budget.
_REFINING_SHARE = 0.15


@dataclass(frozen=True)
class Posterior:
    queries: tuple[str, ...]
    probs: tuple[dict[str, float], ...]  # for each query, by the labels of `run --json`
    evidence: float  # its probability, which is too low by a share of at most `error`
    error: float  # bounds each query's total variation distance from the truth, rounding aside
    work: int


def distance(first: Mapping[str, float], second: Mapping[str, float]) -> float:
    """The total variation distance, which `Posterior.error` bounds."""
    return math.fsum(abs(first.get(label, 0) - second.get(label, 0)) for label in first.keys() | second.keys()) / 2


def typed_model(text: str) -> typed.Model:
    return check([parse(source_from_text(text, "model.blog"), Options().nesting_limit)])


def posterior(
    text: str,
    *,
    tolerance: float = 1e-3,
    budget: int = 1_000_000,
    least_evidence: float = 0.0,
    symmetry: bool = True,
) -> Posterior:
    """The answers to a discrete model's queries, with an error of at most `tolerance`.

    A unit of `budget` is about one read of a variable. Evidence whose probability is at most `least_evidence` is
    `Impossible`. Where an unbounded count is involved, only a positive `least_evidence` can show that.
    Without `symmetry`, isomorphic worlds are enumerated one by one, which is only of use as a check.
    """
    try:
        return _Search(typed_model(text), symmetry, budget).run(tolerance, least_evidence)
    except RecursionError:
        raise TooLarge("a chain of parents is too long") from None


class _Search:
    """A world passes each evidence statement in turn. Then each query carries on with a copy of its own."""

    def __init__(self, model: typed.Model, symmetry: bool, budget: int) -> None:
        self._budget = budget
        self._world = World(self._defer, symmetry, budget)
        interpreter = Interpreter(model, self._world)
        self._evidence = interpreter.evidence()
        queries = interpreter.queries()
        self._texts, self._queries = tuple(text for text, _ in queries), [step for _, step in queries]
        self._step = 0  # counts through the evidence, then the queries
        self._waiting: list[tuple[float, int, int, Values, Values]] = []
        self._serials = count()
        self._accepted = 0.0
        self._totals: list[dict[str, float]] = [defaultdict(float) for _ in queries]

    def _defer(self, weight: float, values: Values, changes: Values) -> None:
        heapq.heappush(self._waiting, (-weight, next(self._serials), self._step, values, changes))

    def run(self, tolerance: float, least_evidence: float) -> Posterior:
        budget = self._budget
        self._test(0, 1.0, {})
        next_check = 0
        while True:
            work = self._world.work
            if work >= next_check or not self._waiting:
                next_check = work * 1.1 + 500
                error, most_evidence = self._bounds()
                if most_evidence <= least_evidence:
                    raise Impossible(f"the evidence has probability at most {most_evidence:g}")
                if error <= (tolerance if work >= _REFINING_SHARE * budget else min(tolerance, _EXACT)):
                    return Posterior(self._texts, tuple(map(_normalised, self._totals)), self._accepted, error, work)
                if work > budget or _is_hopeless(error, tolerance, work / budget):
                    raise TooLarge(f"the error is still {error:.2g} after {work} units of work")
            weight, _, step, values, changes = heapq.heappop(self._waiting)
            if step < len(self._evidence):
                self._test(step, -weight, values | changes)
            else:
                self._answer(step - len(self._evidence), -weight, values | changes)

    def _bounds(self) -> tuple[float, float]:
        """The error, and the most that the evidence's probability can be: waiting worlds only get lighter."""
        waiting = [0.0] * (len(self._evidence) + len(self._queries))
        for weight, _, step, _, _ in self._waiting:
            waiting[step] -= weight
        untested = sum(waiting[: len(self._evidence)])
        unanswered = max(waiting[len(self._evidence) :], default=0.0)
        most_evidence = self._accepted + untested
        return (untested + unanswered) / most_evidence if most_evidence else 1.0, most_evidence

    def _test(self, step: int, weight: float, values: Values) -> None:
        world = self._world
        world.resume(weight, values)
        try:
            for index in range(step, len(self._evidence)):
                self._step = index
                self._evidence[index]()
        except Abandoned:
            return
        weight = world.weight
        self._accepted += weight
        for query in range(len(self._queries)):
            self._answer(query, weight, values.copy())

    def _answer(self, query: int, weight: float, values: Values) -> None:
        self._step = len(self._evidence) + query
        self._world.resume(weight, values)
        try:
            label = self._queries[query]()
        except Abandoned:
            return
        self._totals[query][label] += self._world.weight


def _is_hopeless(error: float, tolerance: float, spent: float) -> bool:
    """Whether the error would miss the tolerance even if it fell with the fourth power of the work."""
    return spent >= _REFINING_SHARE and error * spent**4 > tolerance


def _normalised(totals: dict[str, float]) -> dict[str, float]:
    total = math.fsum(totals.values())
    return {label: weight / total for label, weight in sorted(totals.items(), key=lambda item: -item[1])}
