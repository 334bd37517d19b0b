"""The conjugate pairs for weights and for covariances."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from blogllvm_rt.distributions import multivariate
from blogllvm_rt.distributions.sampler import HUGE
from blogllvm_rt.matrices import algebra
from blogllvm_rt.matrices.factors import spread_of
from blogllvm_rt.matrices.views import Matrix, Size
from blogllvm_rt.staging import Int, Real, Var, for_range, select, when

from ....analysis.continuous.matrix_conjugacy import choice_weights, entry_weights
from ....core.terms import Categorical, Choice, Const, Draw, Op, Read, Term
from ....library.types import MATRIX
from ...matrices.leaves import OverMatrices, stored
from ...values import same_word, table_of
from .hearing import Hearing, Use, scratch_unless


def _read(term: Term) -> Read:
    assert isinstance(term, Read)
    return term


class WeightsPair:
    """The statistics are counts."""

    def width(self, rows: Size) -> Size:
        return 1

    def hear(self, hearing: Hearing, leaf: Term) -> None:
        def add(counts: Matrix) -> None:
            if hearing.value.type == MATRIX:
                with hearing.matrix(counts.rows) as value:
                    algebra.add(counts, counts, value)
            else:
                with when(row.below(counts.rows), "inside"):
                    counts[row] += 1

        weights, row = self._weights(hearing, leaf)
        hearing.follow(weights, lambda end: hearing.tell(_read(end), add))

    @staticmethod
    def _weights(hearing: Hearing, leaf: Term) -> tuple[Term, Int]:
        """The column, and the row that stands for the child's value."""
        if isinstance(leaf, Draw):
            return leaf.parameters[-1], hearing.value.whole
        if isinstance(leaf, Choice) and (column := choice_weights(hearing.evaluator.facts, leaf)):
            return column, hearing.value.whole
        assert isinstance(leaf, Categorical)
        entries = entry_weights(leaf)
        assert entries is not None
        constants = (value.value for value in leaf.values if isinstance(value, Const))
        values = table_of(leaf.type, "by.row", [value for _, value in sorted(zip(entries[1], constants, strict=True))])
        found = Var(Int(-1), "row")
        with for_range(0, len(leaf.values), "row") as row:
            found.value = select(same_word(values[row], hearing.value.word), row, found.value)
        return entries[0], found.value

    def draw(self, prior: OverMatrices, statistics: Matrix, current: Matrix, assign: Callable[[Int], None]) -> None:
        def fill(out: Matrix) -> None:
            if prior.term.distribution.name == "GEM":
                multivariate.draw_gem_given(out, prior.parameters[0], statistics)
            else:
                algebra.add(statistics, statistics, prior.parameters[0])
                multivariate.draw_dirichlet(out, statistics)

        with when(algebra.are_within(statistics, Real(0), Real(HUGE)), "sound"):
            assign(stored(prior.rows, 1, prior.scratch, fill))

    def with_posterior(self, prior: OverMatrices, statistics: Matrix, current: Matrix, use: Use) -> None:
        if prior.term.distribution.name != "GEM":
            with when(algebra.are_within(statistics, Real(0), Real(HUGE)), "sound"):
                algebra.add(statistics, statistics, prior.parameters[0])
                use(replace(prior, parameters=(statistics,)))


class CovariancePair:
    """The statistics are the children's scatter about their means, and at the top of one more column, their number."""

    def width(self, rows: Size) -> Size:
        return rows + 1

    def hear(self, hearing: Hearing, leaf: Term) -> None:
        assert isinstance(leaf, Draw)
        mean = hearing.evaluator.matrices.pending(leaf.parameters[0])

        def add(factor: Real, statistics: Matrix) -> None:
            size = statistics.rows
            with scratch_unless(mean.null) as scratch, hearing.matrix(size) as value:
                centre = mean.finish(scratch)
                with when(centre.has_shape(size, 1), "fits"):
                    gap, weighed = multivariate.residual(value, centre.sized(size, 1), scratch), scratch.matrix(size, 1)
                    algebra.scale(weighed, gap, 1 / factor)
                    algebra.add_product(statistics.block(0, 0, size, size), weighed, gap.transposed)
                    statistics[0, size] += 1

        def visit(factor: Real, end: Term) -> None:
            if isinstance(end, Op):
                multiple = factor * Real(hearing.evaluator.value(end.operands[0]).word)
                hearing.follow(end.operands[1], partial(visit, multiple))
            else:
                hearing.tell(_read(end), partial(add, factor))

        hearing.follow(leaf.parameters[1], partial(visit, Real(1)))

    def draw(self, prior: OverMatrices, statistics: Matrix, current: Matrix, assign: Callable[[Int], None]) -> None:
        self.with_posterior(prior, statistics, current, lambda leaf: assign(Int(leaf.draw())))

    def with_posterior(self, prior: OverMatrices, statistics: Matrix, current: Matrix, use: Use) -> None:
        (scale, freedom), size, scratch = prior.parameters, prior.rows, prior.scratch
        root, scatter = scratch.matrix(size, size), statistics.block(0, 0, size, size)
        algebra.set_identity(root)
        scale.colour(root)
        algebra.add_product(scatter, root, root.transposed)
        spread = spread_of(scatter, scratch)
        with when(spread.is_definite, "sound"):
            use(replace(prior, parameters=(spread, freedom + statistics[0, size])))
