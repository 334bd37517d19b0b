"""Which row of a file is its header, judged by the model's names."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from .numerals import is_plain
from .vocabulary import Vocabulary

_SPOILT_NUMBER = re.compile(r"^[-+.]?\d|\d[.,]\d|^#[A-Z/0]+[!?]$|^[-+]?inf(inity)?$", re.IGNORECASE)


def find_header(rows: Sequence[Sequence[str]], vocabulary: Vocabulary, name: str | None) -> tuple[int | None, int]:
    """Among a file's first rows: the header, if any, and the first row of data. The user gave the file `name`."""
    filled = [i for i, row in enumerate(rows) if any(row)]
    if not filled:
        return None, 0
    # A title may hold the model's names too, but it is narrower than the table, or has values beside the names.
    width = Counter(_width(rows[i]) for i in filled[len(filled) // 2 :]).most_common(1)[0][0]
    best = max(filled, key=lambda i: (vocabulary.score(rows[i]), min(_width(rows[i]), width)))
    is_answer = name is not None and name not in rows[best] and all(map(is_plain, rows[best]))  # such as Y for yes
    if vocabulary.score(rows[best]) and not is_answer and (_width(rows[best]) > 1 or width <= 2 or best == filled[-1]):
        below = [i for i in filled if i > best]
        if below and _is_header(rows[below[0]], rows[below[-1]], vocabulary) and _width(rows[best]) == 1:
            best = below[0]
        return best, best + 1
    body = [i for i in filled if _width(rows[i]) > 1 or width == 1 or not _is_title(rows[i], vocabulary)] or filled
    header = None
    for i in body[:-1]:
        if not _is_header(rows[i], rows[body[-1]], vocabulary):
            break
        header = i
    # A phrase alone in its row, with a blank row below, is a title.
    if header is not None and (width > 1 or any(rows[header + 1]) or " " not in rows[header][0]):
        return header, header + 1
    start = next(i for i in body if header is None or i > header)  # under a title, or at the top
    while header is None and start and list(rows[start - 1]) == [""] and width == 1:
        start -= 1  # pandas writes a lone NaN as ""
    return None, start


def _width(row: Sequence[str]) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell), default=0)


def _is_title(row: Sequence[str], vocabulary: Vocabulary) -> bool:
    return not vocabulary.is_value(row[0])


def _is_header(row: Sequence[str], data: Sequence[str], vocabulary: Vocabulary) -> bool:
    """Whether some cell is a word where the data has a value, and none is a number, which might be mistyped data."""
    if len(row) > 1 and not row[0] and list(row[1:]) == list(map(str, range(len(row) - 1))):
        return True  # pandas, of a frame without names
    pairs = list(zip(row, data, strict=False))
    if any(map(_SPOILT_NUMBER.search, row)):
        return False
    return any(
        (is_plain(below) and bool(below) and not is_plain(cell))
        or (vocabulary.is_value(below) and not vocabulary.is_value(cell) and not vocabulary.resembles_object(cell))
        for cell, below in pairs
    )
