"""Source text to a syntax tree, one statement at a time."""

from __future__ import annotations

import functools
import threading
from collections.abc import Iterator, Sequence
from dataclasses import fields
from importlib import resources
from typing import Any

import lark

from ..errors import Diagnostic
from ..source import Source, Span
from . import tree
from .builder import TreeBuilder
from .complaints import END, complain
from .lexer import Token, statements

_ONE_FILE_AT_A_TIME = threading.Lock()  # the tables are built once, and are bound to one TreeBuilder


def parse(source: Source, nesting_limit: int) -> tree.File:
    """Never raises for a fault in the text: `typecheck.check` reports the file's syntax errors along with its own."""
    parsed: list[tree.Statement] = []
    doubtful: set[str] = set()
    with _ONE_FILE_AT_A_TIME:
        parser = _parser()
        parser.builder.begin(source)
        for tokens in statements(source):
            result = parser.statement(tokens)
            if isinstance(result, tree.Statement) and len(tokens) > nesting_limit:
                result = _too_deep(result, nesting_limit) or result
            if isinstance(result, tree.Statement):
                parsed.append(result)
            else:
                parser.builder.diagnostics.append(result)
                doubtful.update(_possibly_declared(tokens))
        return tree.File(source, tuple(parsed), tuple(parser.builder.diagnostics), frozenset(doubtful))


class _StatementParser:
    def __init__(self) -> None:
        grammar = resources.files("blogllvm_grammar").joinpath("blog.lark").read_text(encoding="utf-8")
        self.builder = TreeBuilder()
        # Lark's cache is not used: it unpickles a file from the shared temporary folder.
        self._lark = lark.Lark(grammar, parser="lalr", lexer="basic", keep_all_tokens=True, transformer=self.builder)
        self._terminals = {terminal.pattern.value: terminal.name for terminal in self._lark.terminals}
        self._kinds = {name: kind for kind, name in self._terminals.items()}

    def statement(self, tokens: list[Token]) -> tree.Statement | Diagnostic:
        outcome = self._feed([*tokens, Token(END, "", 0, 0)])
        if not isinstance(outcome, int):
            assert isinstance(outcome, tree.Statement)
            return outcome
        return complain(self.builder.source, tokens, outcome, self._acceptable(tokens[:outcome]))

    def _feed(self, tokens: Sequence[Token], state: Any = None) -> Any:
        """What the last token gives, or the place of the first that the grammar refuses."""
        state = state or self._lark.parse_interactive("").parser_state
        result, terminals = None, self._terminals
        for place, token in enumerate(tokens):
            token.type = terminals.get(token.kind, token.kind)
            try:
                result = state.feed_token(token, token.kind == END)
            except lark.UnexpectedToken:
                return place
        return result

    def _acceptable(self, tokens: Sequence[Token]) -> set[str]:
        """The kinds that could follow. The failed parse cannot tell, for it may have reduced before it gave up."""
        interactive: Any = self._lark.parse_interactive("")
        state = interactive.parser_state
        state.parse_conf.callbacks = {}  # this parse's own copy: no nodes are made, and nothing is reported twice
        self._feed(tokens, state)
        candidates = (self._kinds.get(name, name) for name in interactive.choices() if name.isupper())
        return {
            kind
            for kind in candidates
            if not isinstance(self._feed([Token(kind, "", 0, 0)], state.copy(deepcopy_values=False)), int)
        }


_parser = functools.cache(_StatementParser)


def _possibly_declared(tokens: Sequence[Token]) -> Iterator[str]:
    """The names before the body of a declaration, and those after the `=` of an `obs` on a set."""
    if tokens[0].kind == "query":
        return
    if tokens[0].kind == "obs" and not any(token.kind in ("{", "}") for token in tokens):
        return
    declaring = True
    for token in tokens:
        if token.kind in ("~", "if") and tokens[0].kind != "obs":
            declaring = False
        elif token.kind in ("type", "distinct", "random", "fixed", "origin", "obs", ";"):
            declaring = True  # another statement was swallowed
        elif token.kind == "NAME" and declaring:
            yield token.text


def _too_deep(statement: tree.Statement, limit: int) -> Diagnostic | None:
    pending: list[tuple[object, int]] = [(statement, -1)]
    while pending:
        node, depth = pending.pop()
        if isinstance(node, tuple):
            pending += [(item, depth) for item in node]
        elif isinstance(node, tree.Expression | tree.Statement):
            if depth > limit:
                span = Span(node.span.source, node.span.start, node.span.start + 1)
                hint = "name some of its parts as functions, or raise the limit with --nesting-limit"
                return Diagnostic(f"this expression is nested more than {limit} deep", span, hint)
            pending += [(getattr(node, field.name), depth + 1) for field in fields(node)]
    return None
