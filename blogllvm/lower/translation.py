"""Typed expressions to core terms, form for form. Simplification then folds them and bounds their binders."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from ..core.model import Family, FixedFunction, Role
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
from ..core.traversal import walk
from ..library.types import BOOLEAN, INTEGER, MATRIX, REAL, TIMESTEP, Constant, Type, erased
from ..typecheck import typed
from .knowledge import FALSE, NOWHERE, TRUE, Knowledge, integer, null

_MOST_SHARED = 16  # each is one more level of nesting

# A Timestep term or the number of an observed set, and the position of the first mention that lies within it.
Mention = tuple[Term | int, int]


def names_family(evidence: int) -> str:
    return f"names.{evidence + 1}"


class Translator:
    def __init__(self, model: typed.Model, known: Knowledge) -> None:
        self.model, self.known = model, known
        self.counts: list[Family] = []  # a helper for each Integer distribution that gives a Real variable its value
        self.mentions: list[Mention] = []  # in what has been translated, each after those within it
        self._locals: dict[typed.Variable, Local] = {}
        self._owner: tuple[str, tuple[Local, ...], tuple[int, ...]] = ("", (), ())  # the family under way

    def family(self, entry: typed.RandomFunction | typed.NumberStatement) -> Family:
        parameters = self._parameters(entry.parameters)
        times = tuple(position for position, variable in enumerate(entry.parameters) if variable.type == TIMESTEP)
        self._owner = entry.name, parameters, times
        body = self.term(entry.body)
        if isinstance(entry, typed.RandomFunction):
            return Family(entry.name, Role.RANDOM, parameters, erased(entry.type), body, entry.span, times=times)
        generates, origins = entry.generates, entry.origins
        return Family(
            entry.name,
            Role.NUMBER,
            parameters,
            INTEGER,
            body,
            entry.span,
            generates=generates,
            origins=origins,
            times=times,
        )

    def function(self, entry: typed.FixedFunction) -> FixedFunction:
        parameters = self._parameters(entry.parameters)
        return FixedFunction(entry.name, parameters, erased(entry.type), self.term(entry.body), entry.span)

    def names(self, evidence: int) -> Family:
        """Name `i` is a uniform choice among the members that names 0 to `i - 1` have not taken."""
        entry, name = self.model.set_evidence[evidence], names_family(evidence)
        members, span, index = self.members(entry.members), entry.span, self.known.fresh(INTEGER, "i")
        type_ = members.element.type
        is_new = self._none_before(index, lambda j: Read(type_, name, (j,), span), members.element)
        condition = _all([members.condition, is_new]) if len(entry.names) > 1 else members.condition
        body = Choice(type_, Multiset(members.binders, condition, members.element), span)
        return Family(name, Role.HELPER, (index,), type_, body, span)

    def term(self, node: typed.Expression) -> Term:
        first_inner, term = len(self.mentions), self._term(node)
        if node.type is TIMESTEP:
            self.mentions.append((term, first_inner))
        return term

    def _term(self, node: typed.Expression) -> Term:
        type_, span = erased(node.type), node.span
        match node:
            case typed.Literal():
                return self.known.constant(type_, node.value)
            case typed.Variable():
                return self._locals[node]
            case typed.SetName():
                self.mentions.append((node.evidence, len(self.mentions)))
                return Read(type_, names_family(node.evidence), (integer(node.position),), span)
            case typed.Apply():
                function, arguments = self.model.functions[node.function], self._terms(node.arguments)
                if isinstance(function, typed.OriginFunction):
                    return Origin(type_, node.function, arguments[0])
                kind = Read if isinstance(function, typed.RandomFunction) else Call
                return kind(type_, node.function, arguments, span)
            case typed.Operation(_, "ordinal", (operand,)) if operand.type == TIMESTEP:
                return self.term(operand)
            case typed.Operation(_, "timestep", (operand,)):
                return self._from_zero(self.term(operand))
            case typed.Operation():
                return Op(type_, node.name, self._terms(node.operands), span)
            case typed.Connective():
                operands = self._terms(node.operands)
                if node.operator == "=>":
                    return _any([_not(operands[0]), operands[1]])
                return _all(operands) if node.operator == "&" else _any(operands)
            case typed.Quantifier():
                return self._quantifier(node)
            case typed.If():
                arms = tuple([(self.term(condition), self.term(value)) for condition, value in node.arms])
                otherwise = _default(type_) if node.otherwise is None else self.term(node.otherwise)
                return If(type_, arms, otherwise, _default(type_))
            case typed.Case():
                return self._case(node)
            case typed.Aggregate():
                shared: list[tuple[Local, Term]] = []
                members = self.members(node.members, shared, repeats_matter=node.kind not in ("min", "max"))
                return _within(shared, Aggregate(type_, node.kind, members, span))
            case typed.Draw():
                return self._draw(node)
            case typed.Categorical():
                return Categorical(type_, self._terms(node.values), self._terms(node.weights), span)
            case typed.UniformChoice():
                listed = _constants(node.members.elements) if isinstance(node.members, typed.ExplicitSet) else None
                if listed:
                    values = tuple(self.known.constant(type_, value) for value in dict.fromkeys(listed))
                    return Categorical(type_, values, (Const(REAL, 1.0),) * len(values), span)
                members = self.members(node.members)
                return Choice(type_, replace(members, weight=self.term(node.weight) if node.weight else None), span)

    def members(
        self, node: typed.Set, shared: list[tuple[Local, Term]] | None = None, *, repeats_matter: bool = True
    ) -> Multiset:
        """Dropping repeats writes each element three times, which compounds in nested sets. With `shared`, the
        elements that hold sets are added to it, for the caller to bind.
        """
        if isinstance(node, typed.Comprehension):
            binders = tuple(Binder(self._bind(variable)) for variable in node.variables)
            condition = TRUE if node.condition is None else self.term(node.condition)
            starts = self._starts(node.variables)
            return Multiset(binders, _all([*starts, condition]) if starts else condition, self.term(node.element))
        listed, type_ = _constants(node.elements), erased(node.type)
        elements: list[Term] = [self.known.constant(type_, value) for value in dict.fromkeys(listed or ())]
        elements += self._terms(node.elements) if listed is None else ()
        for position, term in enumerate(elements):
            if shared is not None and len(shared) < _MOST_SHARED and any(isinstance(t, Aggregate) for t in walk(term)):
                elements[position] = local = self.known.fresh(term.type, "member", nullable=True)
                shared.append((local, term))
        arms = tuple(((position,), element) for position, element in enumerate(elements))

        def element(position: Term) -> Term:
            return Case(type_, (position,), arms[:-1], arms[-1][1]) if arms else null(type_)

        index = self.known.fresh(INTEGER, "i")
        may_repeat = repeats_matter and listed is None and len(arms) > 1
        condition = self._none_before(index, element, element(index)) if may_repeat else TRUE
        return Multiset((Binder(index, (integer(0), integer(len(arms) - 1))),), condition, element(index))

    def _terms(self, nodes: Sequence[typed.Expression]) -> tuple[Term, ...]:
        return tuple([self.term(node) for node in nodes])

    def _bind(self, variable: typed.Variable) -> Local:
        local = self._locals[variable] = self.known.fresh(erased(variable.type), variable.name)
        return local

    def _parameters(self, variables: Sequence[typed.Variable]) -> tuple[Local, ...]:
        parameters = tuple(map(self._bind, variables))
        self.known.timesteps.update(self._locals[variable].uid for variable in variables if variable.type == TIMESTEP)
        return parameters

    def _starts(self, variables: Sequence[typed.Variable]) -> list[Term]:
        """For each of a set's variables that is a Timestep, the test that it is not before `@0`."""
        steps = [self._locals[variable] for variable in variables if variable.type == TIMESTEP]
        self.known.stepping.update(local.uid for local in steps)
        return [Op(BOOLEAN, "int_at_least", (local, integer(0)), NOWHERE) for local in steps]

    def _from_zero(self, result: Term) -> Term:
        """The result of arithmetic on a Timestep, or null if it is negative."""
        time, least = self.known.fresh(INTEGER, "t", nullable=True), integer(0)
        value: Term = result
        checked: Term = time
        match result:
            case Op(_, "int_subtract", (start, Const() as least)):
                value, checked = start, replace(result, operands=(time, least))
            case Op(_, name, (_, Const(_, int(amount)))) if amount >= 0 or name == "int_remainder":
                return result
        is_early = Op(BOOLEAN, "int_less", (time, least), NOWHERE)
        return Let(INTEGER, time, value, If(INTEGER, ((is_early, null(INTEGER)),), checked, null(INTEGER)))

    def _none_before(self, index: Local, item: Callable[[Term], Term], value: Term) -> Term:
        """Whether `value` differs from `item(j)` for every j from 0 to `index - 1`."""
        earlier = self.known.fresh(INTEGER, "j")
        binder = Binder(earlier, (integer(0), Op(INTEGER, "int_subtract", (index, integer(1)), NOWHERE)))
        same = Op(BOOLEAN, "equal", (item(earlier), value), NOWHERE)
        return _not(Aggregate(BOOLEAN, "any", Multiset((binder,), same, TRUE), NOWHERE))

    def _quantifier(self, node: typed.Quantifier) -> Term:
        """A run of like quantifiers is one set, so that the innermost body can bound all of their variables."""
        variables = []
        body: typed.Expression = node
        while isinstance(body, typed.Quantifier) and body.kind == node.kind:
            variables.append(body.variable)
            body = body.body
        binders = tuple(Binder(self._bind(variable)) for variable in variables)
        witness = self.term(body) if node.kind == "exists" else _not(self.term(body))
        if starts := self._starts(variables):
            witness = _all([*starts, witness])
        found = Aggregate(BOOLEAN, "any", Multiset(binders, witness, TRUE), node.span)
        return found if node.kind == "exists" else _not(found)

    def _case(self, node: typed.Case) -> Term:
        keys, type_, span = self._terms(node.keys), erased(node.type), node.span
        default = null(type_) if node.null_by_default else _default(type_)
        patterns = [_constants(pattern) for pattern, _ in node.arms]
        if None not in patterns and all(key.type not in (REAL, MATRIX) for key in keys):
            table: dict[tuple[Constant, ...], Term] = {}
            for constants, (_, value) in zip(patterns, node.arms, strict=True):
                if constants is not None and None not in constants and constants not in table:
                    table[constants] = self.term(value)
            return Case(type_, keys, tuple(table.items()), default)
        names = [self.known.fresh(key.type, "key", nullable=True) for key in keys]
        arms: list[tuple[Term, Term]] = [(Op(BOOLEAN, "equal", (key, null(key.type)), span), default) for key in names]
        for pattern, value in node.arms:
            tests = [Op(BOOLEAN, "equal", pair, span) for pair in zip(names, self._terms(pattern), strict=True)]
            arms.append((_all(tests), self.term(value)))
        return _within(list(zip(names, keys, strict=True)), If(type_, tuple(arms), default, default))

    def _draw(self, node: typed.Draw) -> Term:
        parameters, result = self._terms(node.parameters), node.distribution.result
        if (node.type, result) != (REAL, INTEGER):
            return Draw(erased(node.type), node.distribution, parameters, node.span)
        owner, arguments, times = self._owner
        name, body = f"{owner}.{len(self.counts) + 1}", Draw(INTEGER, node.distribution, parameters, node.span)
        self.counts.append(Family(name, Role.HELPER, arguments, INTEGER, body, node.span, times=times))
        return Op(REAL, "to_real", (Read(INTEGER, name, arguments, node.span),), node.span)


def _constants(nodes: Sequence[typed.Expression]) -> tuple[Constant, ...] | None:
    values = tuple(node.value for node in nodes if isinstance(node, typed.Literal))
    return values if len(values) == len(nodes) else None


def _within(bindings: Sequence[tuple[Local, Term]], body: Term) -> Term:
    for local, value in reversed(bindings):
        body = Let(body.type, local, value, body)
    return body


def _default(type_: Type) -> Const:
    return FALSE if type_ == BOOLEAN else null(type_)


def _not(term: Term) -> Term:
    return Op(BOOLEAN, "negation", (term,), NOWHERE)


def _holds(term: Term) -> Term:
    return Op(BOOLEAN, "holds", (term,), NOWHERE)


def _all(terms: Sequence[Term]) -> Term:
    return If(BOOLEAN, tuple((_not(term), FALSE) for term in terms[:-1]), _holds(terms[-1]), FALSE)


def _any(terms: Sequence[Term]) -> Term:
    return If(BOOLEAN, tuple((_holds(term), TRUE) for term in terms[:-1]), _holds(terms[-1]), FALSE)
