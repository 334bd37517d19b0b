"""The typed model, with the type of every expression and every conversion written out."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..library.types import Kind, Type
from ..names import short_name
from ..source import Span
from ..typecheck import typed
from .selection import Selection

_WIDTH, _MOST_LISTED, _DEEPEST = 100, 24, 40


@dataclass(frozen=True)
class _Node:
    head: str
    type: Type | str | None = None
    parts: Sequence[_Node] = ()

    def in_line(self, room: int) -> str | None:
        text = self.head
        for position, part in enumerate(self.parts):
            if len(text) > room or (inner := part.in_line(room - len(text) - 2)) is None:
                return None
            text += ("(" if position == 0 else ", ") + inner
        text += ")" * bool(self.parts) + self._annotation
        return text if len(text) <= room else None

    @property
    def _annotation(self) -> str:
        return "" if self.type is None else f": {self.type}"

    def lines(self, depth: int) -> Iterator[str]:
        indent = "  " * min(depth, _DEEPEST)
        if (text := self.in_line(_WIDTH - len(indent))) is not None:
            yield indent + text
            return
        yield indent + self.head + self._annotation
        for part in self.parts[:_MOST_LISTED]:
            yield from part.lines(depth + 1)
        if len(self.parts) > _MOST_LISTED:
            yield f"{indent}  ... {len(self.parts) - _MOST_LISTED} more"


def literal_text(literal: typed.Literal, model: typed.Model) -> str:
    value, kind = literal.value, literal.type.kind
    if value is None:
        return "null"
    if kind is Kind.OBJECT:
        return model.types[literal.type.name].distinct[int(value)]
    if kind is Kind.STRING:
        return json.dumps(model.pool.strings[int(value)], ensure_ascii=False)
    if kind is Kind.MATRIX:
        return "[{} by {}]".format(*model.pool.matrices[int(value)].shape)
    return str(value).lower()


def typed_text(model: typed.Model, selection: Selection) -> str:
    return "\n".join(_Printer(model).lines(selection))


class _Printer:
    def __init__(self, model: typed.Model) -> None:
        self._model = model

    def lines(self, selection: Selection) -> Iterator[str]:
        model = self._model
        for name, declared in model.types.items() if selection.is_whole else ():
            yield from _Node(f"type {name}", None, [_Node(each) for each in declared.distinct]).lines(0)
        from_data = {each.function: len(each.values) for each in model.data.bound.values}
        for function in (each for each in model.functions.values() if each.name in selection):
            if isinstance(function, typed.OriginFunction):
                yield f"origin {function.type} {short_name(function.name)}({function.subject})"
                continue
            kind = "random" if isinstance(function, typed.RandomFunction) else "fixed"
            heading = f"{kind} {function.type} {short_name(function.name)}{_parameters(function.parameters)}"
            is_data = kind == "fixed" and function.name in from_data
            yield from self._statement(heading, function.span, *[function.body] * (not is_data))
            if function.name in from_data:
                yield f"  // {from_data[function.name]:,} values from data"
        for number in (each for each in model.number_statements if each.name in selection):
            heading = f"#{number.generates}{_parameters(number.parameters, number.origins)}"
            yield from self._statement(heading, number.span, number.body)
        if selection.is_whole:
            yield from self._evidence_and_queries()

    def _evidence_and_queries(self) -> Iterator[str]:
        model = self._model
        for named in model.set_evidence[:_MOST_LISTED]:
            yield from self._statement(f"obs {len(named.names)} objects are all of", named.span, named.members)
        for each in model.evidence[:_MOST_LISTED]:
            yield from self._statement(f"obs{_over(each.over)}", each.span, each.subject, each.value)
        for query in model.queries[:_MOST_LISTED]:
            yield from self._statement(f"query{_over(query.over)}", query.span, query.subject)
        if hidden := sum(
            max(len(all_) - _MOST_LISTED, 0) for all_ in (model.set_evidence, model.evidence, model.queries)
        ):
            yield f"// and {hidden:,} more observations and queries"

    def _statement(self, heading: str, span: Span, *parts: typed.Expression | typed.Set) -> Iterator[str]:
        lines = [line for part in parts for line in self._node(part).lines(1)]
        if heading.startswith(("obs", "query")) and len(lines) == len(parts) and sum(map(len, lines)) < _WIDTH:
            heading, lines = f"{heading} {' = '.join(line.strip() for line in lines)}", []
        yield f"{heading}  // line {span.line}"
        yield from lines

    def _nodes(self, expressions: Sequence[typed.Expression | typed.Set | None]) -> list[_Node]:
        return [self._node(each) for each in expressions if each is not None]

    def _node(self, expression: typed.Expression | typed.Set) -> _Node:
        is_set = isinstance(expression, typed.Comprehension | typed.ExplicitSet)
        head, parts = self._head_and_parts(expression)
        return _Node(head, f"Set<{expression.type}>" if is_set else expression.type, parts)

    def _head_and_parts(self, it: typed.Expression | typed.Set) -> tuple[str, list[_Node]]:
        nodes = self._nodes
        match it:
            case typed.Literal():
                return literal_text(it, self._model), []
            case typed.Variable():
                return it.name, []
            case typed.SetName():
                return self._model.set_evidence[it.evidence].names[it.position], []
            case typed.Apply():
                return short_name(it.function), nodes(it.arguments)
            case typed.Operation():
                return it.name, nodes(it.operands)
            case typed.Connective():
                return {"&": "and", "|": "or", "=>": "implies"}[it.operator], nodes(it.operands)
            case typed.Quantifier():
                return it.kind, nodes([it.variable, it.body])
            case typed.If():
                arms = [_Node("when", None, nodes(arm)) for arm in it.arms]
                return "if", arms + [_Node("else", None, [node]) for node in nodes([it.otherwise])]
            case typed.Case():
                return "case", nodes(it.keys) + [_Node("when", None, nodes([*keys, arm])) for keys, arm in it.arms]
            case typed.Comprehension():
                where = [_Node("where", None, [node]) for node in nodes([it.condition])]
                return "set", [self._node(it.element), _Node("for", None, nodes(it.variables)), *where]
            case typed.ExplicitSet():
                return "set", nodes(it.elements)
            case typed.Aggregate():
                return it.kind, nodes([it.members])
            case typed.Draw():
                return it.distribution.name, nodes(it.parameters)
            case typed.Categorical():
                pairs = zip(it.values, it.weights, strict=True)
                return "Categorical", [_Node("weighted", None, nodes(pair)) for pair in pairs]
            case typed.UniformChoice():
                return "UniformChoice" if it.weight is None else "Categorical", nodes([it.members, it.weight])


def _parameters(parameters: Sequence[typed.Variable], origins: Sequence[str] = ()) -> str:
    labels = [f"{short_name(origin)} = " for origin in origins] or [""] * len(parameters)
    listed = ", ".join(f"{label}{each.type} {each.name}" for label, each in zip(labels, parameters, strict=True))
    return f"({listed})" * bool(parameters)


def _over(bindings: typed.Comprehension | None) -> str:
    return "" if bindings is None else f" for each {_parameters(bindings.variables)}"
