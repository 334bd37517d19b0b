"""What the user is told when a model is at fault."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from .source import Span

_SHOWN_WIDTH = 120


@dataclass(frozen=True)
class Diagnostic:
    message: str
    span: Span | None = None
    hint: str | None = None  # the likely fix
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        lines = [f"{self.span}: " * (self.span is not None) + f"{self.severity}: {self.message}"]
        if self.span is not None:
            lines += _excerpt(self.span)
        if self.hint is not None:
            lines.append(f"  {self.hint}")
        return "\n".join(lines)


def _excerpt(span: Span) -> list[str]:
    """The source line and a caret under the span. Scripts write very long lines, so only a window is shown."""
    text = span.source.text
    line_end = text.find("\n", span.start)
    start = max(span.start - span.column + 1, span.start - _SHOWN_WIDTH * 2 // 3)
    end = min(len(text) if line_end < 0 else line_end, start + _SHOWN_WIDTH)
    shown = "".join(c if c.isprintable() else " " for c in text[start:end])
    caret = " " * (span.start - start) + "^" + "~" * (min(span.end, end) - span.start - 1)
    return [f"  {shown}".rstrip(), f"  {caret}"]


class BlogError(Exception):
    """A fault in a model or its data, found while compiling or while sampling."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))
