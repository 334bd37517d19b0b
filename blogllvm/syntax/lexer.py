"""Text to tokens, one list for each statement, so that an error spoils no more than its own statement."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from ..source import Source

STATEMENT_KEYWORDS = frozenset({"type", "distinct", "random", "fixed", "origin", "obs", "query"})
_OTHER_KEYWORDS = ("if", "then", "else", "elseif", "case", "in", "for", "exists", "forall", "true", "false", "null")
KEYWORDS = {word: word for word in (*STATEMENT_KEYWORDS, *_OTHER_KEYWORDS)} | {
    "guaranteed": "distinct",
    "nonrandom": "fixed",
    "generating": "origin",
}
# Models written for Java BLOG may use `True` or `NULL` as names, so literals are keywords in lower case only. The
# type checker reads the other spellings as literals where the model does not declare them.
_LITERALS = frozenset({"true", "false", "null"})
BRACKETS = {"(": ")", "[": "]", "{": "}"}
_CLOSERS = frozenset(BRACKETS.values())

_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212"
_TYPOGRAPHIC = dict.fromkeys(_DASHES, "-") | {
    "\u2260": "!=", "\u2264": "<=", "\u2265": ">=", "\u2192": "->", "\u21d2": "=>", "\u223c": "~", "\u02dc": "~",
    "\u00d7": "*", "\u2217": "*", "\u2227": "&", "\u2228": "|", "\u00ac": "!", "\u02c6": "^",
}  # fmt: skip
_PLAIN = str.maketrans(_TYPOGRAPHIC)
_INVISIBLE = "\u200b\u2060\ufeff\u00ad\u200e\u200f"
_SYMBOLS = "".join(_TYPOGRAPHIC)
_LETTER = rf"[^\x00-\x40\[-^`{{-\x7f\s{_SYMBOLS}{_INVISIBLE}]"
_WORD = rf"{_LETTER}(?:{_LETTER}|[0-9])*+"
_TOKEN = re.compile(
    rf"""(?:[\s{_INVISIBLE}]++|//[^\n]*+|/\*.*?\*/)*+
    (?:(?P<NAME>{_WORD}(?:\.{_WORD})*+)
      |(?P<NUMBER>(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+{_DASHES}]?[0-9]++)?)
      |(?P<OPEN_COMMENT>/\*.*)
      |(?P<symbol>[-{_DASHES}=]>|[=!<>]=|[-+*/%^<>=!&|~\#:;,(){{}}\[\]{_SYMBOLS}])
      |(?P<STRING>"(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)')
      |(?P<TIMESTEP>@[0-9]*+)
      |(?P<STRAY>.)
      |\Z)""",
    re.VERBOSE | re.DOTALL,
)


@dataclass(slots=True)
class Token:
    kind: str  # a keyword or symbol in its usual spelling, or a class of tokens in capitals
    text: str
    start: int
    end: int
    type: str = ""  # the parser's name for `kind`


def statements(source: Source) -> Iterator[list[Token]]:
    """The tokens of each statement. Its semicolon may be left out before a keyword that starts a line."""
    current: list[Token] = []
    open_squares = 0  # a semicolon between square brackets ends a matrix row
    for token in _tokens(source.text):
        kind = token.kind
        if kind == ";" and open_squares <= 0:
            if current:
                yield _disambiguated(current)
            current, open_squares = [], 0
            continue
        if current and kind in STATEMENT_KEYWORDS:
            last = current[-1]
            if last.kind == ";" or "\n" in source.text[last.end : token.start]:
                yield _disambiguated(current[:-1] if last.kind == ";" else current)
                current, open_squares = [], 0
        open_squares += (kind == "[") - (kind == "]")
        current.append(token)
    if current:
        yield _disambiguated(current)


def _tokens(text: str) -> Iterator[Token]:
    for match in _TOKEN.finditer(text):
        kind = match.lastgroup
        if kind is None:
            return
        word = match[kind]
        start, end = match.span(kind)
        if not word.isascii():
            if kind != "NAME":
                word = word if kind == "STRING" else word.translate(_PLAIN)
            elif (stray := _first_stray(word)) is not None:
                kind, word, start, end = "STRAY", word[stray], start + stray, start + stray + 1
            else:
                word = unicodedata.normalize("NFKC", word)
        if kind == "symbol":
            kind = word
        elif kind == "NAME":
            kind = KEYWORDS.get(word.lower(), kind)
            if kind in _LITERALS and kind != word:
                kind = "NAME"
            elif kind == "elseif":
                yield Token("else", word, start, end)
                kind = "if"
        yield Token(kind, word, start, end)


def _first_stray(word: str) -> int | None:
    """The place of the first character that cannot be part of a name."""
    return next((i for i, c in enumerate(word) if c != "." and not ("_" * bool(i) + c).isidentifier()), None)


def _disambiguated(tokens: list[Token]) -> list[Token]:
    """Marks the `=` that divides an `obs` (the last outside brackets and any `for`), and each `->` of a map."""
    divider, is_looping = None, False
    openers: list[str] = []
    in_key = [False]  # for each open bracket, whether a map's key could be under way
    open_conditions = [0]  # and how many `if`s await their `then`
    for token in tokens:
        kind = token.kind
        if kind in BRACKETS:
            openers.append(kind)
            in_key.append(kind == "{")
            open_conditions.append(0)
        elif kind in _CLOSERS and openers:
            del openers[-1], in_key[-1], open_conditions[-1]
        elif kind == "for" and not openers:
            is_looping = True
        elif kind == "=" and not openers and not is_looping:
            divider = token
        elif kind == ",":
            in_key[-1] = openers[-1:] == ["{"]
        elif kind == ":":
            in_key[-1] = False
        elif kind in ("if", "then"):
            open_conditions[-1] += 1 if kind == "if" else -1
        elif kind == "->":
            is_map = in_key[-1] and not open_conditions[-1]
            token.kind = "MAPS_TO" if is_map else "=>"
            in_key[-1] &= not is_map
    if divider is not None and tokens[0].kind == "obs":
        divider.kind = "OBSERVED_AS"
    return tokens
