"""What a conjugate pair is given to hear one child with, and what it must do."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from blogllvm_rt.matrices import heap
from blogllvm_rt.matrices.heap import Scratch
from blogllvm_rt.matrices.views import Matrix, Size
from blogllvm_rt.staging import Bool, Int, only_if

from ....analysis.matrix_conjugacy import MatrixConjugacy, reads_of
from ....core.terms import Case, If, Let, Read, Term
from ...branching import branch
from ...matrices.leaves import OverMatrices
from ...terms import Evaluator
from ...values import Val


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
        if not reads_of(self.family, term):
            return
        if isinstance(term, Let):
            self.evaluator.bind(term.local, self.evaluator.value(term.value))
            self.follow(term.body, visit)
        elif isinstance(term, If | Case):
            branch(self.evaluator, term, partial(self.follow, visit=visit))
        else:
            visit(term)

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
