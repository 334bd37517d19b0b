"""Numbers, Booleans and blanks as spreadsheets, R and pandas spell them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

MISSING_WORDS = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "none", "null", "?"})
BOOLEAN_WORDS = dict.fromkeys(("true", "t", "yes", "y", "wahr", "vrai", "verdadero"), 1)
BOOLEAN_WORDS |= dict.fromkeys(("false", "f", "no", "n", "falsch", "faux", "falso"), 0)

_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NOT_COMMA_OR_POINT = " '\u2019"


def _numeral(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}{_NOT_COMMA_OR_POINT}]\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_NUMERALS = {".": _numeral(".", ","), ",": _numeral(",", ".")}


class Ambiguous(ValueError):
    """A numeral such as 1,234, where nothing shows which mark is the decimal one."""


def _ordinary(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("\u2212", "-")


def marks_of(text: str) -> str:
    """The decimal marks under which `text` is a number."""
    text = _ordinary(text)
    return "".join(mark for mark, numeral in _NUMERALS.items() if numeral.fullmatch(text))


def shown_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell leaves no doubt about."""
    return {marks for marks in map(marks_of, cells) if len(marks) == 1}


def plain_numeral(text: str, mark: str) -> str:
    """As Python writes it. `mark` settles only what the text leaves open. Raises ValueError for no number."""
    text = _ordinary(text)
    marks = marks_of(text)
    if not marks:
        raise ValueError(text)
    if not _EITHER_WAY.fullmatch(text):
        mark = marks[0]
    elif not mark:
        raise Ambiguous(text)
    return re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", ".")


def is_plain(text: str) -> bool:
    """Whether a cell reads as a value whatever the model's names are."""
    word = text.lower()
    return word in MISSING_WORDS or word in BOOLEAN_WORDS or bool(marks_of(text.removeprefix("@")))
