"""Which parents an expression may read, and under what conditions, in the model's own words."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

from ..library.types import Kind, Type
from ..typecheck import typed
from .typed_text import literal_text

Condition = tuple[str, ...]  # all of these hold; with none, it always does
Parents = dict[str, list[Condition]]  # each is read if one of its conditions holds
_ALWAYS: Condition = ()
_MOST_CONDITIONS = 8  # for one parent, and tests in one condition: a label shows fewer still


def words(expression: typed.Expression | typed.Set, model: typed.Model) -> str:
    if isinstance(expression, typed.Literal) and expression.type.kind in (Kind.OBJECT, Kind.BOOLEAN, Kind.STRING):
        return literal_text(expression, model)
    return " ".join(expression.span.text.split())


def merged(parts: Iterable[Parents]) -> Parents:
    whole: Parents = {}
    for part in parts:
        for parent, conditions in part.items():
            known = whole.setdefault(parent, [])
            for condition in conditions:
                if not any(set(other) <= set(condition) for other in known):
                    known[:] = [other for other in known if not set(condition) <= set(other)]
                    known += [condition] * (len(known) < _MOST_CONDITIONS)
    return whole


def _given(tests: Sequence[str], parents: Parents) -> Parents:
    def both(condition: Condition) -> Condition:
        implied = {f"{test.rpartition(' = ')[0]} ≠ null" for test in condition if not test.endswith(" = null")}
        first = (test for test in tests[:_MOST_CONDITIONS] if test not in implied)
        return tuple(dict.fromkeys([*first, *condition]))[:_MOST_CONDITIONS]

    return {name: list(map(both, conditions)) for name, conditions in parents.items()}


def _picks(argument: str, parameter: str) -> str:
    """A prime tells the parent's parameter from a variable of the child's with the same name."""
    return f"{argument} = {parameter}" + "'" * (parameter in re.findall(r"\w+", argument))


def _in_all(arms: Sequence[Parents]) -> Parents:
    """Those that every arm is sure to read."""
    return {name: [_ALWAYS] for name in arms[0] if all(_ALWAYS in arm.get(name, ()) for arm in arms)}


class Tracer:
    def __init__(self, model: typed.Model) -> None:
        self._model = model

    def counts(self, type: Type) -> Parents:
        """The number statements that decide which objects of a type there are."""
        return {each.name: [_ALWAYS] for each in self._model.number_statements if each.generates == type}

    def _all(self, expressions: Iterable[typed.Expression | typed.Set | None]) -> Parents:
        return merged([self.parents(each) for each in expressions if each is not None])

    def parents(self, it: typed.Expression | typed.Set) -> Parents:
        match it:
            case typed.Apply():
                return self._application(it)
            case typed.If():
                return self._if(it)
            case typed.Case():
                return self._case(it)
            case typed.Connective():
                tests = [self._test(operand, it.operator != "|") for operand in it.operands[:-1]]
                return merged(_given(tests[:i], self.parents(operand)) for i, operand in enumerate(it.operands))
            case typed.Quantifier():
                return merged([self.counts(it.variable.type), self.parents(it.body)])
            case typed.Comprehension():
                tests = [] if it.condition is None else [self._test(it.condition, True)]
                counts = (self.counts(variable.type) for variable in it.variables)
                return merged([*counts, self._all([it.condition]), _given(tests, self.parents(it.element))])
            case typed.Operation():
                return self._all(it.operands)
            case typed.ExplicitSet():
                return self._all(it.elements)
            case typed.Aggregate():
                return self.parents(it.members)
            case typed.Draw():
                return self._all(it.parameters)
            case typed.Categorical():
                return self._all([*it.values, *it.weights])
            case typed.UniformChoice():
                return self._all([it.members, it.weight])
        return {}

    def _application(self, it: typed.Apply) -> Parents:
        """A random argument decides which of the family's variables is the parent."""
        function, arguments = self._model.functions[it.function], [self.parents(each) for each in it.arguments]
        if isinstance(function, typed.FixedFunction):
            return merged(arguments)
        names = [parameter_name(self._model, function, position) for position in range(len(arguments))]
        tests = (
            _picks(words(argument, self._model), name)
            for argument, name, parents in zip(it.arguments, names, arguments, strict=True)
            if parents
        )
        return merged([*arguments, {it.function: [tuple(tests)]}])

    def _if(self, it: typed.If) -> Parents:
        """From the last arm back, so that a parent which all later arms read is not said to hang on their tests."""
        rest = self._all([it.otherwise])
        for condition, arm in reversed(it.arms):
            taken = self.parents(arm)
            either = [_given([self._test(condition, holds)], own) for holds, own in ((True, taken), (False, rest))]
            rest = merged([self.parents(condition), _in_all([taken, rest]), *either])
        return rest

    def _case(self, it: typed.Case) -> Parents:
        keys, arms = [words(key, self._model) for key in it.keys], [self.parents(arm) for _, arm in it.arms]
        parts = [self._all([*it.keys, *(each for pattern, _ in it.arms for each in pattern)])]
        if arms and len(arms) >= math.prod(self._size(key.type) for key in it.keys):
            parts.append(_in_all(arms))
        for (pattern, _), arm in zip(it.arms, arms, strict=True):
            if arm:
                tests = [f"{key} = {words(each, self._model)}" for key, each in zip(keys, pattern, strict=True)]
                parts.append(_given(tests, arm))
        return merged(parts)

    def _size(self, type: Type) -> float:
        if type.kind is Kind.OBJECT and not self.counts(type):
            return len(self._model.types[type.name].distinct)
        return 2 if type.kind is Kind.BOOLEAN else math.inf

    def _test(self, condition: typed.Expression, holds: bool) -> str:
        match condition:
            case typed.Operation(name="negation", operands=(inner,)):
                return self._test(inner, not holds)
            case typed.Operation(name="equal", operands=(left, right)):
                return f"{words(left, self._model)} {'=' if holds else '≠'} {words(right, self._model)}"
            case typed.Apply() | typed.Variable():
                return f"{words(condition, self._model)} = {str(holds).lower()}"
        return words(condition, self._model) if holds else f"not ({words(condition, self._model)})"


def parameter_name(model: typed.Model, function: typed.RandomFunction | typed.OriginFunction, position: int) -> str:
    """An origin function names no parameter, so it borrows the name that a random function of its type uses."""
    if isinstance(function, typed.RandomFunction):
        return function.parameters[position].name
    others = (each for each in model.functions.values() if isinstance(each, typed.RandomFunction))
    names = (local.name for each in others for local in each.parameters if local.type == function.subject)
    return next(names, function.subject.name[0].lower())
