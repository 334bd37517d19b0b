"""Checks a model's statements, and gathers them into the typed model."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence

from ..data.bound import Binder
from ..errors import BlogError
from ..library.types import BOOLEAN, INTEGER, REAL, STRING, Kind, Type
from ..source import Span
from ..syntax import tree
from . import matrices, sets, typed
from .conversions import FAULTY, Reporter, a, counted
from .data import DataChecker
from .expressions import Scope
from .interpretations import listed_body
from .symbols import Named, Signature, Symbols

_LAYOUT = re.compile(r"""("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)')|(?:\s|//[^\n]*|/\*.*?\*/)+""", re.DOTALL)


def check(trees: Sequence[tree.File], binder: Binder | None = None) -> typed.Model:
    """Reads the files as one model. Raises a BlogError with every syntax and type error in them, in source order."""
    report = Reporter()
    report.diagnostics += [diagnostic for file in trees for diagnostic in file.diagnostics]
    statements = [statement for file in trees for statement in file.statements]
    symbols = Symbols(report, frozenset().union(*(file.doubtful_names for file in trees)))
    symbols.declare(statements)
    model = _Checker(symbols, report).model(statements, binder)
    files = {file.source: position for position, file in enumerate(trees)}
    said = sorted(
        dict.fromkeys(report.diagnostics),
        key=lambda d: (files.get(d.span.source, len(files)), d.span.start) if d.span else (),
    )
    if errors := [diagnostic for diagnostic in said if diagnostic.severity == "error"]:
        raise BlogError(*errors)
    return dataclasses.replace(model, warnings=tuple(said), pool=symbols.pool)


