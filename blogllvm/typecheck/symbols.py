"""What a model declares. Declarations may come in any order, and in any of its files."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ..library.pool import Pool
from ..library.types import BOOLEAN, INTEGER, INTEGER_ARRAY, MATRIX, REAL, STRING, TIMESTEP, Kind, Type
from ..source import Span
from ..syntax import tree
from . import typed
from .conversions import FAULTY, Reporter

_BUILT_IN_TYPES = {"Boolean": BOOLEAN, "Integer": INTEGER, "NaturalNum": INTEGER, "Real": REAL}
# A model may declare a type of its own by one of the second names here, such as Character.
_LIBRARY_TYPES = {
    "String": STRING, "Character": STRING, "Timestep": TIMESTEP,
    "RealMatrix": MATRIX, "RMatrix": MATRIX, "RVector": MATRIX, "Real[]": MATRIX,
    "Integer[]": INTEGER_ARRAY, "NaturalNum[]": INTEGER_ARRAY, "IntegerMatrix": INTEGER_ARRAY,
}  # fmt: skip
_FOREIGN_TYPES = {"int": INTEGER, "long": INTEGER, "bool": BOOLEAN, "float": REAL, "double": REAL}
_ROW_NAME = re.compile(r"(.+)\[(-?[0-9]{1,18})\]")
_MOST_NAMED_OBJECTS = 10_000_000


@dataclass(eq=False)
class Signature:
    declaration: tree.Function
    parameters: tuple[Type, ...]
    result: Type
    key: str  # in `typed.Model.functions`

    def __str__(self) -> str:
        return self.declaration.name.text + f"({', '.join(map(str, self.parameters))})" * bool(self.parameters)


@dataclass(frozen=True)
class Named:
    """An object, or with a `count` an array of them, or with `evidence` a name that set evidence gives."""

    type: Type
    index: int
    span: Span
    count: int | None = None
    evidence: int | None = None


@dataclass(eq=False)
class Symbols:
    report: Reporter
    doubtful: frozenset[str]  # not to be reported as unknown, since a statement that did not parse may declare them
    types: dict[str, Type] = field(default_factory=dict)
    type_spans: dict[Type, Span] = field(default_factory=dict)
    distinct: dict[Type, list[str]] = field(default_factory=dict)
    generated: set[str] = field(default_factory=set)  # the types that have a number statement
    objects: dict[str, Named] = field(default_factory=dict)
    ambiguous: dict[str, list[Type]] = field(default_factory=dict)  # names that the tables of several types give
    functions: dict[str, list[Signature]] = field(default_factory=dict)
    sets: dict[str, tree.Function] = field(default_factory=dict)  # the functions of the type `Set`
    pool: Pool = field(default_factory=Pool)

    def declare(self, statements: Sequence[tree.Statement]) -> None:
        for statement in statements:
            if isinstance(statement, tree.TypeDeclaration):
                self._declare_type(statement.name)
        sets = []
        for statement in statements:
            if isinstance(statement, tree.Distinct):
                self._declare_distinct(statement)
            elif isinstance(statement, tree.Function) and self._gives_set(statement):
                sets.append(statement)
            elif isinstance(statement, tree.Function):
                self._declare_function(statement)
            elif isinstance(statement, tree.NumberStatement):
                self.generated.add(statement.type.text)
        for function in sets:
            self._declare_set(function)
        for overloads in self.functions.values():
            if len(overloads) > 1:
                for signature in overloads:
                    signature.key = str(signature)

    def declares(self, name: str) -> bool:
        return name in self.objects or name in self.functions or name in self.sets

    def names(self) -> Iterator[str]:
        yield from self.objects
        yield from self.functions
        yield from self.sets

    def rows(self, stem: str) -> dict[int, str]:
        """The objects that data calls `stem[0]`, `stem[1]` and so on. All data must be declared already."""
        return self._rows.get(stem, {})

    @cached_property
    def _rows(self) -> dict[str, dict[int, str]]:
        rows: dict[str, dict[int, str]] = {}
        for found in filter(None, map(_ROW_NAME.fullmatch, self.objects)):
            rows.setdefault(found[1], {})[int(found[2])] = found[0]
        return rows

    def type_named(self, name: tree.Name) -> Type:
        found = self.types.get(name.text) or _BUILT_IN_TYPES.get(name.text) or _LIBRARY_TYPES.get(name.text)
        if found is not None:
            return found
        if name.text.endswith("[]"):
            hint: str | None = f"use a function of an Integer, as in `{name.text[:-2]} F(Integer i)`"
            self.report.error("an array holds Integers or Reals", name.span, hint)
        elif name.text not in self.doubtful:
            foreign = _FOREIGN_TYPES.get(name.text.lower())
            hint = self.report.suggest("type", name.text, [*self.types, *_BUILT_IN_TYPES, *_LIBRARY_TYPES])
            hint = f"did you mean `{foreign}`?" if foreign else hint or f"declare it: `type {name.text};`"
            self.report.error(f"unknown type `{name.text}`", name.span, hint)
            self.doubtful |= {name.text}
        return FAULTY

    def object_type_named(self, name: tree.Name) -> Type:
        found = self.type_named(name)
        if found.kind is Kind.OBJECT:
            return found
        return self.report.error(
            f"`{name.text}` is built in, and has no objects", name.span, "use a declared type"
        ).type

    def add_object(self, name: str, named: Named) -> None:
        constants = (entry.declaration.name.span for entry in self.functions.get(name, ()) if not entry.parameters)
        earlier = self.objects[name].span if name in self.objects else next(constants, None)
        if earlier is None:
            self.objects[name] = named
        elif earlier != named.span:
            self._repeated(name, named.span, earlier)

    def object_types(self) -> dict[str, typed.ObjectType]:
        return {
            name: typed.ObjectType(type_, tuple(self.distinct[type_]), self.type_spans[type_])
            for name, type_ in self.types.items()
        }

    def _repeated(self, name: str, span: Span, earlier: Span) -> None:
        self.report.error(f"`{name}` is declared twice", span, f"it is also declared at {earlier}")

    def _declare_type(self, name: tree.Name) -> None:
        if name.text in _BUILT_IN_TYPES or name.text in ("String", "Timestep", "RealMatrix"):
            self.report.error(f"`{name.text}` is a built-in type", name.span, "remove this declaration")
        elif name.text in self.types:
            self._repeated(name.text, name.span, self.type_spans[self.types[name.text]])
        else:
            type_ = self.types[name.text] = Type(name.text, Kind.OBJECT)
            self.type_spans[type_], self.distinct[type_] = name.span, []

    def _declare_distinct(self, statement: tree.Distinct) -> None:
        type_ = self.object_type_named(statement.type)
        members = self.distinct.setdefault(type_, [])
        for name, literal in statement.names:
            if literal is None:
                self.add_object(name.text, Named(type_, len(members), name.span))
                members.append(name.text)
                continue
            count = literal.value
            if not isinstance(count, int) or len(members) + count > _MOST_NAMED_OBJECTS:
                message = f"the number of objects must be an Integer, and at most {_MOST_NAMED_OBJECTS:,} for a type"
                self.report.error(message, literal.span)
                self.doubtful |= {name.text}
            elif statement.classic:
                for number in range(1, count + 1):
                    self.add_object(f"{name.text}{number}", Named(type_, len(members), name.span))
                    members.append(f"{name.text}{number}")
            else:
                self.add_object(name.text, Named(type_, len(members), name.span, count))
                members += [f"{name.text}[{index}]" for index in range(count)]

    def _declare_function(self, statement: tree.Function) -> None:
        name = statement.name
        result = self.type_named(statement.type)
        parameters = tuple(self._parameter_type(statement, parameter) for parameter in statement.parameters)
        for parameter, type_ in zip(statement.parameters, parameters, strict=True):
            if type_.kind is Kind.MATRIX and statement.kind == "random":
                message = "a random function cannot take a matrix"
                self.report.error(message, parameter.first.span, "pass an object or an Integer that selects the matrix")
        overloads = self.functions.setdefault(name.text, [])
        if twin := next((entry for entry in overloads if entry.parameters == parameters), None):
            self._repeated(name.text, name.span, twin.declaration.name.span)
            return
        if not parameters and name.text in self.objects:
            self._repeated(name.text, name.span, self.objects[name.text].span)
        overloads.append(Signature(statement, parameters, result, name.text))

    def _gives_set(self, function: tree.Function) -> bool:
        return function.type.text == "Set" and "Set" not in self.types and function.kind != "origin"

    def _declare_set(self, function: tree.Function) -> None:
        name = function.name
        if name.text in self.objects:
            self._repeated(name.text, name.span, self.objects[name.text].span)
        elif name.text in self.functions:
            self._repeated(name.text, name.span, self.functions[name.text][0].declaration.name.span)
        elif (earlier := self.sets.setdefault(name.text, function)) is not function:
            self._repeated(name.text, name.span, earlier.name.span)

    def _parameter_type(self, statement: tree.Function, parameter: tree.Parameter) -> Type:
        word = parameter.first
        is_type = any(word.text in known for known in (self.types, _BUILT_IN_TYPES, _LIBRARY_TYPES, self.doubtful))
        if parameter.second is None and statement.body is not None and not is_type:
            hint = f"write its type before it, as in `Integer {word.text}`"
            return self.report.error(f"the parameter `{word.text}` has no type", word.span, hint).type
        return self.type_named(word)
