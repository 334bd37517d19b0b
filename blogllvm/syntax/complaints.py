"""What to say about a statement that does not parse."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Collection, Sequence

from ..errors import Diagnostic
from ..source import Source, Span
from .lexer import BRACKETS, KEYWORDS, STATEMENT_KEYWORDS, Token

END = "$END"
_UNSUPPORTED_STATEMENTS = ("param", "distribution", "factor", "parfactor", "extern")
_FOREIGN_OPERATORS = {"and": "&", "or": "|", "not": "!", "mod": "%", "elif": "else if", "elsif": "else if"}
_DOUBLED = {"&": "&", "|": "|", "*": "^"}
_DESCRIPTIONS = {"NAME": "a name", "NUMBER": "a number", "MAPS_TO": "`->`", "OBSERVED_AS": "`=`", END: "`;`"}
_CONTINUATIONS = frozenset({"then", "in", "MAPS_TO", "OBSERVED_AS"})
_STATEMENT_WORDS = [word for word, kind in KEYWORDS.items() if kind in STATEMENT_KEYWORDS]


def complain(source: Source, tokens: Sequence[Token], place: int, acceptable: Collection[str]) -> Diagnostic:
    """The parser took `tokens[:place]`, and would have taken a token of an `acceptable` kind next."""
    found = tokens[place] if place < len(tokens) else None
    span = Span(source, found.start, found.end) if found else Span(source, tokens[-1].end, tokens[-1].end + 1)
    if special := _bad_token(found, span) or _bad_opening(source, tokens, place):
        return special
    unclosed = _unclosed(tokens[:place])
    message = f"expected {_expectation(acceptable, unclosed)}, but "
    message += f"found `{found.text}`" if found else "the statement ends here"
    return Diagnostic(message, span, _hint(source, tokens, place, acceptable, unclosed))


def _bad_token(found: Token | None, span: Span) -> Diagnostic | None:
    if found is None or found.kind not in ("OPEN_COMMENT", "STRAY"):
        return None
    if found.kind == "OPEN_COMMENT":
        return Diagnostic(
            "this comment never ends", Span(span.source, span.start, span.start + 2), "close it with `*/`"
        )
    character = found.text
    if character == '"':
        return Diagnostic("this string never ends", span, "close it on the same line")
    if character.isascii() and character.isprintable():
        return Diagnostic(f"unexpected character `{character}`", span)
    name = unicodedata.name(character, "a control character").lower()
    plain = '"' if "quotation" in name else unicodedata.normalize("NFKC", character)
    hint = f"type a plain `{plain}`" if len(plain) == 1 and plain.isascii() and plain.isprintable() else "remove it"
    return Diagnostic(f"unexpected character U+{ord(character):04X} ({name})", span, hint)


def _bad_opening(source: Source, tokens: Sequence[Token], place: int) -> Diagnostic | None:
    first = tokens[0]
    span = Span(source, first.start, first.end)
    if first.kind != "NAME" or place != 1:
        return None
    if first.text.lower() in _UNSUPPORTED_STATEMENTS:
        is_hook = first.text.lower() == "extern"
        advice = "it calls C++ code; define a `fixed` function, or bind its values as data" if is_hook else None
        return Diagnostic(f"`{first.text}` statements are not supported", span, advice)
    close = difflib.get_close_matches(first.text.lower(), _STATEMENT_WORDS, n=1)
    hint = (
        f"did you mean `{close[0]}`?" if close else "start with type, distinct, random, fixed, origin, #, obs or query"
    )
    return Diagnostic(f"`{first.text}` does not start a statement", span, hint)


def _unclosed(tokens: Sequence[Token]) -> Token | None:
    openers = []
    for token in tokens:
        if token.kind in BRACKETS:
            openers.append(token)
        elif token.kind in BRACKETS.values() and openers:
            openers.pop()
    return openers[-1] if openers else None


def _expectation(acceptable: Collection[str], unclosed: Token | None) -> str:
    if "type" in acceptable:
        return "a statement"
    if "true" in acceptable:
        return "an expression"
    kinds = set(acceptable)
    if "+" in kinds:  # an expression has ended; listing every operator that could go on with it helps nobody
        kinds = kinds & _CONTINUATIONS or kinds & {",", BRACKETS[unclosed.kind] if unclosed else END}
    if "NAME" in kinds:
        kinds.discard("[")
    if "~" in kinds:
        kinds -= {"if", "{", "="}
    words = [_DESCRIPTIONS.get(kind, f"`{kind}`") for kind in sorted(kinds)]
    return " or ".join(filter(None, [", ".join(words[:-1]), *words[-1:]])) or "an operator"


def _hint(
    source: Source, tokens: Sequence[Token], place: int, acceptable: Collection[str], unclosed: Token | None
) -> str | None:
    found = tokens[place] if place < len(tokens) else None
    previous = tokens[place - 1] if place else None
    if found and previous:
        if found.kind == previous.kind and found.kind in _DOUBLED:
            return f"write `{_DOUBLED[found.kind]}`"
        for token in (found, previous):
            if token.kind == "NAME" and token.text.lower() in _FOREIGN_OPERATORS:
                return f"write `{_FOREIGN_OPERATORS[token.text.lower()]}` for `{token.text}`"
        if (
            found.text.lower() in KEYWORDS
            and "NAME" in acceptable
            and ("true" not in acceptable or found.text[0] < "a")
        ):
            return f"`{found.text}` is a keyword, whatever its letter case; choose another name"
        if END in acceptable and (found.kind in STATEMENT_KEYWORDS or "\n" in source.text[previous.end : found.start]):
            return f"add `;` after `{previous.text}`"
        if found.kind == "NAME" and (
            close := difflib.get_close_matches(found.text, set(acceptable) & set(KEYWORDS), 1)
        ):
            return f"did you mean `{close[0]}`?"
    if found and found.kind == "else" and not previous:
        return "remove the `;` before it"
    if "OBSERVED_AS" in acceptable:
        return "evidence is written `obs term = value;`"
    if unclosed and BRACKETS[unclosed.kind] in acceptable and (found is None or found.kind in ";)]}"):
        return f"the `{unclosed.text}` on line {Span(source, unclosed.start, unclosed.end).line} is not closed"
    return None
