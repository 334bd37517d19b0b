"""Emit the value of a term."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

from blogllvm_rt import arithmetic, strings
from blogllvm_rt.faults import CULPRIT, check_depth, check_stop
from blogllvm_rt.matrices import interning
from blogllvm_rt.staging import Bool, Cell, Function, Int, Real, Var, located, only_if, region, ret, when
from blogllvm_rt.staging.maths import is_finite

from ...analysis import Facts
from ...analysis.dependencies import generated
from ...analysis.rounding import is_never_zero
from ...core.model import Family, FixedFunction
from ...core.terms import Aggregate, Call, Case, Const, If, Let, Local, Op, Origin, Read, Term
from ...library.operations import OPERATIONS
from ...library.types import MATRIX, REAL, STRING, Type
from ..culprits import blame
from ..matrices.expressions import Matrices, is_matrix_operation
from ..values import Val, Word, any_null, bound_to, same_word, word_kind
from . import sets
from .access import Access, Parts, Trouble, call_naming, naming_at
from .branching import branch, is_speculative, select_arm
from .data import DataTable

_CALL_FAILED = Cell(Int, "fault.in_call")


class Evaluator:
    def __init__(self, facts: Facts, access: Access, name: str, trouble: Trouble) -> None:
        self.facts, self.model, self.access, self.name, self.trouble = facts, facts.model, access, name, trouble
        self._locals: dict[Local, Val] = {}
        self.matrices = Matrices(self)

    def bind(self, local: Local, value: Val) -> None:
        self._locals[local] = value

    def bind_all(self, bindings: Mapping[Local, Val]) -> None:
        self._locals.update(bindings)

    def value(self, term: Term) -> Val:
        with located(getattr(term, "span", None)):
            return self._value(term)

    def _value(self, term: Term) -> Val:
        match term:
            case Const():
                return Val.constant(term.type, term.value)
            case Local():
                return self._locals[term]
            case Let():
                self.bind(term.local, self.value(term.value))
                return self.value(term.body)
            case Read():
                return self.access.read(term, self.values(term.arguments), self.trouble)
            case Origin():
                subject = self.value(term.subject)
                if not generated(self.model, subject.type):
                    return Val.constant(term.type, None)
                return self.access.origin(term, subject)
            case Call():
                return self._call(term, self.values(term.arguments))
            case Op() if is_matrix_operation(term):
                return self.matrices.value(term)
            case Op() if term.type == STRING:
                return self._string(term, self.values(term.operands))
            case Op():
                return self._operation(term, self.values(term.operands))
            case If() if is_speculative(self, [term]):
                return select_arm(self, term, self.value)
            case If() | Case():
                join = Join(term.type, self.name)
                branch(self, term, lambda arm: join.give(self.value(arm)))
                return join.value
            case Aggregate():
                return self.access.total(term) or sets.aggregate(self, term)
        raise TypeError(f"a distribution stands only at the end of a tree: {term}")

    def value_with(self, term: Term, bindings: Mapping[Local, Val] | None = None) -> Val:
        self.bind_all(bindings or {})
        return self.value(term)

    def values(self, terms: Sequence[Term]) -> list[Val]:
        return [self.value(term) for term in terms]

    def _operation(self, term: Op, operands: list[Val]) -> Val:
        match term.name:
            case "equal" if term.operands[0].type == MATRIX and all(each.null.known is not True for each in operands):
                return Val.truth(interning.are_equal(operands[0].whole, operands[1].whole))
            case "equal":
                return Val.truth(same_word(operands[0].word, operands[1].word))
            case "holds":
                return Val.truth(operands[0].is_true)
            case "negation":
                return Val.truth(~operands[0].is_true)
            case "ordinal":
                return Val.of(term.type, operands[0].word).null_if(operands[0].null)
        null, complaint = any_null(operands), OPERATIONS[term.name].fault
        result = getattr(arithmetic, term.name)(*(operand.word for operand in operands))
        if complaint is not None:
            result, failed = result
            overflowed = partial(self._overflowed, term, operands) if term.type == REAL else None
            self.trouble.fail_if(failed & ~null, (complaint,), term.span, overflowed=overflowed)
        return (Val.truth(result) if isinstance(result, Bool) else Val.of(term.type, result)).null_if(null)

    def _string(self, term: Op, operands: list[Val]) -> Val:
        null, result = any_null(operands), Var(Val.constant(STRING, None).word, term.name)
        with only_if(~null, "given"):
            strings.prepare(self.model.pool.strings)
            result.value = getattr(strings, term.name)(*(operand.word for operand in operands))
        return Val(STRING, result.value, null)

    def is_out_of_reach(self, term: Term, value: Val) -> Bool:
        """Whether a Real has become infinite, or zero though it cannot be."""
        if value.type != REAL:
            return Bool(False)
        return ~is_finite(Real(value.word)) | ((value.word == 0) & is_never_zero(self.facts, term))

    def _overflowed(self, term: Op, operands: list[Val]) -> Bool:
        result = Real(operands[0].word) > 0 if term.name == "power" else Bool(False)
        for operand, value in zip(term.operands, operands, strict=True):
            result |= self.is_out_of_reach(operand, value)
        return result

    def _call(self, term: Call, arguments: list[Val]) -> Val:
        function = self.model.functions[term.function]
        if function.rows is not None:
            table, words, null = DataTable.of(function.rows), [a.whole for a in arguments], any_null(arguments)
            inside, what = table.has(words), ("the data has no value for ", *call_naming(function.name, arguments))
            self.trouble.fail_if(~inside & ~null, what, term.span)
            nullable = self.facts.ranges.function(function.name).value.null or null.known is not False
            return Val.of(term.type, table.at(words, inside if nullable else Bool(True)), nullable)
        parameters = [(local.name, word_kind(local.type)) for local in function.parameters]
        body = partial(_emit_function, self.facts, self.access, function)
        result = Var(Val.constant(term.type, None).word, function.name)
        with only_if(~any_null(arguments), "call"):
            native = Function(f"fixed.{function.name}", parameters, word_kind(term.type), body)
            self.matrices.note_call()
            caller = CULPRIT.value
            result.value = native(*(argument.word for argument in arguments))
            CULPRIT.value = caller
            with when(_CALL_FAILED.value != 0, "call.failed", rare=True):
                _CALL_FAILED.value = 0
                self.trouble.leave()
        nullable = self.facts.ranges.function(function.name).value.null or any(a.nullable for a in arguments)
        return Val.of(term.type, result.value, nullable)


class Join:
    """One value that several branches give."""

    def __init__(self, type: Type, name: str) -> None:
        self._type, self._nullable = type, False
        self._word = Var(Val.constant(type, None).word, name)

    def give(self, value: Val) -> None:
        self._word.value = value.word
        self._nullable |= value.nullable

    @property
    def value(self) -> Val:
        return Val.of(self._type, self._word.value, self._nullable)


@contextmanager
def evaluating(
    facts: Facts, access: Access, name: str, subject: Parts, failed: Callable[[], None]
) -> Iterator[Evaluator]:
    """Emit terms. If one fails, its fault is deferred, the rest of the block is skipped, and `failed` runs."""
    marks = [(stack.size, stack.size.value) for stack in sets.SCRATCH]
    with region(name) as whole:
        with region("evaluate") as attempt:
            trouble = Trouble(subject, attempt.leave)
            evaluator = Evaluator(facts, access, name, trouble)
            yield evaluator
            evaluator.matrices.end()
            whole.leave()
        if trouble.is_possible:
            for size, mark in marks:
                size.value = mark
            failed()


@contextmanager
def evaluating_variable(
    facts: Facts, access: Access, family: Family, words: Sequence[Word], failed: Callable[[], None]
) -> Iterator[Evaluator]:
    """The same within the tree of one variable, whose arguments are bound."""
    with evaluating(facts, access, family.name, naming_at(family, words), failed) as evaluator:
        evaluator.bind_all(bound_to(family.parameters, words))
        yield evaluator


def _emit_function(facts: Facts, access: Access, function: FixedFunction, *words: Word) -> Word:
    blame(function)
    check_depth()
    check_stop()
    arguments = bound_to(function.parameters, words)
    subject = call_naming(function.name, [*arguments.values()])

    def failed() -> None:
        _CALL_FAILED.value = 1

    with evaluating(facts, access, function.name, subject, failed) as evaluator:
        evaluator.bind_all(arguments)
        ret(evaluator.value(function.body).word)
    return Val.constant(function.type, None).word
