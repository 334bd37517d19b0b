"""The meaning of each typed expression, as a Python function of its bound variables."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import islice
from typing import Any

from blogllvm.library.operations import OPERATIONS, folded
from blogllvm.library.types import TIMESTEP, Kind, Type
from blogllvm.typecheck import typed

from .bounds import candidates, comparisons
from .errors import ModelFails, Unsupported
from .outcomes import VECTOR_TABLES, Outcomes, parametric
from .populations import Populations
from .world import Family, Generated, World

Bindings = dict[typed.Variable, Any]
Meaning = Callable[[Bindings], Any]

_PYTHON_TYPES = {Kind.BOOLEAN: bool, Kind.INTEGER: int, Kind.REAL: float}


def _default(type: Type) -> bool | None:
    return False if type.kind is Kind.BOOLEAN else None


def _known(values: Iterable[Any]) -> list[Any]:
    return [value for value in values if value is not None]


def _only(values: Iterable[Any]) -> Any:
    first = list(islice(values, 2))
    return first[0] if len(first) == 1 else None


_AGGREGATES: dict[str, Callable[[Iterable[Any]], Any]] = {
    "size": lambda values: len(list(values)),
    "sum": lambda values: sum(_known(values)),
    "min": lambda values: min(_known(values), default=None),
    "max": lambda values: max(_known(values), default=None),
    "only": _only,
}


class Interpreter:
    def __init__(self, model: typed.Model, world: World) -> None:
        self._model, self._world = model, world
        self._origins = {name for name, f in model.functions.items() if isinstance(f, typed.OriginFunction)}
        defined = [f for f in model.functions.values() if not isinstance(f, typed.OriginFunction)]
        self._families = {function.name: Family(function.name) for function in defined}
        self._families |= {s.name: Family(s.name, s.origins) for s in model.number_statements}
        self._populations = Populations(model, world, self._families)
        # The names of an observed set are random variables too, with the name's position as argument.
        self._namings = [Family(f"the names {evidence.names}") for evidence in model.set_evidence]
        for definition in (*defined, *model.number_statements):
            self._families[definition.name].tree = self._body(definition.parameters, definition.body)
        for naming, evidence in zip(self._namings, model.set_evidence, strict=True):
            naming.tree = self._naming(naming, evidence)

    def evidence(self) -> list[Callable[[], Any]]:
        """For each statement, a step that abandons or weighs the world."""
        steps = [self._observation(entry, given) for entry in self._model.evidence for given in self._turns(entry.over)]
        return [*map(self._observed_set, self._model.set_evidence), *steps]

    def queries(self) -> list[tuple[str, Callable[[], str]]]:
        """For each query, its text and a step that gives the label of its value."""
        asked = self._model.queries
        return [(query.text, self._query(query.subject, given)) for query in asked for given in self._turns(query.over)]

    def _turns(self, over: typed.Comprehension | None) -> list[Bindings]:
        """The bindings that a statement is made for."""
        if over is None:
            return [{}]
        holds = self._meaning(over.condition) if over.condition else lambda _: True
        return [dict(given) for given in self._binder(over.variables, over.condition)({}) if holds(given)]

    def _query(self, subject: typed.Expression | typed.Set, given: Bindings) -> Callable[[], str]:
        if isinstance(subject, typed.Set):
            members = self._set(subject)

            def label_of_set() -> str:
                values = list(members(given))
                if subject.type.kind is Kind.OBJECT:
                    return "{" + ", ".join(sorted(self._label(value, subject.type) for value in values)) + "}"
                values.sort(key=lambda value: (value is None, value))
                return "{" + ", ".join(self._label(value, subject.type) for value in values) + "}"

            return label_of_set
        value = self._meaning(subject)
        return lambda: self._label(value(given), subject.type)

    def _label(self, value: Any, type: Type) -> str:
        if value is None:
            return "null"
        if type.kind is Kind.STRING:
            return self._model.pool.strings[value]
        if type.kind is Kind.MATRIX:
            return str(self._model.pool.matrices[value].item())
        if type == TIMESTEP:
            return f"@{value}"
        if type.kind is not Kind.OBJECT:
            return str(_PYTHON_TYPES[type.kind](value)).lower()
        if not isinstance(value, Generated):
            return self._model.types[type.name].distinct[value]
        for naming, evidence in zip(self._namings, self._model.set_evidence, strict=True):
            if evidence.members.type == type:
                for position, name in enumerate(evidence.names):
                    if self._world.read(naming, (position,)) is value:
                        return name
        functions = self._model.functions
        origins = [f"{name} = {self._label(origin, functions[name].type)}" for name, origin in value.origins.items()]
        return f"{type.name}({', '.join(origins)})"

    def _sized(self, members: typed.Set, given: Bindings) -> Callable[[int], list[Any]]:
        """The members of a set that must have a given size. One too many settles it, however many more there are."""
        meaning = self._set(members)

        def sized(size: int) -> list[Any]:
            values = list(islice(meaning(given), max(size, 0) + 1))
            self._world.require(len(values) == size)
            return values

        return sized

    def _observed_set(self, evidence: typed.SetEvidence) -> Callable[[], Any]:
        sized = self._sized(evidence.members, {})
        return lambda: sized(len(evidence.names))

    def _naming(self, naming: Family, evidence: typed.SetEvidence) -> Callable[[tuple[Any, ...]], Outcomes]:
        members = self._observed_set(evidence)

        def tree(_: tuple[Any, ...]) -> Outcomes:
            values = self._world.values
            named = [(naming, (position,)) for position in range(len(evidence.names))]
            if naming not in values:
                values[naming] = members()
            taken = [self._world.read(*variable) for variable in named if variable in values]
            return Outcomes((member, 1.0) for member in values[naming] if member not in taken)

        return tree

    def _observation(self, evidence: typed.Evidence, given: Bindings) -> Callable[[], Any]:
        subject, observed, world = evidence.subject, self._meaning(evidence.value), self._world
        match subject, evidence.value:
            case typed.Aggregate(kind="size"), typed.Literal(value=int(size)):
                sized = self._sized(subject.members, given)
                return lambda: sized(size)
            case typed.Apply(), _ if subject.function not in self._origins:
                family, arguments = self._families[subject.function], self._tuple(subject.arguments)
                by_density = set()

                def observe() -> None:
                    values = arguments(given)
                    if None in values:
                        world.require(observed(given) is None)
                        return
                    by_density.add(world.observe(family, values, observed(given)))
                    if len(by_density) > 1:
                        raise Unsupported("an observation has a mass in some worlds and a density in others")

                return observe
        meaning = self._meaning(subject)
        return lambda: world.require(meaning(given) == observed(given))

    def _body(self, parameters: Sequence[typed.Variable], body: typed.Expression) -> Callable[[tuple[Any, ...]], Any]:
        meaning = self._meaning(body)
        return lambda arguments: meaning(dict(zip(parameters, arguments, strict=True)))

    def _tuple(self, expressions: Sequence[typed.Expression]) -> Callable[[Bindings], tuple[Any, ...]]:
        if all(isinstance(expression, typed.Literal) for expression in expressions):
            values = tuple(expression.value for expression in expressions)
            return lambda _: values
        match [self._meaning(expression) for expression in expressions]:
            case [first]:
                return lambda bindings: (first(bindings),)
            case [first, second]:
                return lambda bindings: (first(bindings), second(bindings))
            case meanings:
                return lambda bindings: tuple([meaning(bindings) for meaning in meanings])

    def _strict(self, expressions: Sequence[typed.Expression], function: Callable[[tuple[Any, ...]], Any]) -> Meaning:
        """The function of all the values, or null if one of them is."""
        values_of = self._tuple(expressions)

        def meaning(bindings: Bindings) -> Any:
            values = values_of(bindings)
            return None if None in values else function(values)

        return meaning

    def _meaning(self, node: typed.Expression) -> Meaning:
        """Gives a value, or at the end of a body perhaps a distribution."""
        read = self._world.read
        match node:
            case typed.Literal(value=value):
                return lambda _: value
            case typed.Variable():
                return lambda bindings: bindings[node]
            case typed.SetName():
                return lambda _: read(self._namings[node.evidence], (node.position,))
            case typed.Apply(function=name, arguments=[argument]) if name in self._origins:
                subject = self._meaning(argument)
                return lambda b: value.origins.get(name) if type(value := subject(b)) is Generated else None
            case typed.Apply():
                family = self._families[node.function]
                return self._strict(node.arguments, lambda arguments: read(family, arguments))
            case typed.Operation():
                return self._operation(node)
            case typed.Connective():
                return self._connective(node)
            case typed.Quantifier():
                return self._quantifier(node)
            case typed.If():
                return self._if(node)
            case typed.Case():
                return self._case(node)
            case typed.Aggregate():
                members, aggregate = self._set(node.members), _AGGREGATES[node.kind]
                return lambda bindings: aggregate(members(bindings))
            case typed.Draw() if node.distribution.name in VECTOR_TABLES:
                table = partial(VECTOR_TABLES[node.distribution.name], self._model.pool)
                return self._strict(node.parameters, lru_cache(maxsize=256)(lambda parameters: table(*parameters)))
            case typed.Draw():
                if node.type.kind is Kind.MATRIX:
                    raise Unsupported(f"{node.distribution.name} is continuous")
                name, convert = node.distribution.name, _PYTHON_TYPES[node.type.kind]
                return self._strict(node.parameters, lambda parameters: parametric(name, parameters, convert))
            case typed.Categorical():
                values_of, weights_of = self._tuple(node.values), self._tuple(node.weights)
                table = lru_cache(maxsize=256)(lambda values, weights: Outcomes(zip(values, weights, strict=True)))
                return lambda b: None if None in (weights := weights_of(b)) else table(values_of(b), weights)
            case typed.UniformChoice(members=typed.Comprehension() as members, weight=weight) if weight:
                return self._weighted_choice(members, weight)
            case typed.UniformChoice():
                members = self._set(node.members)
                return lambda b: Outcomes(options) if (options := [(value, 1.0) for value in members(b)]) else None
        raise Unsupported(f"the oracle does not know {type(node).__name__}")

    def _weighted_choice(self, members: typed.Comprehension, weight: typed.Expression) -> Meaning:
        bind, option = self._binder(members.variables, members.condition), self._tuple((members.element, weight))
        holds = self._meaning(members.condition) if members.condition else lambda _: True

        def meaning(bindings: Bindings) -> Outcomes | None:
            options = [option(given) for given in bind(bindings) if holds(given)]
            return Outcomes(options) if options and all(weight is not None for _, weight in options) else None

        return meaning

    def _operation(self, node: typed.Operation) -> Meaning:
        operation = OPERATIONS[node.name]
        pool = self._model.pool
        if not operation.strict:
            operands = self._tuple(node.operands)
            return lambda bindings: folded(operation, operands(bindings), pool)

        def checked(operands: tuple[Any, ...]) -> Any:
            try:
                return folded(operation, operands, pool)
            except (ArithmeticError, ValueError) as error:
                raise ModelFails(f"{node.span}: {operation.fault}") from error

        return self._strict(node.operands, checked)

    def _connective(self, node: typed.Connective) -> Meaning:
        operands = [self._meaning(operand) for operand in node.operands]
        if node.operator == "=>":
            premise, conclusion = operands
            return lambda bindings: not premise(bindings) or bool(conclusion(bindings))
        combine = all if node.operator == "&" else any
        return lambda bindings: combine(operand(bindings) for operand in operands)

    def _quantifier(self, node: typed.Quantifier) -> Meaning:
        body, variable = self._meaning(node.body), node.variable
        if node.kind == "exists":
            combine, condition = any, node.body
        else:
            is_guarded = isinstance(node.body, typed.Connective) and node.body.operator == "=>"
            combine, condition = all, node.body.operands[0] if is_guarded else None
        bind = self._binder([variable], condition)
        return lambda bindings: combine(map(body, bind(bindings)))

    def _if(self, node: typed.If) -> Meaning:
        arms = [(self._meaning(condition), self._meaning(result)) for condition, result in node.arms]
        default = _default(node.type)
        otherwise = self._meaning(node.otherwise) if node.otherwise else lambda _: default

        def meaning(bindings: Bindings) -> Any:
            for condition, result in arms:
                holds = condition(bindings)
                if holds is None:
                    return default
                if holds:
                    return result(bindings)
            return otherwise(bindings)

        return meaning

    def _case(self, node: typed.Case) -> Meaning:
        keys_of, default = self._tuple(node.keys), None if node.null_by_default else _default(node.type)
        arms = [(self._tuple(pattern), self._meaning(result)) for pattern, result in node.arms]

        def meaning(bindings: Bindings) -> Any:
            keys = keys_of(bindings)
            if None not in keys:
                for pattern, result in arms:
                    if pattern(bindings) == keys:
                        return result(bindings)
            return default

        return meaning

    def _set(self, node: typed.Set) -> Callable[[Bindings], Iterable[Any]]:
        if isinstance(node, typed.ExplicitSet):
            elements = self._tuple(node.elements)
            return lambda bindings: dict.fromkeys(elements(bindings))
        bind, element = self._binder(node.variables, node.condition), self._meaning(node.element)
        if node.condition is None:
            return lambda bindings: map(element, bind(bindings))
        condition = self._meaning(node.condition)
        return lambda bindings: map(element, filter(condition, bind(bindings)))

    def _binder(
        self, variables: Sequence[typed.Variable], condition: typed.Expression | None
    ) -> Callable[[Bindings], Iterator[Bindings]]:
        """Binds the variables in every way that might satisfy the condition, changing the bindings in place."""
        variable, world = variables[0], self._world
        inner = self._binder(variables[1:], condition) if variables[1:] else None
        limits: dict[str | None, list[tuple[str, Meaning]]] = {}
        for origin, relation, limit in comparisons(condition, variables, self._origins):
            if origin is not None or variable.type.kind is Kind.INTEGER:
                limits.setdefault(origin, []).append((relation, self._meaning(limit)))
        for origin, pairs in limits.items():
            if (variable if origin is None else self._model.functions[origin]).type == TIMESTEP:
                pairs.append(("int_at_least", lambda _: 0))

        def bind(bindings: Bindings) -> Iterator[Bindings]:
            allowed = {
                origin: candidates([(relation, limit(bindings)) for relation, limit in pairs])
                for origin, pairs in limits.items()
            }
            for value in _known(allowed[None]) if None in allowed else self._populations.of(variable.type, allowed):
                world.work += 1
                bindings[variable] = value
                if inner:
                    yield from inner(bindings)
                else:
                    yield bindings

        return bind
