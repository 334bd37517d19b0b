"""The types of expressions. Calls are in `calls`, and distributions in `distributions`."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..library.types import BOOLEAN, INTEGER, INTEGER_ARRAY, REAL, STRING, TIMESTEP, Kind, Type
from ..source import Span
from ..syntax import tree
from . import calls, distributions, matrices, sets, strings, timesteps, typed
from .conversions import FAULTY, NULL, Reporter, a, accepts, common_type, counted, faulty
from .symbols import Symbols


@dataclass(frozen=True)
class Scope:
    """A place in the model: the variables bound there, and the fixed function that it lies in, if any."""

    symbols: Symbols
    report: Reporter
    variables: Mapping[str, typed.Expression]  # a parameter of a `Set` function stands for its argument
    fixed: str | None = None
    is_range: bool = False  # whether it lies after the `for` of a statement
    expanding: frozenset[str] = frozenset()  # the functions of the type `Set` whose bodies it lies in

    def binding(self, variables: Sequence[typed.Variable]) -> Scope:
        bound: dict[str, typed.Variable] = {}
        for variable in variables:
            if bound.setdefault(variable.name, variable) is not variable:
                self.report.error(f"`{variable.name}` is bound twice", variable.span, "rename one of them")
        return dataclasses.replace(self, variables={**self.variables, **bound})

    def parameter(self, parameter: tree.Parameter) -> typed.Variable:
        name = parameter.second or parameter.first
        return typed.Variable(self.symbols.type_named(parameter.first), name.text, name.span)

    def declares(self, name: str) -> bool:
        """Whether the model's own name shadows any built-in one."""
        return name in self.variables or self.symbols.declares(name)

    def note_randomness(self, what: str, span: Span) -> None:
        if self.is_range:
            self.report.error(f"the `for` of a statement cannot depend on {what}", span)
        elif self.fixed is not None:
            message = f"the fixed function `{self.fixed}` cannot depend on {what}"
            self.report.error(message, span, f"declare `{self.fixed}` as `random`")

    def expect(self, node: tree.Expression, wanted: Type, role: str, *, last: bool = False) -> typed.Expression:
        """`last` says that the node ends a random variable's body, where a distribution may stand."""
        node = tree.ungrouped(node)
        if last and isinstance(node, tree.ExplicitSet) and [type(item) for item in node.elements] == [tree.If]:
            node = node.elements[0]  # the braces of a classic clause
        if isinstance(node, tree.If):
            return self._if(node, wanted, role, last)
        if isinstance(node, tree.Case):
            return self._case(node, wanted, role, last)
        if isinstance(node, tree.Brackets) and wanted == INTEGER_ARRAY:
            return matrices.literal(self, node, wanted)
        if last and (use := distributions.recognise(self, node)) is not None:
            return distributions.check(self, use, wanted, role)
        return self.report.convert(self.infer(node), wanted, role)

    def infer(self, node: tree.Expression) -> typed.Expression:
        match node:
            case tree.Literal(span, value):
                if isinstance(value, str):
                    return strings.literal(self, value, span)
                return typed.Literal(_LITERAL_TYPES[type(value)], value, span)
            case tree.Name() | tree.Call() | tree.Index() if not sets.is_set(self, node):
                return calls.check(self, node)
            case tree.Group(_, inner):
                return self.infer(inner)
            case tree.Operation():
                return self._operation(node)
            case tree.If():
                return self._if(node, None, "this branch, like the first,", False)
            case tree.Case():
                return self._case(node, None, "this branch, like the first,", False)
            case tree.Quantifier(span, kind, parameter, body):
                variable = self._ranging(parameter)
                holds = self.binding([variable]).expect(body, BOOLEAN, f"the body of `{kind}`")
                return typed.Quantifier(BOOLEAN, "exists" if kind == "exists" else "forall", variable, holds, span)
            case tree.Count(span, subject):
                if isinstance(subject, tree.Name) and not sets.is_set(self, subject):
                    variable = self._ranging(tree.Parameter(subject, tree.Name(subject.span, "x")))
                    everything = typed.Comprehension(variable.type, (variable,), None, variable, span)
                    return typed.Aggregate(INTEGER, "size", everything, span)
                return typed.Aggregate(INTEGER, "size", self.members(subject, "`#`", for_size=True), span)
            case tree.Timestep(span, step):
                return typed.Literal(TIMESTEP, step, span)
            case tree.Brackets():
                return matrices.literal(self, node)
            case tree.Tuple(span):
                return self.report.error("a set of tuples can only be counted", span, "put one term before `for`")
            case tree.Map(span) | tree.MapComprehension(span):
                return self.report.error("a map is not a value", span, "put it in `Categorical(...)` or a `case`")
        hint = "pass it to size, sum, min, max, iota or UniformChoice"
        return self.report.error("a set is not a value", node.span, hint)

    def members(
        self, node: tree.Expression, user: str, wanted: Type | None = None, *, for_size: bool = False
    ) -> typed.Set:
        """The set that `user` needs, with elements of the `wanted` type."""
        node = tree.ungrouped(node)
        role = "a member of this set"
        if (function := sets.declaration_of(self, node)) is not None:
            return sets.expanded(self, node, function, wanted, for_size)
        if isinstance(node, tree.Comprehension):
            variables = tuple(map(self._ranging, node.variables))
            inner = self.binding(variables)
            terms = node.element.items if for_size and isinstance(node.element, tree.Tuple) else (node.element,)
            element, *_ = [inner.expect(term, wanted, role) if wanted else inner.settled(term) for term in terms]
            condition = inner.expect(node.condition, BOOLEAN, "the condition") if node.condition else None
            return typed.Comprehension(element.type, variables, condition, element, node.span)
        if isinstance(node, tree.ExplicitSet):
            elements = [self.infer(element) for element in node.elements]
            common = wanted or common_type(element.type for element in elements)
            common = INTEGER if common == NULL else common
            return typed.ExplicitSet(common, tuple(self.report.convert(e, common, role) for e in elements), node.span)
        if isinstance(node, tree.Name) and node.text in self.symbols.types and not self.declares(node.text):
            self.report.error(f"{user} takes a set, not a type", node.span, f"write `{{x for {node.text} x}}`")
        elif (found := self.infer(node).type) != FAULTY:
            self.report.error(f"{user} takes a set, but this is {a(found)}", node.span, "a set is `{x for T x : c}`")
        return typed.ExplicitSet(FAULTY, (), node.span)

    def looping(self, over: tree.Range | None, span: Span) -> tuple[Scope, typed.Comprehension | None]:
        """The scope of a statement that may end with `for`, and the bindings that it runs through."""
        if over is None:
            return self, None
        always = tree.Comprehension(span, tree.Literal(span, True), *over)
        members = dataclasses.replace(self, is_range=True).members(always, "`for`")
        assert isinstance(members, typed.Comprehension)
        return self.binding(members.variables), members

    def settled(self, node: tree.Expression) -> typed.Expression:
        return self.report.settle(self.infer(node))

    def comparable(self, left: tree.Expression, right: tree.Expression) -> tuple[typed.Expression, typed.Expression]:
        """The two sides of an equality, converted to one type."""
        first, second = self.infer(left), self.infer(right)
        if matrices.is_matrix(first) and not matrices.is_element(first) and second.type in (INTEGER, REAL):
            second = matrices.as_matrix(self, second, "")
        common = common_type((first.type, second.type))
        if not accepts(common, second.type):
            span = Span(left.span.source, left.span.start, right.span.end)
            hint = "write true or false" if (first.type, second.type) == (BOOLEAN, INTEGER) else None
            self.report.error(f"{a(first.type)} can never equal {a(second.type)}", span, hint)
            common = FAULTY
        common = INTEGER if common == NULL else common
        return self.report.convert(first, common), self.report.convert(second, common)

    def _ranging(self, parameter: tree.Parameter) -> typed.Variable:
        first, name = parameter.first, parameter.second
        if name is None:
            self.report.error("a bound variable needs a type and a name", first.span, "as in `Ball b`")
            return typed.Variable(FAULTY, first.text, first.span)
        type_ = self.symbols.type_named(first)
        if type_ == REAL:
            self.report.error("a variable cannot range over all Reals", first.span, "range over Integers within bounds")
        elif type_ == STRING or type_.kind is Kind.MATRIX:
            self.report.error(f"a variable cannot range over every {type_}", first.span, "list them in a set `{a, b}`")
        elif type_.name in self.symbols.generated:
            self.note_randomness(f"which objects of the type `{type_}` exist", first.span)
        return typed.Variable(type_, name.text, name.span)

    def _operation(self, node: tree.Operation) -> typed.Expression:
        operator, span = node.operator, node.span
        if operator in ("&", "|", "=>", "!"):
            operands = tuple(self.expect(operand, BOOLEAN, f"an operand of `{operator}`") for operand in node.operands)
            if operator == "!":
                return typed.Operation(BOOLEAN, "negation", operands, span)
            return typed.Connective(
                BOOLEAN, "&" if operator == "&" else "|" if operator == "|" else "=>", operands, span
            )
        if operator in ("==", "!="):
            equal = typed.Operation(BOOLEAN, "equal", self.comparable(*node.operands), span)
            return equal if operator == "==" else typed.Operation(BOOLEAN, "negation", (equal,), span)
        values = [self.infer(operand) for operand in node.operands]
        match operator, values:
            case "-", [typed.Literal(type_, int(number) | float(number))] if type_ in (INTEGER, REAL):
                return typed.Literal(type_, -number, span)
            case "+", [value]:
                is_number = value.type.kind in (Kind.INTEGER, Kind.MATRIX)
                return value if is_number else self.report.convert(value, REAL, "the operand of `+`")
        return (
            timesteps.arithmetic(self.report, operator, values, span)
            or matrices.arithmetic(self, operator, values, span)
            or calls.operation(self.report, operator, values, span)
        )

    def _arms(
        self, nodes: Sequence[tree.Expression], wanted: Type | None, role: str, last: bool
    ) -> tuple[Type, list[typed.Expression]]:
        if wanted is None:
            return self.report.unify([self.infer(node) for node in nodes], role)
        return wanted, [self.expect(node, wanted, role, last=last) for node in nodes]

    def _if(self, node: tree.If, wanted: Type | None, role: str, last: bool) -> typed.Expression:
        conditions = [self.expect(condition, BOOLEAN, "the condition") for condition, _ in node.arms]
        nodes = [value for _, value in node.arms] + ([node.otherwise] if node.otherwise else [])
        type_, values = self._arms(nodes, wanted, role, last)
        otherwise = values.pop() if node.otherwise else None
        return typed.If(type_, tuple(zip(conditions, values, strict=True)), otherwise, node.span)

    def _case(self, node: tree.Case, wanted: Type | None, role: str, last: bool) -> typed.Expression:
        found = map(self.settled, _tuple_items(node.subject))
        keys = tuple(self.report.convert(key, REAL) if matrices.is_element(key) else key for key in found)
        patterns = [self._pattern(pattern, keys) for pattern, _ in node.arms]
        type_, values = self._arms([value for _, value in node.arms], wanted, role, last)
        seen = set()
        for (source, _), pattern in zip(node.arms, patterns, strict=True):
            constants = tuple(item.value for item in pattern if isinstance(item, typed.Literal) and item.type != FAULTY)
            if None in constants:
                self.report.warn(
                    "this arm is never taken: `case` takes no arm on null", source.span, "use `if x == null`"
                )
            elif constants in seen and len(constants) == len(keys):
                self.report.warn("this arm is never taken: an earlier one has the same key", source.span)
            seen.add(constants)
        return typed.Case(type_, keys, tuple(zip(patterns, values, strict=True)), node.span)

    def _pattern(self, node: tree.Expression, keys: Sequence[typed.Expression]) -> tuple[typed.Expression, ...]:
        items = _tuple_items(node)
        if len(items) != len(keys):
            message = f"this `case` looks at {counted(len(keys), 'term')}, but this key has {len(items)}"
            self.report.error(message, node.span, "several terms are written `[x, y]`")
            return (faulty(node.span),) * len(keys)
        return tuple(self.expect(item, key.type, "this key") for item, key in zip(items, keys, strict=True))


_LITERAL_TYPES: dict[type, Type] = {bool: BOOLEAN, int: INTEGER, float: REAL, type(None): NULL}


def _tuple_items(node: tree.Expression) -> Sequence[tree.Expression]:
    node = tree.ungrouped(node)
    return node.rows[0] if isinstance(node, tree.Brackets) and len(node.rows) == 1 else (node,)
