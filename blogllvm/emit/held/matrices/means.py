"""The conjugate pair for a Gaussian vector that is an affine part of Gaussians' means.

If the variable moves by d from its current value, the likelihood goes as exp(-d' P d / 2 + g' d). The statistics are P,
and g beside it. A child with slope A, precision W and residual r adds A' W A and A' W r. Unless the
variable is small, more columns hold the last W that was met, and what identifies it: most children share theirs.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from blogllvm_rt.distributions import multivariate
from blogllvm_rt.distributions.sampler import HUGE
from blogllvm_rt.matrices import algebra
from blogllvm_rt.matrices.factors import Spread, spread_of
from blogllvm_rt.matrices.heap import Scratch
from blogllvm_rt.matrices.views import Matrix, Size, filled, span
from blogllvm_rt.staging import Int, Real, otherwise, when

from ....core.terms import Const, Draw, Op, Term
from ....library.types import MATRIX
from ...matrices.leaves import OverMatrices, pending_leaf, stored
from ...values import Val
from .hearing import Hearing, Use, scratch_unless


@dataclass
class _Child:
    residual: Matrix
    weigh: Callable[[Matrix], None]  # multiplies by its precision, in place
    spread: Spread | None = None


class MeanPair:
    def width(self, rows: Size) -> Size:
        return rows + 1 if isinstance(rows, int) else 2 * rows + 3

    def hear(self, hearing: Hearing, leaf: Term) -> None:
        assert isinstance(leaf, Draw)

        def tell(child: _Child, scratch: Scratch) -> None:
            def visit(end: Term) -> None:
                slope = hearing.conjugacy.slopes[id(end)]
                hearing.tell(slope.sole, partial(_add, hearing, child, slope.change, scratch))

            hearing.follow(leaf.parameters[0], visit)

        if leaf.type != MATRIX:
            mean, variance = hearing.evaluator.values(leaf.parameters)
            with scratch_unless(mean.null | variance.null) as scratch:
                residual, precision = filled(1, 1, Real(hearing.value.word) - Real(mean.word)), 1 / Real(variance.word)
                tell(_Child(residual, lambda matrix: algebra.scale(matrix, matrix, precision)), scratch)
            return
        pending = pending_leaf(hearing.evaluator.matrices, leaf)
        with scratch_unless(pending.null) as scratch:
            gaussian = pending.finish(scratch)
            assert isinstance(gaussian, OverMatrices)
            centre, spread = gaussian.parameters
            with hearing.matrix(gaussian.rows) as value:
                residual = multivariate.residual(value, centre, scratch)
                tell(_Child(residual, spread.divide, spread), scratch)

    def draw(self, prior: OverMatrices, statistics: Matrix, current: Matrix, assign: Callable[[Int], None]) -> None:
        size, scratch = prior.rows, prior.scratch
        (step, precision), noise = _pull_and_precision(prior, statistics, current), scratch.matrix(size, 1)
        multivariate.fill_gaussian(noise)
        precision.whiten(step)
        algebra.add(step, step, noise)
        precision.inverted().colour(step)
        with when(precision.is_definite & algebra.are_within(step, Real(-HUGE), Real(HUGE)), "sound"):
            assign(stored(size, 1, scratch, lambda out: algebra.add(out, current, step)))

    def with_posterior(self, prior: OverMatrices, statistics: Matrix, current: Matrix, use: Use) -> None:
        centre, precision = _pull_and_precision(prior, statistics, current)
        precision.divide(centre)
        algebra.add(centre, centre, current.sized(prior.rows, 1))
        with when(precision.is_definite & algebra.are_within(centre, Real(-HUGE), Real(HUGE)), "sound"):
            use(replace(prior, parameters=(centre, precision.inverted())))


def _pull_and_precision(prior: OverMatrices, statistics: Matrix, current: Matrix) -> tuple[Matrix, Spread]:
    """The gradient of the log conditional density at the current value, and its curvature."""
    (mean, spread), size = prior.parameters, prior.rows
    pull = multivariate.residual(mean, current.sized(size, 1), prior.scratch)
    spread.divide(pull)
    algebra.add(pull, pull, statistics.column(size))
    return pull, _precision(spread, statistics, prior.scratch)


def _precision(prior: Spread, statistics: Matrix, scratch: Scratch) -> Spread:
    """The factor of the conditional precision."""
    total = scratch.matrix(prior.size, prior.size)
    algebra.set_identity(total)
    prior.divide(total)
    algebra.add(total, total, statistics)
    algebra.mirror(total)
    return spread_of(total, scratch)


def _add(hearing: Hearing, child: _Child, change: Term, scratch: Scratch, statistics: Matrix) -> None:
    size, rows = statistics.rows, child.residual.rows
    slope = _slope(hearing, change, rows, size, scratch)
    is_lasting = child.spread is not None and child.spread.is_lasting
    if slope is None and is_lasting and not isinstance(size, int) and hearing.is_summed.known is False:
        _add_remembered(child, statistics, scratch)
        return
    weighed, pull = scratch.matrix(rows, size), scratch.matrix(rows, 1)

    def as_given() -> None:
        algebra.set_identity(weighed) if slope is None else algebra.copy(weighed, slope)
        algebra.copy(pull, child.residual)

    if hearing.is_summed.known is False:
        as_given()
    else:
        with when(hearing.is_summed, "summed"):
            _sum_out(child, hearing.own_statistics(), slope, weighed, pull, scratch)
        with otherwise():
            as_given()
    child.weigh(weighed)
    child.weigh(pull)
    for total, part in ((statistics.block(0, 0, size, size), weighed), (statistics.column(size), pull)):
        algebra.add(total, total, part) if slope is None else algebra.add_product(total, slope.transposed, part)


def _add_remembered(child: _Child, statistics: Matrix, scratch: Scratch) -> None:
    size, spread = statistics.rows, child.spread
    assert spread is not None
    last, key = statistics.block(0, size + 1, size, size), statistics.block(0, 2 * size + 1, 1, 2).transposed
    address = (spread.factor.base.address() + int(spread.is_inverse)).to_real()
    with when((key[0] != address) | (key[1] != spread.deviation), "other.precision"):
        key[0], key[1] = address, spread.deviation
        algebra.set_identity(last)
        spread.divide(last)
    pull = scratch.matrix(size, 1)
    algebra.copy(pull, child.residual)
    spread.divide(pull)
    for total, part in ((statistics.block(0, 0, size, size), last), (statistics.column(size), pull)):
        algebra.add(total, total, part)


def _sum_out(child: _Child, own: Matrix, slope: Matrix | None, weighed: Matrix, pull: Matrix, scratch: Scratch) -> None:
    """A child that has statistics of its own puts (W + P)^-1 P A and (W + P)^-1 (P r + g) in place of A and r."""
    assert child.spread is not None
    rows = child.residual.rows
    heard = own.block(0, 0, rows, rows)
    algebra.copy(weighed, heard) if slope is None else algebra.multiply(weighed, heard, slope)
    algebra.copy(pull, own.column(rows))
    algebra.add_product(pull, heard, child.residual)
    precision = _precision(child.spread, own, scratch)
    precision.divide(weighed)
    precision.divide(pull)


def _slope(hearing: Hearing, change: Term, rows: Size, size: Size, scratch: Scratch) -> Matrix | None:
    """None for the identity. Unless it is at hand, each column is the change for one unit direction."""
    matrices, direction = hearing.evaluator.matrices, hearing.conjugacy.direction
    match change:
        case Op(name="matrix_scalar", operands=(inner,)):
            change = inner
        case Op(name="matrix_entry", operands=(inner, Const(), Const())) if inner.type.rows == inner.type.columns == 1:
            change = inner
    match change:
        case Op(name="matrix_multiply", operands=(left, right)) if right == direction:
            return Matrix.sized(matrices.pending(left).finish(scratch), rows, size)
        case Op(name="matrix_multiply", operands=(Op(name="matrix_transpose", operands=(left,)), right)):
            if left == direction and right.type.columns == 1:
                return Matrix.sized(matrices.pending(right).finish(scratch).transposed, rows, size)
    if change == direction:
        return None
    slope, unit = scratch.matrix(rows, size), scratch.block(size, 1)
    algebra.copy(unit, filled(size, 1, 0))
    hearing.evaluator.bind(direction, Val.of(direction.type, Int(unit.word)))
    for column in span(0, Int(size)):
        unit[column], own = 1, Scratch()
        result = matrices.pending(change).finish(own)
        algebra.copy(slope.column(column), result if change.type == MATRIX else filled(1, 1, result))
        own.end()
        unit[column] = 0
    return slope
