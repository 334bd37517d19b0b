"""Emit the factor of a covariance from the form of its expression, which often spares building the matrix."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from blogllvm_rt.matrices import factors
from blogllvm_rt.matrices.factors import Spread
from blogllvm_rt.matrices.heap import Scratch
from blogllvm_rt.matrices.views import SMALL, Matrix, same
from blogllvm_rt.staging import Bool, Int, Real, Table, current_module
from blogllvm_rt.varying import nominal

from ...analysis.intervals import ANY, Range
from ...analysis.matrices import is_definite
from ...core.terms import Const, Op, Read, Term
from .expressions import Matrices, Pending, either_null
from .operations import Checks


def pending_spread(matrices: Matrices, term: Term, checks: Checks, what: str) -> Pending[Spread]:
    match term:
        case Const(value=int(position)) if constant := _constant(matrices, position):
            table, sizes, is_diagonal = constant
            rows = term.type.rows
            return Pending(
                Bool(False),
                lambda _: factors.tabulated_spread(
                    table, rows if rows is not None and nominal(rows) <= SMALL else sizes[0], is_diagonal=is_diagonal
                ),
            )
        case Op(name="matrix_scale", operands=(number, inner)) if _keeps_sign(matrices, number, inner):
            variance, spread = matrices.pending(number), pending_spread(matrices, inner, checks, what)
            return Pending(either_null(variance, spread), lambda s: spread.finish(s).scaled(variance.finish(s)))
        case Op(name="matrix_inverse", operands=(inner,)):
            spread = pending_spread(matrices, inner, checks, what)
            return Pending(spread.null, lambda s: spread.finish(s).inverted())
        case Op(name="matrix_diagonal", operands=(inner,)):
            entries = matrices.pending(inner)
            return Pending(
                entries.null, lambda s: factors.diagonal_spread(checks.vector(entries.finish(s), "the diagonal"), s)
            )
        case Op(name="matrix_identity", operands=(rows_term, columns_term)):
            ends = matrices.pending(rows_term), matrices.pending(columns_term)

            def identity(scratch: Scratch) -> Spread:
                rows, columns = (Int(end.finish(scratch)) for end in ends)
                checks.require(same(rows, columns), f"{what} must be square, but is ", rows, " by ", columns)
                return factors.identity_spread(checks.size(rows, 1)[0])

            return Pending(either_null(*ends), identity)
    square: Pending[Matrix] = matrices.pending(term)

    def factorised(scratch: Scratch) -> Spread:
        spread = factors.spread_of(checks.square(square.finish(scratch), what), scratch)
        return replace(spread, is_lasting=isinstance(term, Read))

    return Pending(square.null, factorised)


def known_range(matrices: Matrices, term: Term) -> Range:
    facts = matrices.evaluator.facts
    return facts.ranges.constant(term) if isinstance(term, Const) else facts.term_ranges.get(id(term), ANY)


def _keeps_sign(matrices: Matrices, number: Term, inner: Term) -> bool:
    """Whether the product is positive definite only if both parts are."""
    return known_range(matrices, number).low >= 0 or is_definite(known_range(matrices, inner))


def _constant(matrices: Matrices, position: int) -> tuple[Table[Real], Table[Int], bool] | None:
    """A constant's factor, its size, and whether it is diagonal. None unless it is positive definite."""

    def make() -> tuple[Table[Real], Table[Int], bool] | None:
        square = matrices.evaluator.model.pool.matrices[position]
        if (factor := factors.constant_factor(square)) is None:
            return None
        is_diagonal = np.count_nonzero(square) == len(square)
        return Table(Real, "covariance", factor), Table(Int, "covariance.size", [len(square)]), bool(is_diagonal)

    return current_module().once(("covariance", position), make)
