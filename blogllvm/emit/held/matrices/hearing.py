"""What a conjugate pair is given to hear one child with, and what it must do."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from blogllvm_rt.faults import PENDING
from blogllvm_rt.matrices import heap
from blogllvm_rt.matrices.heap import Scratch
from blogllvm_rt.matrices.views import Matrix, Size
from blogllvm_rt.staging import Bool, Int, only_if

from ....analysis.continuous.matrix_conjugacy import MatrixConjugacy
from ....analysis.continuous.pairing import reads_of
from ....core.terms import Read, Term
from ...evaluation.branching import follow
from ...evaluation.terms import Evaluator, evaluating_variable
from ...matrices.leaves import OverMatrices
from ...values import Val
from ..columns import HeldFamily
from ..store import Store

Use = Callable[[OverMatrices], None]


@dataclass
class Hearing:
    evaluator: Evaluator
    conjugacy: MatrixConjugacy
    family: str
    value: Val  # the child's
    # Emits an addition to the statistics of a variable that is read, or else of the target, if it is being updated.
    tell: Callable[[Read | None, Callable[[Matrix], None]], None]
    is_summed: Bool  # whether the child is being updated too, and so is summed out
    own_statistics: Callable[[], Matrix]  # the child's, if it is

    def follow(self, term: Term, visit: Callable[[Term], None]) -> None:
        """Visit the end that the term's switches lead to, if it reads the family."""
        follow(self.evaluator, term, visit, is_wanted=lambda part: bool(reads_of(self.family, part)))

    @contextmanager
    def matrix(self, rows: Size) -> Iterator[Matrix]:
        """The child's value, as a column of this length. Only while a first world is sought can it be anything else."""
        matrix = heap.view(self.value.whole, self.value.type.rows, self.value.type.columns)
        with only_if(matrix.has_shape(rows, 1), "fits"):
            yield matrix.sized(rows, 1)


@contextmanager
def scratch_unless(null: Bool) -> Iterator[Scratch]:
    with only_if(~null, "given"):
        scratch = Scratch()
        yield scratch
        scratch.end()


class Pair(Protocol):
    def width(self, rows: Size) -> Size:
        """Of the statistics, which have as many rows as the variable."""

    def hear(self, hearing: Hearing, leaf: Term) -> None: ...

    def draw(self, prior: OverMatrices, statistics: Matrix, current: Matrix, assign: Callable[[Int], None]) -> None:
        """It may spoil the statistics, and leaves the variable alone if they have overflowed."""

    def with_posterior(self, prior: OverMatrices, statistics: Matrix, current: Matrix, use: Use) -> None:
        """The same distribution as a leaf, which has a density too. Nothing is used where `draw` would do nothing."""


@dataclass
class Listener:
    family: str
    conjugacy: MatrixConjugacy
    target: Sequence[Int]  # the arguments of the variable that is updated, unless all are
    tell: Callable[[list[Int], Callable[[Matrix], None]], None]  # adds to the statistics at these arguments


def hear_child(
    store: Store,
    listener: Listener,
    pair: Pair,
    child: HeldFamily,
    arguments: list[Int],
    is_summed: Bool,
    own_statistics: Callable[[], Matrix],
) -> None:
    family, conjugacy, value = child.family, listener.conjugacy, child.at(child.index(arguments))

    def failed() -> None:
        PENDING.value = 0  # only while a first world is sought

    def tell(evaluator: Evaluator, read: Read | None, add: Callable[[Matrix], None]) -> None:
        listener.tell([*listener.target] if read is None else [v.whole for v in evaluator.values(read.arguments)], add)

    with (
        only_if(~value.null, "drawn"),
        evaluating_variable(store.facts, store, family, arguments, failed) as evaluator,
    ):
        for local, word in zip(conjugacy.target, listener.target, strict=False):
            evaluator.bind(local, Val.of(local.type, word))
        hearing = Hearing(
            evaluator, conjugacy, listener.family, value, partial(tell, evaluator), is_summed, own_statistics
        )
        hearing.follow(conjugacy.bodies[family.name], partial(pair.hear, hearing))
