"""A result as text for people."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from . import outline
from .answer import Answer, is_matrix, is_numeric
from .families import abridged
from .outline import printable, shortened

if TYPE_CHECKING:
    from .result import Result

_BAR_WIDTH, _SHORT_BAR_WIDTH = 30, 12
_HISTOGRAM_WIDTH, _HISTOGRAM_HEIGHT = 40, 3
_WIDEST_LABEL = 32  # longer ones go after their bars
_WIDEST_CELL = 48
_BOLD, _DIM, _YELLOW, _CYAN = "1", "2", "33", "36"


@dataclass(frozen=True)
class Style:
    is_fancy: bool = False  # colour and block characters
    columns: int | None = None  # of a screen, on which long lists are abridged

    def paint(self, text: str, code: str) -> str:
        return f"\x1b[{code}m{text}\x1b[0m" if self.is_fancy and text else text

    def warning(self, message: str) -> str:
        return f"{self.paint('warning:', _YELLOW)} {printable(message)}"

    def bar(self, share: float, width: int) -> str:
        if not self.is_fancy:
            return "#" * round(share * width)
        whole, eighths = divmod(round(share * width * 8), 8)
        return "█" * whole + " ▏▎▍▌▋▊▉"[eighths].strip()

    def columns_of(self, masses: Sequence[float], height: int) -> list[str]:
        """The rows of a histogram, from the top. A bin that holds anything shows."""
        ramp = " ▁▂▃▄▅▆▇█" if self.is_fancy else " _.:#"
        if self.is_fancy and height == 1:
            ramp = ramp[:-1]  # or the lines of a table would run together
        steps, peak = len(ramp) - 1, max(masses)
        levels = [max(round(mass / peak * steps * height), mass > 0) for mass in masses]
        floors = range(steps * (height - 1), -1, -steps)
        return ["".join(ramp[min(max(level - floor, 0), steps)] for level in levels) for floor in floors]


PLAIN = Style()


def result_text(result: Result, style: Style = PLAIN) -> str:
    if len(result) > outline.MOST_IN_FULL:
        blocks = [*_tables(result.queries, style)]
        matrices = [*filter(is_matrix, result)][: outline.MOST_MATRICES if style.columns else None]
        blocks += [answer_text(matrix, style) for matrix in matrices]
    else:
        blocks = [answer_text(answer, style) for answer in result] or ["The model has no queries."]
    ending, times = outline.footer(result)
    is_cut_short = result.stopped_by in ("time_cap", "interrupt", "executor")
    footer = f"{style.paint(ending, _YELLOW) if is_cut_short else ending}\n{style.paint(times, _DIM)}"
    return "\n\n".join(filter(None, [*blocks, outline.evidence_line(result), footer, outline.profile_text(result)]))


def answer_text(answer: Answer, style: Style = PLAIN) -> str:
    bars = outline.bars(answer)
    lines = [*outline.remarks(answer, bool(bars))]
    lines += _bar_lines(bars, style) if bars else _histogram_lines(answer, style)
    lines += _matrix_lines(answer, style)
    if figures := outline.diagnostics_line(answer):
        lines.append(style.paint(f"({figures})", _YELLOW if outline.is_doubtful(answer) else _DIM))
    return "\n  ".join([style.paint(printable(answer.query), _BOLD), *lines])


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def _padding(text: str, width: int) -> str:
    return " " * (width - _width(text))


def _bar_lines(bars: Sequence[outline.Bar], style: Style) -> Iterator[str]:
    labels, figures = max(_width(bar.label) for bar in bars), max(len(bar.figure) for bar in bars)
    room = (style.columns or math.inf) - figures - 7
    for bar in bars:
        if labels > _WIDEST_LABEL:
            drawn = style.bar(bar.probability, _SHORT_BAR_WIDTH).ljust(_SHORT_BAR_WIDTH)
            label = shortened(bar.label, 3 * style.columns) if style.columns else bar.label
            yield f"{bar.figure:>{figures}}  {style.paint(drawn, _CYAN)}  {label}"
        else:
            drawn = style.paint(style.bar(bar.probability, int(min(_BAR_WIDTH, max(room - labels, 5)))), _CYAN)
            yield f"{bar.label}{_padding(bar.label, labels)}  {bar.figure:>{figures}}  {drawn}".rstrip()


def _histogram_lines(answer: Answer, style: Style) -> Iterator[str]:
    bins = max(min(_HISTOGRAM_WIDTH, (style.columns or 80) - 3), 10)
    if histogram := outline.histogram(answer, bins):
        for row in style.columns_of(histogram.masses.tolist(), _HISTOGRAM_HEIGHT):
            yield style.paint(row.rstrip(), _CYAN)
        yield style.paint(f"{histogram.low} ".ljust(len(histogram.masses) - len(histogram.high)) + histogram.high, _DIM)


def _matrix_lines(answer: Answer, style: Style) -> Iterator[str]:
    if not (parts := outline.matrix_cells(answer)):
        return
    yield outline.matrix_shape(answer)
    columns = [_on_points(column) for column in zip(*parts["mean"], *parts["sd"], strict=True)]
    titles = [title if number == 0 else "" for title, rows in parts.items() for number in range(len(rows))]
    for title, *cells in zip(titles, *columns, strict=True):
        yield f"{title:4}  {'  '.join(cells)}".rstrip()


def _on_points(figures: Sequence[str]) -> list[str]:
    """Padded to one width, with their decimal points in line."""
    before = [len(figure.partition(".")[0]) for figure in figures]
    most = max(before)
    shifted = [" " * (most - length) + figure for length, figure in zip(before, figures, strict=True)]
    width = max(map(len, shifted))
    return [figure.ljust(width) for figure in shifted]


def _tables(answers: Sequence[Answer], style: Style) -> Iterator[str]:
    """A line for each query: the numbers in one table, and the rest in another."""
    for are_numbers in (True, False):
        chosen = [answer for answer in answers if _is_plain_number(answer) == are_numbers]
        rows = abridged(chosen) if style.columns else list(chosen)
        if shown := [row for row in rows if isinstance(row, Answer)]:
            gists = _number_gists(shown) if are_numbers else ["posterior", *map(outline.gist, shown)]
            heading, *lines = _table_lines(shown, gists, style)
            each = iter(lines)
            more = style.paint("... {:,} more, which a pipe or --output shows", _DIM)
            yield "\n".join([heading, *(more.format(row) if isinstance(row, int) else next(each) for row in rows)])


def _is_plain_number(answer: Answer) -> bool:
    return is_numeric(answer) and not is_matrix(answer) and not answer.null and answer.mean is not None


def _number_gists(answers: Sequence[Answer]) -> list[str]:
    means, sds = zip(*map(outline.mean_and_sd, answers), strict=True)
    columns = [["mean", *means], ["sd", *sds], [outline.INTERVAL, *map(outline.interval, answers)]]
    return ["  ".join(row) for row in zip(*(_justified(column, right=True) for column in columns), strict=True)]


def _justified(cells: Sequence[str], right: bool = False) -> list[str]:
    """A rare long cell sticks out, rather than widen every row."""
    width = max(each for each in map(_width, cells) if each <= max(_WIDEST_CELL, _width(cells[0])))
    return [_padding(cell, width) + cell if right else cell + _padding(cell, width) for cell in cells]


def _table_lines(answers: Sequence[Answer], gists: Sequence[str], style: Style) -> Iterator[str]:
    judged = [outline.diagnostics(answer) for answer in answers]
    names = _justified(["query", *(printable(answer.query) for answer in answers)])
    figures = (_justified([title, *(each[title] for each in judged)], right=True) for title in ("ESS", "R-hat"))
    heading, *rows = zip(names, _justified(gists), map("  ".join, zip(*figures, strict=True)), strict=True)
    has_room = len("  ".join(heading)) + 2 + _SHORT_BAR_WIDTH <= (style.columns or math.inf)
    yield style.paint("  ".join([heading[0], *[" " * _SHORT_BAR_WIDTH] * has_room, *heading[1:]]), _BOLD)
    for answer, (name, gist, tail) in zip(answers, rows, strict=True):
        picture = [style.paint(_picture(answer, style).ljust(_SHORT_BAR_WIDTH), _CYAN)] if has_room else []
        yield "  ".join([name, *picture, gist, style.paint(tail, _YELLOW if outline.is_doubtful(answer) else _DIM)])


def _picture(answer: Answer, style: Style) -> str:
    if histogram := outline.histogram(answer, _SHORT_BAR_WIDTH):
        return style.columns_of(histogram.masses.tolist(), 1)[0]
    return style.bar(outline.leading_probability(answer), _SHORT_BAR_WIDTH)
