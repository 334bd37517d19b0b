"""What lowering knows about the model so far, and the errors that it has found."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from ..core.model import FixedFunction
from ..core.terms import Aggregate, Call, Case, Categorical, Choice, Const, Draw, If, Let, Local, Op, Origin, Read, Term
from ..core.traversal import is_null
from ..errors import BlogError, Diagnostic
from ..library.operations import OPERATIONS
from ..library.types import BOOLEAN, INTEGER, TIMESTEP, Constant, Kind, Type
from ..source import Source, Span
from ..typecheck import typed

TRUE, FALSE = Const(BOOLEAN, True), Const(BOOLEAN, False)
NOWHERE = Span(Source("", ""), 0, 0)  # for the operations that lowering adds and that cannot fail


def null(type_: Type) -> Const:
    return Const(type_, None)


def integer(value: int) -> Const:
    return Const(INTEGER, value)


class Knowledge:
    def __init__(self, model: typed.Model) -> None:
        self.distinct = {entry.type: entry.distinct for entry in model.types.values()}
        self.statements: dict[Type, list[typed.NumberStatement]] = {type_: [] for type_ in self.distinct}
        for statement in model.number_statements:
            self.statements[statement.generates].append(statement)
        self.infinite = self._infinite_types()
        self.functions: dict[str, FixedFunction] = {}  # those lowered so far
        self.never_null: set[str] = set()  # families and fixed functions, given arguments that are not null
        self.pool = model.pool
        self.shapes: dict[str, Type] = {}  # of the families and fixed functions that are matrices
        self.loaded: dict[tuple[Source, str], Const] = {}  # by the model's file and the name that it gives
        self.timesteps: set[int] = set()  # the parameters that are Timesteps
        self.stepping: set[int] = set()  # and the variables of sets that are
        self.timestep_origins = {
            name
            for name, entry in model.functions.items()
            if isinstance(entry, typed.OriginFunction) and entry.type == TIMESTEP
        }
        self.warnings: dict[Diagnostic, None] = {}
        self._nullable_locals: set[int] = set()
        self._uids = itertools.count(1)
        self._errors: dict[Diagnostic, None] = {}

    def fresh(self, type_: Type, name: str, *, nullable: bool = False) -> Local:
        local = Local(type_, name, next(self._uids))
        if nullable:
            self._nullable_locals.add(local.uid)
        return local

    def constant(self, type_: Type, value: Constant) -> Const:
        return Const(self.pool.type_of(value, type_), value)

    def warn(self, message: str, span: Span) -> None:
        self.warnings[Diagnostic(message, span, None, "warning")] = None

    @property
    def error_count(self) -> int:
        return len(self._errors)

    @contextmanager
    def ignoring_errors(self) -> Iterator[None]:
        before = dict(self._errors), dict(self.warnings)
        yield
        self._errors, self.warnings = before

    def error(self, message: str, span: Span, hint: str | None = None) -> None:
        self._errors[Diagnostic(message, span, hint)] = None

    def stop_on_errors(self) -> None:
        if self._errors:
            raise BlogError(*sorted(self._errors, key=lambda e: (e.span.source.name, e.span.start) if e.span else ()))

    def value_count(self, type_: Type) -> int | None:
        """How many values it has besides null, if that is fixed and finite."""
        if type_ == BOOLEAN:
            return 2
        return len(self.distinct[type_]) if type_.kind is Kind.OBJECT and not self.statements[type_] else None

    def covers(self, keys: Sequence[Term], pattern_count: int) -> bool:
        """Whether that many distinct patterns match whatever the keys turn out to be."""
        counts = [self.value_count(key.type) or math.inf for key in keys]
        return math.prod(counts) == pattern_count and not self.any_may_be_null(keys)

    def any_may_be_null(self, terms: Iterable[Term]) -> bool:
        return any([self.may_be_null(term) for term in terms])  # noqa: C419  (a generator would use the C stack)

    def may_be_null(self, term: Term) -> bool:
        match term:
            case Const():
                return term.value is None
            case Local():
                return term.uid in self._nullable_locals
            case Op():
                return OPERATIONS[term.name].strict and self.any_may_be_null(term.operands)
            case Read(_, name, arguments) | Call(_, name, arguments):
                return name not in self.never_null or self.any_may_be_null(arguments)
            case Origin():
                subject = term.subject.type
                always_set = all(term.function in statement.origins for statement in self.statements[subject])
                return not always_set or bool(self.distinct[subject]) or self.may_be_null(term.subject)
            case Let():
                return self.may_be_null(term.body)
            case If():
                conditions = [condition for condition, _ in term.arms] if is_null(term.on_null) else []
                return self.any_may_be_null([term.otherwise, *(value for _, value in term.arms), *conditions])
            case Case():
                if self.may_be_null(term.otherwise) and not self.covers(term.keys, len(term.arms)):
                    return True
                return self.any_may_be_null(value for _, value in term.arms)
            case Aggregate():
                return term.kind not in ("size", "sum", "any")
            case Draw():
                return self.any_may_be_null(term.parameters)
            case Categorical():
                return self.any_may_be_null(term.values + term.weights)
            case Choice():
                members = term.members
                has_some = all(b.local.type == BOOLEAN or self.distinct.get(b.local.type) for b in members.binders)
                parts = [members.element, *([members.weight] if members.weight else [])]
                return not has_some or members.condition != TRUE or self.any_may_be_null(parts)

    def _infinite_types(self) -> set[Type]:
        """Integer, Timestep, and the types that have a number statement for every value of such a type."""
        infinite, count = {INTEGER, TIMESTEP}, 0
        while len(infinite) != count:
            count = len(infinite)
            for type_, statements in self.statements.items():
                if any(p.type in infinite for statement in statements for p in statement.parameters):
                    infinite.add(type_)
        return infinite
