"""The words of a BIF file. A name is nearly any run of characters, as in `<5` or `Asy/Patch`."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from ..errors import BlogError, Diagnostic
from ..source import Source, Span

_COMMENT = r"//[^\n]*+|/\*.*?\*/"
_TOKEN = re.compile(
    rf"""(?:[\s\u200b\ufeff]++|{_COMMENT})*+
    (?:(?P<quoted>"[^"\n]*+"|\u201c[^\u201d\n]*+\u201d)
      |(?P<word>(?:[^\s,;(){{}}\[\]|"/]|/(?![/*]))++)
      |(?P<symbol>/\*|.|\Z))""",
    re.VERBOSE | re.DOTALL,
)
_PROPERTY = re.compile(r'(?:"[^"]*+"|[^;"])*+;|[^;]*+;')
_PLAIN_NUMBERS = re.compile(r"([-+0-9.eE,\s]*+);")


@dataclass(frozen=True, slots=True)
class Word:
    text: str  # without its quotes
    span: Span


def fault(message: str, span: Span, hint: str | None = None) -> BlogError:
    return BlogError(Diagnostic(message, span, hint))


class Scanner:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._move_to(0)

    def _move_to(self, position: int) -> None:
        match = _TOKEN.match(self._source.text, position)
        assert match is not None and match.lastgroup is not None
        self._kind, self._text = match.lastgroup, match[match.lastgroup]
        self._start, self._end = match.span(self._kind)
        self._last_end = position

    @property
    def span(self) -> Span:
        """Of the next token, or at the end of the file, of the place after the last."""
        start = self._start if self._text else self._last_end
        return Span(self._source, start, start + max(len(self._text), 1))

    @property
    def at_end(self) -> bool:
        return not self._text

    def sees(self, text: str) -> bool:
        return self._text.lower() == text

    def takes(self, text: str) -> bool:
        if found := self.sees(text):
            self._move_to(self._end)
        return found

    def expect(self, text: str) -> None:
        if not self.takes(text):
            raise self.unexpected(f"`{text}`")

    def unexpected(self, wanted: str) -> BlogError:
        if self._text == "/*":
            return fault("this comment is never closed", self.span)
        found = f"`{self._text[:40]}`" if self._text else "the end of the file"
        return fault(f"expected {wanted}, but found {found}", self.span)

    def word(self, what: str) -> Word:
        if self._kind == "symbol":
            raise self.unexpected(what)
        word = Word(self._text[1:-1] if self._kind == "quoted" else self._text, self.span)
        self._move_to(self._end)
        return word

    def words(self, what: str, count: int | None = None) -> list[Word]:
        """Parted by commas or by spaces. If only the commas make `count` of them, names hold spaces."""
        groups: list[list[Word]] = [[]]
        while self._kind != "symbol" or self.sees(","):
            if self.takes(","):
                groups.append([])
            else:
                groups[-1].append(self.word(what))
        groups = [group for group in groups if group]
        if not groups:
            raise self.unexpected(what)
        if len(groups) != count:
            return [word for group in groups for word in group]
        return [group[0] if len(group) == 1 else self._joined(group) for group in groups]

    def _joined(self, words: list[Word]) -> Word:
        span = Span(self._source, words[0].span.start, words[-1].span.end)
        return Word(" ".join(word.text for word in words), span)

    def skips_property(self) -> bool:
        if not self.sees("property"):
            return False
        if (match := _PROPERTY.match(self._source.text, self._end)) is None:
            raise fault("this property has no `;` at its end", self.span)
        self._move_to(match.end())
        return True

    def probabilities(self) -> tuple[float, ...]:
        """Up to the semicolon."""
        if match := _PLAIN_NUMBERS.match(self._source.text, self._start):
            numbers = tuple(map(_probability, match[1].replace(",", " ").split()))
            if numbers and not math.isnan(sum(numbers)):
                self._move_to(match.end())
                return numbers
        words = self.words("a probability")
        for word in words:
            if math.isnan(_probability(word.text)):
                raise fault(f"`{word.text[:40]}` is not a probability", word.span)
        self.expect(";")
        return tuple(_probability(word.text) for word in words)


def _probability(text: str) -> float:
    """NaN if it is none."""
    try:
        number = float(text)
    except ValueError:
        return math.nan
    return number if 0 <= number <= 1 + 1e-6 else math.nan
