"""A core model written back as a typed one, form for form, so that the oracle can say what lowering made of it."""

import itertools

from blogllvm.core import terms as core
from blogllvm.core.model import Role
from blogllvm.library.types import BOOLEAN, Kind
from blogllvm.source import Source, Span
from blogllvm.typecheck import typed

SPAN = Span(Source("lowered", ""), 0, 0)


def operation(name, *operands):
    return typed.Operation(BOOLEAN, name, operands, SPAN)


def connective(operator, operands):
    return typed.Connective(BOOLEAN, operator, tuple(operands), SPAN)


class Raiser:
    def __init__(self, model):
        self.model = model

    def typed_model(self):
        """Its last query asks whether pinning broke its promise that the constants stand for different objects."""
        model, functions, numbers, evidence = self.model, {}, [], []
        for entry in model.types.values():
            for name, type_ in entry.origins.items():
                functions[name] = typed.OriginFunction(name, entry.type, type_, SPAN)
        for name, function in model.functions.items():
            parameters, body = self.definition(function)
            functions[name] = typed.FixedFunction(name, parameters, function.type, body, SPAN)
        for name, family in model.families.items():
            parameters, body = self.definition(family)
            if family.role is Role.NUMBER:
                numbers.append(typed.NumberStatement(name, family.generates, family.origins, parameters, body, SPAN))
            else:
                functions[name] = typed.RandomFunction(name, parameters, family.type, body, SPAN)
            for seen in family.observations:
                arguments = tuple(self.constant(p.type, a) for p, a in zip(parameters, seen.arguments, strict=True))
                subject = typed.Apply(family.type, name, arguments, SPAN)
                evidence.append(typed.Evidence(subject, self.constant(family.type, seen.value), SPAN))
        sets = []
        for pinned in model.pinned_sets:
            members = self.members(core.Multiset((pinned.binder,), pinned.condition, pinned.binder.local), {})
            sets.append(typed.SetEvidence(members, tuple(f"n{pinned.first + i}" for i in range(pinned.count)), SPAN))
        queries = [typed.Query(query.text, self.term(query.term, {}), SPAN) for query in model.queries]
        clashes = [
            operation("equal", self.constant(entry.type, first), self.constant(entry.type, second))
            for entry in model.types.values()
            for first, second in itertools.combinations(range(entry.named_count if entry.pinned else 0), 2)
        ]
        queries.append(typed.Query("clash", connective("|", clashes), SPAN))
        types = {name: typed.ObjectType(entry.type, entry.distinct, SPAN) for name, entry in model.types.items()}
        return typed.Model(types, functions, tuple(numbers), tuple(evidence), tuple(sets), tuple(queries), ())

    def definition(self, entry):
        scope = {local.uid: typed.Variable(local.type, local.name, SPAN) for local in entry.parameters}
        assert entry.body.type == entry.type
        return tuple(scope.values()), self.term(entry.body, scope)

    def constant(self, type_, value):
        if type_.kind is Kind.OBJECT and value is not None:
            for position, pinned in enumerate(self.model.pinned_sets):
                if pinned.binder.local.type == type_ and pinned.first <= value < pinned.first + pinned.count:
                    return typed.SetName(type_, position, value - pinned.first, SPAN)
        return typed.Literal(type_, value, SPAN)

    def term(self, term, scope):
        def each(terms):
            return tuple(self.term(item, scope) for item in terms)

        match term:
            case core.Multiset():
                return self.members(term, scope)
            case core.Const(type_, value):
                return self.constant(type_, value)
            case core.Local():
                return scope[term.uid]
            case core.Let(_, local, value, body):
                assert local.uid not in scope
                return self.term(body, scope | {local.uid: self.term(value, scope)})
            case core.Read(type_, name, arguments) | core.Call(type_, name, arguments):
                return typed.Apply(type_, name, each(arguments), SPAN)
            case core.Origin(type_, function, subject):
                return typed.Apply(type_, function, each([subject]), SPAN)
            case core.Op(type_, name, operands):
                return typed.Operation(type_, name, each(operands), SPAN)
            case core.If(type_, arms, otherwise, on_null):
                assert {otherwise.type, on_null.type, *(value.type for _, value in arms)} == {type_}
                raised = []
                for condition, value in map(each, arms):
                    is_null = operation("equal", condition, self.constant(BOOLEAN, None))
                    raised += [(is_null, self.term(on_null, scope)), (condition, value)]
                return typed.If(type_, tuple(raised), self.term(otherwise, scope), SPAN)
            case core.Case(type_, keys, arms, otherwise):
                assert {otherwise.type, *(value.type for _, value in arms)} == {type_}
                raised = []
                for pattern, value in arms:
                    pairs = zip(each(keys), pattern, strict=True)
                    tests = [operation("equal", key, self.constant(key.type, item)) for key, item in pairs]
                    raised.append((connective("&", tests), self.term(value, scope)))
                return typed.If(type_, tuple(raised), self.term(otherwise, scope), SPAN)
            case core.Aggregate(_, "any", members):
                size = typed.Aggregate(BOOLEAN, "size", self.members(members, scope), SPAN)
                return operation("int_greater", size, typed.Literal(size.type, 0, SPAN))
            case core.Aggregate(type_, kind, members):
                return typed.Aggregate(type_, kind, self.members(members, scope), SPAN)
            case core.Draw(type_, distribution, parameters):
                assert type_ in (distribution.result, BOOLEAN)
                return typed.Draw(type_, distribution, each(parameters), SPAN)
            case core.Categorical(type_, values, weights):
                return typed.Categorical(type_, each(values), each(weights), SPAN)
            case core.Choice(type_, members):
                return typed.UniformChoice(type_, self.members(members, scope), SPAN)

    def members(self, members, scope):
        """Bounds become tests ahead of the condition, so bounds that are too tight change the answer."""
        tests, variables, scope = [], [], dict(scope)
        for binder in members.binders:
            variable = typed.Variable(binder.local.type, binder.local.name, SPAN)
            limits = [(variable, *binder.bounds)] if binder.bounds else []
            for bound in binder.origins:
                limits.append((typed.Apply(bound.low.type, bound.function, (variable,), SPAN), bound.low, bound.high))
            for subject, low, high in limits:
                tests.append(operation("int_at_least" if high else "equal", subject, self.term(low, scope)))
                tests += [operation("int_at_most", subject, self.term(high, scope))] if high else []
            assert binder.local.uid not in scope
            scope[binder.local.uid] = variable
            variables.append(variable)
        condition = connective("&", [*tests, self.term(members.condition, scope)])
        element = self.term(members.element, scope)
        return typed.Comprehension(element.type, tuple(variables), condition, element, SPAN)
