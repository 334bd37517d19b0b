"""The model's files as debug locations name them."""

from __future__ import annotations

import bisect
import os
import re
from collections.abc import Iterable

from blogllvm_rt.staging.locations import LOOPS_FILE, Position

from ..source import Source, Span

_SHOWN_WIDTH = 100


def on_one_line(text: str) -> str:
    """So that no text can end a comment."""
    return "".join(c if c.isprintable() else " " if c.isspace() else ascii(c)[1:-1] for c in text)


class Files:
    """A file goes by the last part of its path, made plain and unique, so where it lies changes nothing in the IR."""

    def __init__(self, sources: Iterable[Source]) -> None:
        self._sources: dict[str, Source] = {}
        for source in sources:
            name = plain = re.sub(r"[^\w.<>+-]", "_", os.path.basename(source.name), flags=re.ASCII)
            if plain in self._sources or plain in (LOOPS_FILE, ""):
                name = f"{plain}~{len(self._sources) + 1}"
            self._sources[name] = source
        self._names = {source: name for name, source in self._sources.items()}
        self._starts: dict[str, list[int]] = {}

    def _line_starts(self, name: str) -> list[int]:
        if name not in self._starts:
            self._starts[name] = [0, *(match.end() for match in re.finditer("\n", self._sources[name].text))]
        return self._starts[name]

    def position(self, span: Span) -> Position | None:
        if (name := self._names.get(span.source)) is None:
            return None
        starts = self._line_starts(name)
        line = bisect.bisect_right(starts, span.start)
        return Position(name, line, span.start - starts[line - 1] + 1)

    def __contains__(self, name: str) -> bool:
        return name in self._sources

    def quote(self, position: Position) -> str:
        """`radar.blog:12: random Span ...`. Of a long line, the part around the column."""
        text, start = self._sources[position.file].text, self._line_starts(position.file)[position.line - 1]
        end = len(text) if (newline := text.find("\n", start)) < 0 else newline
        first = start if position.column < _SHOWN_WIDTH else start + position.column - 1 - _SHOWN_WIDTH // 5
        last = min(end, first + _SHOWN_WIDTH + _SHOWN_WIDTH // 5)
        shown = "... " * (first > start) + on_one_line(text[first:last]).strip() + " ..." * (last < end)
        return f"{position.file}:{position.line}: {shown}"
