"""Rebuilds a term from the bottom up: substitutes, inlines, folds, and gives every binding a new variable."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from ..core.terms import (
    Aggregate,
    Binder,
    Call,
    Case,
    Categorical,
    Choice,
    Const,
    Draw,
    If,
    Let,
    Local,
    Multiset,
    Op,
    Origin,
    Read,
    Term,
)  # fmt: skip
from ..core.traversal import is_null, is_within, map_binder, walk
from ..library.operations import CONSTANT_OPERATIONS, OPERATIONS
from ..library.types import BOOLEAN, INTEGER, MATRIX, REAL, Kind
from ..source import Span
from . import bounds, floors, matrices
from .evaluation import Evaluator
from .folding import Arm, Folder, is_strict_in, narrowed
from .knowledge import FALSE, Knowledge, integer, null
from .parameters import check_leaf

Substitution = Mapping[int, Term]

_LARGEST_REPEATED_ARGUMENT = 6  # nodes; a larger one is bound by a Let
_MOST_LISTED_WEIGHTS = 64  # of a constant Discrete that becomes a Categorical
_ONLY_OF_CONSTANTS = frozenset(entry.name for entry in CONSTANT_OPERATIONS)


class Simplifier(Folder):
    def __init__(self, known: Knowledge) -> None:
        super().__init__(known)
        self.evaluator = Evaluator(known)
        self.inlined: dict[str, tuple[tuple[Local, ...], Term]] = {}  # the parameters and body of each such function
        self.pinned: dict[str, int] = {}  # for a family of names that are pinned, the constant of the first
        self.folds_data = False  # only evidence needs the values, which elsewhere would find their way into the IR
        self.taken_as_null: set[str] = set()  # matrices whose shapes are being inferred
        self._floors: floors.Floors = {}

    def substitute(self, term: Term, substitution: Substitution) -> Term:
        """For a term that has been simplified before."""
        previous, self.as_written = self.as_written, False
        result = self.simplify(term, substitution)
        self.as_written = previous
        return result

    @contextmanager
    def folding_data(self) -> Iterator[None]:
        previous, self.folds_data = self.folds_data, True
        yield
        self.folds_data = previous

    def specialise(self, parameters: Sequence[Local], body: Term, arguments: Sequence[Term]) -> Term:
        """The body for these arguments, which must not be null."""
        return self.substitute(body, {p.uid: argument for p, argument in zip(parameters, arguments, strict=True)})

    def simplify(self, term: Term, given: Substitution) -> Term:
        match term:
            case Const():
                return term
            case Local():
                return given.get(term.uid, term)
            case Read() | Call():
                return self._application(term, self._each(term.arguments, given))
            case Op():
                return self._operation(term, self._each(term.operands, given))
            case Origin():
                return self._origin(term, self.simplify(term.subject, given))
            case Let():
                value = self.simplify(term.value, given)
                stand_in = self._stand_in(term.local, value)
                body = self.simplify(term.body, {**given, term.local.uid: stand_in})
                return self._bound(stand_in, value, body)
            case If():
                return self._if(term, given)
            case Case():
                found = self._each(term.keys, given)
                values = tuple(key.value for key in found if isinstance(key, Const))
                if len(values) == len(found):
                    return self.simplify(self.evaluator.arm(term, values), given)
                keys, rows = narrowed(found, term.arms)
                rows = [(pattern, self.simplify(value, given)) for pattern, value in rows]
                return self.case(term.type, keys, rows, self.simplify(term.otherwise, given))
            case Aggregate():
                return self._aggregate(term, self.members(term.members, given, term.span))
            case Choice():
                members = self.members(term.members, given, term.span)
                if members.condition == FALSE:
                    return null(term.type)
                return self._listed_choice(members, term.span) or Choice(members.element.type, members, term.span)
            case Draw():
                return self._draw(term, self._each(term.parameters, given))
            case Categorical():
                weights, options = self._each(term.weights, given), self._each(term.values, given)
                return self._leaf(
                    Categorical(matrices.joined(term.type, options), options, weights, term.span), weights
                )

    def members(self, members: Multiset, given: Substitution, span: Span) -> Multiset:
        renamed = {b.local.uid: self.known.fresh(b.local.type, b.local.name) for b in members.binders}
        inner = {**given, **renamed}
        self.known.stepping.update(local.uid for uid, local in renamed.items() if uid in self.known.stepping)
        binders = tuple(
            map_binder(b, renamed[b.local.uid], lambda end: self.simplify(end, inner)) for b in members.binders
        )
        condition = self.holds(self.simplify(members.condition, inner))
        if condition == FALSE:
            empty = Binder(self.known.fresh(INTEGER, "i"), (integer(0), integer(-1)))
            return Multiset((empty,), FALSE, null(members.element.type))
        if self.as_written:
            binders = bounds.bounded(self, binders, condition, span)
        outer, self._floors = self._floors, self._given(condition, True)
        element, weight = self.simplify(members.element, inner), members.weight and self.simplify(members.weight, inner)
        self._floors = outer
        return Multiset(binders, condition, element, weight)

    def _given(self, condition: Term, truth: bool) -> floors.Floors:
        if not (self.known.timesteps or self.known.stepping):
            return self._floors
        return floors.raised(self.known, self._floors, self.facts(condition, truth))

    def _each(self, terms: Sequence[Term], given: Substitution) -> tuple[Term, ...]:
        return tuple([self.simplify(term, given) for term in terms])

    def _operation(self, term: Op, operands: Sequence[Term]) -> Term:
        if term.name == "int_less" and isinstance(local := operands[0], Local) and isinstance(operands[1], Const):
            least, bound = floors.floor(self.known, self._floors, local), operands[1].value
            if least is not None and bound is not None and least >= bound:
                return FALSE
        result = self.op(term.name, operands, term.span)
        if not (self.as_written and isinstance(result, Op)):
            return result
        if all(isinstance(operand, Const) for operand in operands):
            self.known.error(OPERATIONS[term.name].fault or "this cannot be computed", term.span)
        elif term.name in _ONLY_OF_CONSTANTS:
            self.known.error("this is computed when the model is compiled, so it takes only constants", term.span)
        return result

    def _origin(self, term: Origin, subject: Term) -> Term:
        if isinstance(subject, Const) and (
            subject.value is None or subject.value < len(self.known.distinct[subject.type])
        ):
            return null(term.type)
        if not any(term.function in statement.origins for statement in self.known.statements[subject.type]):
            return null(term.type)
        return Origin(term.type, term.function, subject)

    def _if(self, term: If, given: Substitution) -> Term:
        """Arms that cannot be reached are not looked at, so that `if N > 0 then 1 / N` is no error."""
        arms: list[Arm] = []
        outer = self._floors
        for test, value in term.arms:
            condition = self.simplify(test, given)
            if not isinstance(condition, Const):
                passed, self._floors = self._given(condition, False), self._given(condition, True)
                arms.append((condition, self.simplify(value, given)))
                self._floors = passed
            elif condition.value is not False:
                otherwise = self.simplify(value, given) if condition.value else term.on_null
                break
        else:
            otherwise = self.simplify(term.otherwise, given)
        self._floors = outer
        return self.branch(term.type, arms, otherwise, term.on_null)

    def _application(self, term: Read | Call, arguments: tuple[Term, ...]) -> Term:
        name = term.family if isinstance(term, Read) else term.function
        if any(map(is_null, arguments)) or name in self.taken_as_null:
            return null(term.type)
        for position, argument in enumerate(arguments):
            match argument:
                # The test that a step back does not pass `@0` is taken outside, to leave a plain shift.
                case If(_, ((Op(_, "int_less", (Local(), Const())) as test, Const(_, None)),), step, Const(_, None)):
                    inner = self._application(term, (*arguments[:position], step, *arguments[position + 1 :]))
                    return self.branch(term.type, [(test, null(term.type))], inner, null(term.type))
        if name in self.pinned:
            (index,) = arguments
            assert isinstance(index, Const) and index.value is not None
            return Const(term.type, self.pinned[name] + index.value)
        if name in self.inlined:
            return self._inline(*self.inlined[name], arguments)
        type_ = self.known.shapes.get(name, term.type)
        if isinstance(term, Read):
            return Read(type_, name, arguments, term.span)
        call = Call(type_, name, arguments, term.span)
        if name in self.known.functions and self.known.functions[name].rows is not None and not self.folds_data:
            return call
        return (all(isinstance(argument, Const) for argument in arguments) and self.evaluator.constant(call)) or call

    def _inline(self, parameters: Sequence[Local], body: Term, arguments: Sequence[Term]) -> Term:
        stand_ins = [self._stand_in(parameter, value) for parameter, value in zip(parameters, arguments, strict=True)]
        is_strict = len(parameters) == 1 and is_strict_in(body, parameters[0])
        result = self.specialise(parameters, body, stand_ins)
        result = self.unless_null(() if is_strict else stand_ins, result, null(body.type))
        for stand_in, value in reversed(list(zip(stand_ins, arguments, strict=True))):
            result = self._bound(stand_in, value, result)
        return result

    def _stand_in(self, local: Local, value: Term) -> Term:
        """The value itself if it is cheap to repeat, which lets analysis see it; else a variable for it."""
        is_small = is_within(value, _LARGEST_REPEATED_ARGUMENT)
        if is_small and not any(
            isinstance(node, Aggregate | Call | Case | If | Let) or _is_matrix_work(node) for node in walk(value)
        ):
            return value
        return self.known.fresh(value.type, local.name, nullable=self.known.may_be_null(value))

    def _bound(self, stand_in: Term, value: Term, body: Term) -> Term:
        return self.let(stand_in, value, body) if stand_in is not value and isinstance(stand_in, Local) else body

    def _aggregate(self, term: Aggregate, members: Multiset) -> Term:
        if term.kind in ("size", "any"):
            members = Multiset(members.binders, members.condition, Const(BOOLEAN, True))
        aggregate = Aggregate(matrices.joined(term.type, [members.element]), term.kind, members, term.span)
        return self.evaluator.constant(aggregate) or aggregate

    def _draw(self, term: Draw, parameters: tuple[Term, ...]) -> Term:
        distribution, span = term.distribution, term.span
        if distribution.shape is None or any(map(is_null, parameters)):
            return self._leaf(Draw(term.type, distribution, parameters, span), parameters)
        type_ = matrices.checked(self, distribution.shape, parameters, term.type, span)
        if type_ is None:
            return null(term.type)
        leaf, first = self._leaf(Draw(type_, distribution, parameters, span), parameters), parameters[0]
        if distribution.name != "Discrete" or not isinstance(first, Const):
            return leaf
        weights = self.known.pool.contents(first.value, MATRIX).ravel()
        if not 0 < len(weights) <= _MOST_LISTED_WEIGHTS or self.known.error_count:
            return leaf
        values = tuple(map(integer, range(len(weights))))
        return Categorical(INTEGER, values, tuple(Const(REAL, float(weight)) for weight in weights), span)

    def _listed_choice(self, members: Multiset, span: Span) -> Term | None:
        """A choice by fixed weights among named objects is a table, where a value is weighed in one step."""
        local = members.binders[0].local
        count = self.known.value_count(local.type) if local.type.kind is Kind.OBJECT else None
        if members.weight is None or not count or len(members.binders) > 1 or members.element != local:
            return None
        share, weights = self.branch(REAL, [(members.condition, members.weight)], Const(REAL, 0.0), null(REAL)), []
        for index in range(count):
            if (weight := self.evaluator.constant(share, {local.uid: index})) is None:
                return None
            weights.append(weight)
        if not any(weight.value for weight in weights):
            return None  # an empty set gives null, and weights of zero a fault
        values = tuple(Const(local.type, index) for index in range(count))
        return self._leaf(Categorical(local.type, values, tuple(weights), span), weights)

    def _leaf(self, leaf: Draw | Categorical, parameters: Sequence[Term]) -> Term:
        if any(map(is_null, parameters)):
            return null(leaf.type)
        if self.as_written:
            check_leaf(self.known, leaf)
        return leaf


def _is_matrix_work(term: Term) -> bool:
    return isinstance(term, Op) and term.type == MATRIX
