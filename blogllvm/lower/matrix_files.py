"""The text files that `loadRealMatrix` reads: a row on each line, as NumPy and MATLAB save them."""

from __future__ import annotations

import math
import os
import re
from pathlib import Path

from ..errors import BlogError, Diagnostic
from ..source import Source, Span
from ..syntax.decoding import read_source

# Up to its comment. Neither a spreadsheet's error, such as #DIV/0!, nor the sign of a percentage starts one.
_LINE = re.compile(r"^(?:[^\n#%]|#(?=N/A\b|NV\b|[A-Z][A-Z/0]+[!?])|(?<=[0-9])%)*+", re.MULTILINE)
_FIELD = re.compile(r"[^\s,]+|(?<=,)(?=\s*,)|^(?=\s*,)")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_FORMAT_HINT = (
    "a matrix file holds only numbers with decimal points, parted by spaces or commas;"
    " for a spreadsheet's file, declare `fixed RealMatrix M;` and pass `--data M=FILE`"
)


def load(name: str, span: Span) -> list[list[float]]:
    """`span` is the call's, whose file the name is relative to. Raises a BlogError."""
    source = read_source(_located(name, span))
    rows: list[list[float]] = []
    for line in _LINE.finditer(source.text):
        if not line[0].strip():
            continue
        place = Span(source, *line.span())
        rows.append([_number(source, line.start(), field) for field in _FIELD.finditer(line[0])])
        if "," in line[0] and re.search(r"[^\s,]\s+[^\s,]", line[0]):
            raise _refusal("both commas and spaces part these numbers", place, _FORMAT_HINT)
        if len(rows[-1]) != len(rows[0]):
            raise _refusal(f"this row has {len(rows[-1])} numbers, but the first has {len(rows[0])}", place)
    if not rows:
        raise _refusal(f"{source.name} holds no numbers", span)
    return rows


def _number(source: Source, offset: int, field: re.Match[str]) -> float:
    if _NUMBER.fullmatch(field[0]) and math.isfinite(value := float(field[0])):
        return value
    place = Span(source, offset + field.start(), offset + field.end())
    raise _refusal("expected a finite number", place, _FORMAT_HINT)


def _located(name: str, span: Span) -> str:
    """Java BLOG reads from the working directory, so its models name their own folder on the way to a file."""
    folder = Path(os.path.abspath(span.source.name)).parent
    from_above = (os.path.normpath(parent / name) for parent in folder.parents)
    candidates = [os.path.join(folder, name), name, *(path for path in from_above if Path(path).is_relative_to(folder))]
    found = next((path for path in candidates if os.path.isfile(path)), None)
    if found is None:
        raise _refusal(f"there is no file {name!r}", span, f"it was looked for in {folder} and the working directory")
    return os.path.abspath(found)


def _refusal(message: str, span: Span, hint: str | None = None) -> BlogError:
    return BlogError(Diagnostic(message, span, hint))
