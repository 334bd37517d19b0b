"""Emit matrix expressions.

An expression is emitted in two steps. First all that it reads is evaluated, in order. Then, unless one of those was
null, its operations run on views, and no result gets a word unless something outside the expression needs one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from blogllvm_rt.matrices import algebra, heap, interning
from blogllvm_rt.matrices.heap import Scratch
from blogllvm_rt.matrices.views import Matrix
from blogllvm_rt.staging import Bool, Int, Real, Var, only_if

from ...core.terms import Let, Op, Term
from ...library.operations import OPERATIONS
from ...library.types import MATRIX
from ..values import Val
from .collection import has_matrices
from .operations import Operations

if TYPE_CHECKING:
    from ..evaluation.terms import Evaluator

T = TypeVar("T")


@dataclass(frozen=True)
class Pending(Generic[T]):
    """What is left to emit of an expression, in a place where `null` is false."""

    null: Bool
    finish: Callable[[Scratch], T]


def is_matrix_operation(term: Op) -> bool:
    return OPERATIONS[term.name].shape is not None


def lasting(value: Val) -> Val:
    """The value, with a word that outlives its evaluation and is the same for equal matrices."""
    if value.type != MATRIX or value.word.known is not None:
        return value
    return Val(value.type, interning.kept(value.whole), value.null)


class Matrices:
    """The matrices of one evaluation."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self._scratch = Scratch() if has_matrices(evaluator.model) else None  # for results that have words

    def note_call(self) -> None:
        """A fixed function leaves its temporaries to its caller."""
        if self._scratch is not None:
            self._scratch.is_used = True

    def end(self) -> None:
        if self._scratch is not None:
            self._scratch.end()

    def pending(self, term: Term) -> Pending[Any]:
        """A Matrix for a matrix, and the word of anything else."""
        if isinstance(term, Let) and term.type == MATRIX:
            self.evaluator.bind(term.local, self.evaluator.value(term.value))
            return self.pending(term.body)
        if isinstance(term, Op) and term.type == MATRIX:
            return self._operation(term)
        value = self.evaluator.value(term)
        if term.type != MATRIX:
            return Pending(value.null, lambda _: value.word)
        return Pending(value.null, lambda _: heap.view(value.whole, term.type.rows, term.type.columns))

    def value(self, term: Op) -> Val:
        pending, result = self._operation(term), Var(Val.constant(term.type, None).word, term.name)
        with only_if(~pending.null, "given"):
            if term.type == MATRIX:
                assert self._scratch is not None
                result.value = _word(pending.finish(self._scratch), self._scratch)
            else:
                scratch = Scratch()
                result.value = number = pending.finish(scratch)
                scratch.end()
                if isinstance(number, Real):
                    what = ("the result is not a number",)
                    self.evaluator.trouble.fail_if(number.is_nan(), what, term.span, overflowed=lambda: Bool(True))
        return Val(term.type, result.value, pending.null)

    def _operation(self, term: Op) -> Pending[Any]:
        operands = [self.pending(operand) for operand in term.operands]

        def finish(scratch: Scratch) -> Any:
            given = [operand.finish(scratch) for operand in operands]
            return Operations(self.evaluator, term, scratch).apply(given)

        return Pending(either_null(*operands), finish)


def either_null(*operands: Pending[Any]) -> Bool:
    null = Bool(False)
    for operand in operands:
        null |= operand.null
    return null


def _word(matrix: Matrix, scratch: Scratch) -> Int:
    stored = scratch.block(matrix.rows, matrix.columns)
    algebra.copy(stored, matrix)
    return heap.seal(stored)