class _Checker:
    def __init__(self, symbols: Symbols, report: Reporter) -> None:
        self.symbols, self.report = symbols, report
        self.scope = Scope(symbols, report, {})

    def model(self, statements: Sequence[tree.Statement], binder: Binder | None) -> typed.Model:
        observations = [statement for statement in statements if isinstance(statement, tree.Observation)]
        naming, others = self._declare_set_names(observations)
        self.data = DataChecker(self.symbols, statements, binder)
        from_tables = self.data.declare_objects(len(naming))
        set_evidence = (*(self._set_evidence(*entry) for entry in naming), *from_tables)
        functions = self._functions([statement for statement in statements if isinstance(statement, tree.Dependency)])
        for function in self.symbols.sets.values():
            sets.check_declaration(self.scope, function)
        numbers = self._number_statements([s for s in statements if isinstance(s, tree.NumberStatement)])
        evidence = tuple(entry for observation in others for entry in self._evidence(observation))
        queries = tuple(self._query(statement) for statement in statements if isinstance(statement, tree.Query))
        return typed.Model(
            self.symbols.object_types(),
            functions,
            numbers,
            evidence,
            set_evidence,
            queries,
            (),
            data=self.data.result(),
        )

    # Functions

    def _functions(self, dependencies: Sequence[tree.Dependency]) -> dict[str, typed.Function]:
        given: dict[Signature, tree.Dependency] = {}
        for dependency in dependencies:
            if (signature := self._declared(dependency)) is None:
                self.symbols.doubtful |= {dependency.name.text}
            elif signature.declaration.body is not None or signature in given:
                earlier = given[signature].span if signature in given else signature.declaration.span
                self.report.error(
                    f"`{signature}` is defined twice", dependency.name.span, f"it is also defined at {earlier}"
                )
            else:
                given[signature] = dependency
        functions = {}
        signatures = [signature for overloads in self.symbols.functions.values() for signature in overloads]
        for signature in signatures:
            if (function := self._function(signature, given.get(signature))) is not None:
                functions[signature.key] = function
        return functions

    def _declared(self, dependency: tree.Dependency) -> Signature | None:
        """The declaration that a classic dependency statement belongs to, which gives its parameters their types."""
        name, symbols = dependency.name, self.symbols
        overloads = symbols.functions.get(name.text, [])
        stated = [symbols.type_named(p.first) if p.second else None for p in dependency.parameters]
        fitting = [
            signature
            for signature in overloads
            if len(signature.parameters) == len(stated)
            and all(s in (None, p, FAULTY) or p == FAULTY for s, p in zip(stated, signature.parameters, strict=True))
        ]
        if len(fitting) == 1 and fitting[0].declaration.kind != "origin":
            return fitting[0]
        if name.text in symbols.doubtful:
            return None
        hint: str | None = "it is declared as " + " and ".join(f"`{signature}`" for signature in overloads)
        if not overloads:
            message = f"`{name.text}` is not declared"
            hint = self.report.suggest("function", name.text, symbols.functions)
            if hint:
                symbols.doubtful |= {hint.split("`")[1]}  # so that it is not also reported to lack a body
            hint = hint or f"start the statement with `random` and a type, as in `random Real {name.text}`"
        elif len(fitting) == 1:
            message, hint = f"`{name.text}` is an origin function", "only a number statement sets it"
        elif fitting:
            message = f"several functions are called `{name.text}`, so these parameters need their types"
        else:
            message = f"these parameters do not match the declaration of `{name.text}`"
        self.report.error(message, name.span, hint)
        return None

    def _function(self, signature: Signature, dependency: tree.Dependency | None) -> typed.Function | None:
        declaration, report = signature.declaration, self.report
        name, definition = declaration.name.text, dependency or declaration
        if declaration.kind == "origin":
            return self._origin_function(signature)
        if definition.body is None and declaration.kind == "fixed" and signature.key in self.data.values:
            variables = tuple(typed.Variable(type_, "x", declaration.span) for type_ in signature.parameters)
            nothing = typed.Literal(signature.result, None, declaration.span)
            return typed.FixedFunction(signature.key, variables, signature.result, nothing, declaration.span)
        if definition.body is None:
            if name in self.symbols.doubtful:
                return None
            if declaration.kind == "fixed":
                hint = f"add `= value`, or give it data: `--data {name}=FILE`"
                report.error(f"the fixed function `{name}` has no value", declaration.name.span, hint)
            else:
                report.error(f"`{name}` has no distribution", declaration.name.span, "add `~` and a distribution")
            return None
        parameters = []
        for position, (parameter, type_) in enumerate(zip(definition.parameters, signature.parameters, strict=True)):
            word = parameter.second or parameter.first
            is_nameless = parameter.second is None and dependency is None and type_ != FAULTY
            parameters.append(typed.Variable(type_, f"_{position + 1}" if is_nameless else word.text, word.span))
        scope, role = self.scope.binding(parameters), f"the value of `{name}`"
        if declaration.kind == "random":
            body = scope.expect(definition.body, signature.result, role, last=True)
            return typed.RandomFunction(signature.key, tuple(parameters), signature.result, body, definition.span)
        scope = dataclasses.replace(scope, fixed=name)
        listed = listed_body(scope, definition.body, parameters, signature.result)
        body = listed or scope.expect(definition.body, signature.result, role)
        return typed.FixedFunction(signature.key, tuple(parameters), signature.result, body, definition.span)

    def _origin_function(self, signature: Signature) -> typed.OriginFunction | None:
        declaration = signature.declaration
        if len(signature.parameters) != 1 or signature.parameters[0].kind is not Kind.OBJECT:
            message = "an origin function takes one argument, of a declared type"
            self.report.error(message, declaration.name.span, "as in `origin Aircraft Source(Blip);`")
            return None
        if signature.result in (REAL, STRING) or signature.result.kind is Kind.MATRIX:
            hint = "make it a random function of the object"
            self.report.error(f"an origin cannot be {a(signature.result)}", declaration.type.span, hint)
        return typed.OriginFunction(signature.key, signature.parameters[0], signature.result, declaration.span)

    # Number statements

    def _number_statements(self, statements: Sequence[tree.NumberStatement]) -> tuple[typed.NumberStatement, ...]:
        checked: dict[tuple[Type, frozenset[str]], typed.NumberStatement] = {}
        for statement in statements:
            generates = self.symbols.object_type_named(statement.type)
            origins = [self._origin(generates, function) for function, _ in statement.origins]
            parameters = tuple(
                typed.Variable(origin.result if origin else FAULTY, variable.text, variable.span)
                for origin, (_, variable) in zip(origins, statement.origins, strict=True)
            )
            words = [function.text for function, _ in statement.origins]
            name = f"#{statement.type.text}" + f"({', '.join(words)})" * bool(words)
            body = self.scope.binding(parameters).expect(statement.body, INTEGER, "the number of objects", last=True)
            if generates == FAULTY or None in origins:
                continue
            keys = tuple(origin.key for origin in origins if origin)
            entry = typed.NumberStatement(name, generates, keys, parameters, body, statement.span)
            if len(set(keys)) < len(keys):
                self.report.error("this statement sets one origin function twice", statement.type.span)
            elif (earlier := checked.setdefault((generates, frozenset(keys)), entry)) is not entry:
                hint = f"the other is at {earlier.span}; two statements for a type must set different origins"
                self.report.error(f"`{name}` has two number statements", statement.type.span, hint)
        return tuple(checked.values())

    def _origin(self, generates: Type, name: tree.Name) -> Signature | None:
        def belongs(signature: Signature) -> bool:
            return signature.declaration.kind == "origin" and signature.parameters in ((generates,), (FAULTY,))

        found = next(filter(belongs, self.symbols.functions.get(name.text, ())), None)
        if found is None and generates != FAULTY and name.text not in self.symbols.doubtful:
            known = (word for word, overloads in self.symbols.functions.items() if any(map(belongs, overloads)))
            hint = self.report.suggest(f"origin of {generates}", name.text, known)
            hint = hint or f"declare it: `origin T {name.text}({generates});`"
            self.report.error(f"`{name.text}` is not an origin function of `{generates}`", name.span, hint)
        return found

    # Evidence and queries

    def _declare_set_names(
        self, observations: Sequence[tree.Observation]
    ) -> tuple[list[tuple[tree.Observation, tuple[str, ...]]], list[tree.Observation]]:
        """Parts the evidence that introduces names from the rest, and declares those names."""
        naming: list[tuple[tree.Observation, tuple[str, ...]]] = []
        others, seen = [], set()
        for observation in observations:
            subject, value = tree.ungrouped(observation.subject), tree.ungrouped(observation.value)
            if observation.over or not (
                isinstance(subject, tree.Comprehension) and isinstance(value, tree.ExplicitSet)
            ):
                others.append(observation)
                continue
            words = [element for element in value.elements if isinstance(element, tree.Name)]
            fresh = [word for word in words if not self.symbols.declares(word.text)]
            if (text := _text(observation.span)) in seen:
                continue
            seen.add(text)
            if value.elements and not fresh:
                others.append(observation)
                continue
            variable = subject.variables[0]
            type_ = self.symbols.type_named(variable.first) if variable.second else FAULTY
            if not fresh and not (_ranges_plainly(subject) and type_.kind is Kind.OBJECT):
                others.append(observation)
                continue
            if type_.kind is not Kind.OBJECT or not _ranges_plainly(subject):
                message = "only a set of objects, of the form `{x for T x : c}`, can be given names"
                type_ = self.report.error(message, subject.span).type
            elif len(fresh) < len(value.elements):
                old = next(element for element in value.elements if element not in fresh)
                hint = "list only new names, or only objects that already have one"
                self.report.error(f"`{old.span.text}` is not a new name, but `{fresh[0].text}` is", old.span, hint)
            for position, word in enumerate(fresh):
                self.symbols.add_object(word.text, Named(type_, position, word.span, evidence=len(naming)))
            naming.append((observation, tuple(word.text for word in fresh)))
        return naming, others

    def _set_evidence(self, observation: tree.Observation, names: tuple[str, ...]) -> typed.SetEvidence:
        members = self.scope.members(observation.subject, "set evidence")
        assert isinstance(members, typed.Comprehension)
        return typed.SetEvidence(members, names, observation.span)

    def _evidence(self, observation: tree.Observation) -> list[typed.Evidence]:
        subject, value = tree.ungrouped(observation.subject), tree.ungrouped(observation.value)
        scope, over = self.scope.looping(observation.over, observation.span)
        if isinstance(subject, tree.Comprehension) and isinstance(value, tree.ExplicitSet):
            parts = self._set_equality(scope, subject, value, observation.span)
            return [dataclasses.replace(part, over=over) for part in parts]
        if sets.is_set(scope, subject):
            hint = "write `obs {x for T x : c} = {A, B};`, or observe its `size`"
            self.report.error("this is not a form of evidence on a set", observation.span, hint)
            return []
        return [typed.Evidence(*scope.comparable(subject, value), observation.span, over)]

    def _set_equality(
        self, scope: Scope, subject: tree.Comprehension, value: tree.ExplicitSet, span: Span
    ) -> list[typed.Evidence]:
        """A set equals a list of known values if it is as large, and has no member outside the list."""
        members = scope.members(subject, "set evidence")
        assert isinstance(members, typed.Comprehension)
        listed = scope.members(value, "set evidence", members.type)
        assert isinstance(listed, typed.ExplicitSet)
        sizes = [typed.Aggregate(INTEGER, "size", side, span) for side in (members, listed)]
        evidence = [typed.Evidence(sizes[0], sizes[1], span)]
        if not listed.elements:
            return evidence
        if not _ranges_plainly(subject):
            message = (
                f"only a set of the form `{{x for T x : c}}` can equal {counted(len(listed.elements), 'listed value')}"
            )
            self.report.error(message, subject.span, f"this one may hold {a(members.type)} more than once")
            return []
        (variable,) = members.variables
        tests = tuple(typed.Operation(BOOLEAN, "equal", (variable, element), span) for element in listed.elements)
        condition = members.condition or typed.Literal(BOOLEAN, True, span)
        body = typed.Connective(BOOLEAN, "=>", (condition, typed.Connective(BOOLEAN, "|", tests, span)), span)
        all_listed = typed.Quantifier(BOOLEAN, "forall", variable, body, span)
        return [*evidence, typed.Evidence(all_listed, typed.Literal(BOOLEAN, True, span), span)]

    def _query(self, query: tree.Query) -> typed.Query:
        node = tree.ungrouped(query.subject)
        scope, over = self.scope.looping(query.over, query.span)
        text = _text(query.subject.span)
        if not sets.is_set(scope, node):
            subject = scope.settled(node)
            return typed.Query(text, subject, query.span, over, matrices.is_element(subject))
        members = scope.members(node, "a query")
        if members.type.kind is Kind.MATRIX:
            members = scope.members(node, "a query", REAL)
        return typed.Query(text, members, query.span, over)


def _ranges_plainly(members: tree.Comprehension) -> bool:
    """Whether it has the form `{x for T x : c}`."""
    element, variable = tree.ungrouped(members.element), members.variables[0].second
    return (
        len(members.variables) == 1
        and isinstance(element, tree.Name)
        and (variable is None or variable.text == element.text)
    )


def _text(span: Span) -> str:
    """The source on one line, without comments."""
    return _LAYOUT.sub(lambda found: found[1] or " ", span.text)
