"""The inline transformer: one method for each rule of the grammar, which makes its node as the parser reduces it."""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from ..errors import Diagnostic
from ..library.operations import LARGEST_INTEGER
from ..source import Source, Span
from . import tree
from .lexer import Token
from .operators import apply_precedence

Children = list[Any]
_WORDS = {"true": True, "false": False, "null": None}
_MOST_DIGITS = 19
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|[0-3][0-7]{2}|[0-7]{1,2}|.)", re.DOTALL)
_ESCAPED = {"b": "\b", "t": "\t", "n": "\n", "f": "\f", "r": "\r", '"': '"', "'": "'", "\\": "\\"}


@dataclass(slots=True, eq=False)
class _OpenIf(tree.Expression):
    """An `else if` chain is reduced from its end, so its arms are collected last first."""

    arms: list[tuple[tree.Expression, tree.Expression]]
    otherwise: tree.Expression | None


def _closed(node: Any) -> Any:
    return tree.If(node.span, tuple(reversed(node.arms)), node.otherwise) if type(node) is _OpenIf else node


def _last(over: tree.Range | None) -> tree.Expression | None:
    return over and (over[1] or over[0][-1].second or over[0][-1].first)


class TreeBuilder:
    """Holds the state of one file at a time; `begin` starts the next."""

    source: Source
    diagnostics: list[Diagnostic]

    def begin(self, source: Source) -> None:
        self.source, self.diagnostics = source, []

    def _span(self, first: Token | tree.Expression, last: Token | tree.Expression) -> Span:
        start = first.start if isinstance(first, Token) else first.span.start
        return Span(self.source, start, last.end if isinstance(last, Token) else last.span.end)

    def _name(self, token: Token) -> tree.Name:
        return tree.Name(Span(self.source, token.start, token.end), token.text)

    # Statements

    def type_declaration(self, children: Children) -> tree.Statement:
        return tree.TypeDeclaration(self._span(*children), self._name(children[1]))

    def distinct(self, children: Children) -> tree.Statement:
        keyword, type_name, names = children
        classic = keyword.text.lower() == "guaranteed"
        return tree.Distinct(self._span(keyword, names[-1][0]), self._name(type_name), tuple(names), classic)

    def named(self, children: Children) -> tuple[tree.Name, tree.Literal | None]:
        return self._name(children[0]), children[2] and self.literal(children[2:3])

    def function(self, children: Children) -> tree.Statement:
        keyword, result, name, parameters = children[:4]
        body = None if keyword.kind == "origin" else children[4]
        span = self._span(keyword, body or name)
        return tree.Function(span, keyword.kind, result, self._name(name), tuple(parameters or ()), _closed(body))

    def dependency(self, children: Children) -> tree.Statement:
        name, parameters, body = children
        return tree.Dependency(self._span(name, body), self._name(name), tuple(parameters or ()), _closed(body))

    def number_statement(self, children: Children) -> tree.Statement:
        sign, name, origins, body = children
        return tree.NumberStatement(self._span(sign, body), self._name(name), tuple(origins or ()), _closed(body))

    def observation(self, children: Children) -> tree.Statement:
        keyword, subject, _, value, _, over = children
        return tree.Observation(self._span(keyword, _last(over) or value), _closed(subject), _closed(value), over)

    def query(self, children: Children) -> tree.Statement:
        keyword, subject, _, over = children
        return tree.Query(self._span(keyword, _last(over) or subject), _closed(subject), over)

    def type(self, children: Children) -> tree.Name:
        return self._name(children[0])

    def array_type(self, children: Children) -> tree.Name:
        return tree.Name(self._span(children[0], children[2]), children[0].text.removesuffix("[]") + "[]")

    def parameter(self, children: Children) -> tree.Parameter:
        return tree.Parameter(children[0], children[1] and self._name(children[1]))

    def origin(self, children: Children) -> tuple[tree.Name, tree.Name]:
        return self._name(children[0]), self._name(children[2])

    def enclosed(self, children: Children) -> Any:
        return children[1]

    clause = enclosed

    # Lists

    def comma_list(self, children: Children) -> Children:
        item = _closed(children[-1])
        if len(children) == 1:
            return [item]
        items: Children = children[0]
        items.append(item)
        return items

    expressions = rows = comma_list

    def pair(self, children: Children) -> tuple[tree.Expression, tree.Expression]:
        return _closed(children[0]), _closed(children[2])

    def range(self, children: Children) -> tree.Range:
        return tuple(children[0]), _closed(children[2])

    def chain(self, children: Children) -> Children:
        left, operator, right = children
        items: Children = left if isinstance(left, list) else [_closed(left)]
        items += operator, _closed(right)
        return items

    # Expressions

    def operation(self, children: Children) -> tree.Expression:
        return apply_precedence(children[0][0::2], children[0][1::2], self.diagnostics)

    def prefix(self, children: Children) -> tree.Expression:
        return tree.Operation(self._span(*children), children[0].kind, (_closed(children[1]),))

    def count(self, children: Children) -> tree.Expression:
        return tree.Count(self._span(*children), _closed(children[1]))

    def quantifier(self, children: Children) -> tree.Expression:
        keyword, type_name, name, body = children
        variable = tree.Parameter(self._name(type_name), self._name(name))
        return tree.Quantifier(self._span(keyword, body), keyword.kind, variable, _closed(body))

    def case(self, children: Children) -> tree.Expression:
        return tree.Case(self._span(children[0], children[-1]), _closed(children[1]), tuple(children[4]))

    def conditional(self, children: Children) -> tree.Expression:
        keyword, condition, _, value, _, otherwise = children
        span = self._span(keyword, otherwise or value)
        chain = otherwise if isinstance(otherwise, _OpenIf) else _OpenIf(span, [], otherwise)
        chain.span = span
        chain.arms.append((_closed(condition), _closed(value)))
        return chain

    def name(self, children: Children) -> tree.Name:
        return self._name(children[0])

    def literal(self, children: Children) -> tree.Literal:
        text, span = children[0].text, self._span(children[0], children[0])
        if text in _WORDS:
            return tree.Literal(span, _WORDS[text])
        if not text.isdigit():
            if math.isinf(float(text)):
                self.diagnostics.append(Diagnostic("this number is too large for a Real", span))
            return tree.Literal(span, float(text))
        digits = text.lstrip("0") or "0"
        if len(digits) > _MOST_DIGITS or int(digits) > LARGEST_INTEGER:
            hint = "end it with `.0` to make it a Real"
            self.diagnostics.append(Diagnostic("this number is too large for an Integer", span, hint))
            digits = "1"
        return tree.Literal(span, int(digits))

    def string(self, children: Children) -> tree.Expression:
        (token,) = children

        def character(escape: re.Match[str]) -> str:
            code = escape[1]
            if len(code) == 5 or code[0] in "01234567":
                return chr(int(code[1:], 16) if code[0] == "u" else int(code, 8))
            if code not in _ESCAPED:
                place = Span(self.source, token.start + 1 + escape.start(), token.start + 1 + escape.end())
                self.diagnostics.append(Diagnostic("unknown escape", place, "write `\\\\` for a backslash"))
            return _ESCAPED.get(code, code)

        # Two `\u` escapes may be the halves of one character.
        text = _ESCAPE.sub(character, token.text[1:-1]).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        # Accents are composed, as they are in data, so that text which looks the same is equal.
        return tree.Literal(self._span(token, token), unicodedata.normalize("NFC", text))

    def timestep(self, children: Children) -> tree.Expression:
        (token,) = children
        span, digits = self._span(token, token), token.text[1:].lstrip("0") or "0"
        if token.text == "@":
            self.diagnostics.append(Diagnostic("`@` takes a number", span, "write `@3`, or `@0 + n` for an Integer n"))
        elif len(digits) > _MOST_DIGITS or int(digits) > LARGEST_INTEGER:
            self.diagnostics.append(Diagnostic("this number is too large for a Timestep", span))
            digits = "1"
        return tree.Timestep(span, int(digits))

    def group(self, children: Children) -> tree.Expression:
        return tree.Group(self._span(children[0], children[2]), _closed(children[1]))

    def call(self, children: Children) -> tree.Expression:
        return tree.Call(self._span(children[0], children[3]), children[0], tuple(children[2] or ()))

    def index(self, children: Children) -> tree.Expression:
        return tree.Index(self._span(children[0], children[3]), children[0], tuple(children[2] or ()))

    def brackets(self, children: Children) -> tree.Expression:
        return tree.Brackets(self._span(children[0], children[2]), tuple(map(tuple, children[1] or ())))

    def explicit_set(self, children: Children) -> tree.Expression:
        return tree.ExplicitSet(self._span(children[0], children[2]), tuple(children[1] or ()))

    def map(self, children: Children) -> tree.Expression:
        return tree.Map(self._span(children[0], children[2]), tuple(children[1]))

    def comprehension(self, children: Children) -> tree.Expression:
        span, elements = self._span(children[0], children[4]), children[1]
        element = tree.Tuple(self._span(elements[0], elements[-1]), tuple(elements)) if elements[1:] else elements[0]
        return tree.Comprehension(span, element, *children[3])

    def map_comprehension(self, children: Children) -> tree.Expression:
        span, (key, value) = self._span(children[0], children[4]), children[1]
        return tree.MapComprehension(span, tree.Comprehension(span, key, *children[3]), value)

    def classic_set(self, children: Children) -> tree.Expression:
        opener, type_name, name, _, condition, closer = children
        variable = tree.Parameter(self._name(type_name), self._name(name))
        return tree.Comprehension(self._span(opener, closer), self._name(name), (variable,), _closed(condition))
