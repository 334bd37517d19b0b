"""CSV, TSV and their kin as columns of text, with the delimiter and the header found."""

from __future__ import annotations

import csv
import functools
import gc
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import BlogError, Diagnostic
from ..source import Source, Span
from .headers import find_header
from .numerals import is_plain, marks_of, shown_marks
from .shapes import TEXT, Array, Mask, Table, first
from .vocabulary import Vocabulary

_DELIMITERS = "\t;|,"
_NO_DELIMITER = "\0"  # which no source holds
_SAMPLE_ROWS = 60
_CHUNK_ROWS = 2**14
_BLOCK_CHARACTERS = 2**16
_MARK_SAMPLE = 2000
_DECLARED = re.compile(r'"?sep=(.)"?\n')
_CLOSING_FENCE = re.compile(r"\n *```\s*\Z")
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|insgesamt|somme|suma|totale):?", re.IGNORECASE)
_LINE = re.compile(r"[^\n]*\n|[^\n]+")


def _blocks(text: str) -> Iterator[io.StringIO]:
    """Whole lines. A stream of all the text would hold four bytes for each character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(text)
        yield io.StringIO(text[start:end])
        start = end


class _Sheet:
    """A file's records, and the way back from a cell to its characters."""

    def __init__(self, source: Source, delimiter: str) -> None:
        self.source, self.delimiter = source, delimiter

    def reader(self) -> Any:
        lines: Iterator[str] = itertools.chain.from_iterable(_blocks(self.source.text))
        if " \n" in self.source.text:
            lines = (line if line.strip(" \n") else "\n" for line in lines)
        if self.delimiter == " ":
            lines = (line.strip().removeprefix("#").strip() for line in lines)
        elif '" ' in self.source.text:
            # The strict reader, which notices a quote that is never closed, refuses spaces after a closing one.
            padding = re.compile(rf'(?<=[^{re.escape(self.delimiter)}])" +(?={re.escape(self.delimiter)}|$)')
            lines = (padding.sub('"', line) for line in lines)
        return csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True)

    def sample(self) -> list[list[str]]:
        rows: list[list[str]] = []
        with suppress(csv.Error):  # under a wrong delimiter; under the right one, the full reading reports it
            rows.extend([cell.strip() for cell in row] for row in itertools.islice(self.reader(), _SAMPLE_ROWS))
        return rows

    @functools.cached_property
    def _starts(self) -> NDArray[np.int64]:
        """Where each record starts."""
        starts = np.fromiter((match.start() for match in _LINE.finditer(self.source.text)), np.int64)
        starts = np.append(starts, len(self.source.text))
        if '"' not in self.source.text:
            return starts
        reader, lines = self.reader(), [0]
        with suppress(csv.Error):
            lines.extend(reader.line_num for _ in reader)
        return starts[lines]

    def span(self, record: int, column: int) -> Span:
        text, start = self.source.text, int(self._starts[min(record, len(self._starts) - 1)])
        cell = re.compile(rf' *((?:"[^"]*")*[^{re.escape(self.delimiter)}\n]*)')
        while True:
            match = cell.match(text, start)
            assert match is not None
            if column == 0 or not text.startswith(self.delimiter, match.end()):
                return Span(self.source, match.end() if column else match.start(1), match.end())
            start, column = match.end() + 1, column - 1


@dataclass(frozen=True)
class _Column:
    sheet: _Sheet
    number: int
    header: str

    def span(self, cell: int) -> Span:
        return self.sheet.span(max(cell, 0), self.number)

    def words(self, cell: int) -> str:
        return f"row {cell + 1}, column " + (f"`{self.header}`" if self.header else str(self.number + 1))


@dataclass(frozen=True)
class _HeaderRow:
    sheet: _Sheet
    record: int

    def span(self, cell: int) -> Span:
        return self.sheet.span(self.record, max(cell, 0))

    def words(self, cell: int) -> str:
        return ""


def read_table(source: Source, vocabulary: Vocabulary, name: str | None) -> Table:
    # Text copied from Markdown. Its opening fence is skipped as a title.
    if fence := _CLOSING_FENCE.search(source.text, max(len(source.text) - _BLOCK_CHARACTERS, 0)):
        source = Source(source.name, source.text[: fence.start() + 1])
    declared = _DECLARED.match(source.text)
    sheet = _Sheet(source, declared[1] if declared else _delimiter(source, vocabulary))
    sample = sheet.sample()
    if declared and sample:
        sample[0] = []
    header, start = find_header(sample, vocabulary, name)
    with _collector_paused():
        columns, widths = _columns(sheet, start)
    filled = np.logical_or.reduce([column != "" for column in columns], initial=False)
    if not filled.any() and header is None:
        raise BlogError(Diagnostic(f"{source.name} holds no data"))
    names = [] if header is None else _names(sheet, sample[header], columns, widths, start)
    names += [""] * (len(columns) - len(names))
    columns += [np.full(len(widths), "", TEXT)] * (len(names) - len(columns))
    used = [i for i, text in enumerate(names) if text or (columns[i] != "").any()]
    if header is None:  # an empty column is then a place in a grid, unless it is a margin
        used = list(range(used[0] if filled.sum() > 1 else 0, used[-1] + 1))
    kept, blank = _rows(filled if columns and filled.ndim else np.zeros(0, bool), widths, len(used))
    columns, records = [columns[i][kept] for i in used], kept + start
    mark = _decimal_mark(columns, sheet.delimiter)
    arrays = tuple(
        Array(column, column == "", records, _Column(sheet, i, names[i]), decimal_mark=mark)
        for i, column in zip(used, columns, strict=True)
    )
    texts = np.array([names[i] for i in used], TEXT)
    headers = Array(texts, texts == "", np.array(used), _HeaderRow(sheet, start if header is None else header))
    doubts = _doubts(arrays, sample[bool(declared) : start], vocabulary) if header is None else ()
    return Table(headers, arrays, blank if blank.any() else None, (*doubts, *_totals(arrays)))


def _delimiter(source: Source, vocabulary: Vocabulary) -> str:
    """The one that shows most of the model's names, and else the first that gives rows of one width."""

    def merit(delimiter: str) -> tuple[int, bool, float]:
        rows = [row for row in _Sheet(source, delimiter).sample() if any(row)] or [[]]
        widths = Counter(map(len, rows[len(rows) // 2 :]))
        width, count = widths.most_common(1)[0]
        named = max((vocabulary.score(row) for row in rows if len(row) > 1), default=0)
        return named, width > 1, count / widths.total() * (width > 1)

    first_lines = (match[0].strip() for match in itertools.islice(_LINE.finditer(source.text), _SAMPLE_ROWS))
    lines = [line if line.count('"') > 2 else line.strip('"') for line in first_lines if line.strip('"')]
    best = max(_DELIMITERS, key=merit)
    if not any(merit(best)):
        named, is_wide, evenness = merit(" ")
        is_plain_row = bool(lines) and all(map(is_plain, lines[-1].split()))
        if is_wide and evenness == 1 and (named > 1 or is_plain_row or '" ' in lines[-1]):
            return " "
        best = ","
    body_lines = list(itertools.dropwhile(lambda line: not is_plain(line) or vocabulary.score([line]), lines))
    titles = lines[: len(lines) - len(body_lines)]
    is_one_column = best == "," and body_lines and all(map(is_plain, body_lines))
    is_one_column = is_one_column and not any(re.fullmatch(r"\d+,\d+\.\d*", line) for line in body_lines)
    if is_one_column and ("," not in titles[-1] if titles else any("," not in line for line in body_lines)):
        return _NO_DELIMITER  # its commas are decimal
    return best


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows are many lists and no garbage, and searching them for it would double the time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


def _columns(sheet: _Sheet, start: int) -> tuple[list[NDArray[Any]], NDArray[np.int64]]:
    """The cells from record `start` on, and how many each record has. Only a chunk is ever Python's objects."""
    reader, count = sheet.reader(), 0
    chunks: list[list[NDArray[Any]]] = []
    widths = [np.zeros(0, np.int64)]
    while True:
        rows: list[list[str]] = []
        try:
            rows.extend(itertools.islice(reader, _CHUNK_ROWS))
        except csv.Error:
            message = f"row {count + len(rows) + 1} has a quote that is not closed at the end of its cell"
            hint = 'inside a quoted cell, write a quote as ""'
            raise BlogError(Diagnostic(message, sheet.span(count + len(rows), 0), hint)) from None
        if not rows:
            break
        count, rows = count + len(rows), rows[max(start - count, 0) :]
        widths.append(np.fromiter(map(len, rows), np.int64, len(rows)))
        chunks.append([np.strings.strip(np.array(cells, TEXT)) for cells in itertools.zip_longest(*rows, fillvalue="")])
    columns = [
        np.concatenate(
            [c[i] if i < len(c) else np.full(len(w), "", TEXT) for c, w in zip(chunks, widths[1:], strict=True)]
        )
        for i in range(max(map(len, chunks), default=0))
    ]
    return columns, np.concatenate(widths)


def _names(
    sheet: _Sheet, header: list[str], columns: Sequence[NDArray[Any]], widths: NDArray[np.int64], start: int
) -> list[str]:
    names = [re.sub(r"^#\s*|^Unnamed: \d+$", "", name) for name in header]
    beyond = [column != "" for column in columns[len(names) :]]
    if not any(mask.any() for mask in beyond):
        return names
    # R's write.table gives its row names no header. It quotes them, which tells them from decimal commas.
    has_row_names = sheet.delimiter != "," or sheet.span(start + first(widths > 0), 0).text.startswith('"')
    if has_row_names and np.isin(widths, (0, len(names) + 1)).all():
        return ["", *names]
    row = first(np.logical_or.reduce(beyond))
    message = f"row {start + row + 1} has {widths[row]} cells, but the header has {len(names)}"
    hint = f"put quotes around a cell that holds `{sheet.delimiter}`"
    raise BlogError(Diagnostic(message, sheet.span(start + row, len(names)), hint))


def _rows(filled: Mask, widths: NDArray[np.int64], columns: int) -> tuple[NDArray[np.int64], Mask]:
    """The records that are rows, and which of those are blank."""
    if columns > 1:
        spacing, quoted = ~filled & (widths <= 1), np.zeros(len(filled), bool)
    else:
        spacing, quoted = np.zeros(len(filled), bool), ~filled & (widths == 1)  # pandas writes a lone NaN as ""
    rows = np.flatnonzero(filled | quoted)
    if not len(rows) or (len(rows) > 2 and (np.diff(rows) == 2).all()):  # double-spaced
        return rows, np.zeros(len(rows), bool)
    kept = np.flatnonzero(~spacing[: rows[-1] + 1])
    return kept, ~(filled | quoted)[kept]


def marked_cells(column: NDArray[Any]) -> list[str]:
    """Some of the cells that hold a point, and some that hold a comma."""
    holding = (column[np.flatnonzero(np.strings.find(column, mark) >= 0)[:_MARK_SAMPLE]] for mark in ".,")
    return [cell for cells in holding for cell in cells.tolist()]


def _decimal_mark(columns: Sequence[NDArray[Any]], delimiter: str) -> str:
    """How to read 1,234 and 1.234 in a column that does not show it. Empty if nothing does."""
    cells = [cell for column in columns[:100] for cell in marked_cells(column[: 10 * _MARK_SAMPLE])]
    if shown := shown_marks(cells):
        return shown.pop() if len(shown) == 1 else ""
    written = {mark for cell in cells if marks_of(cell) for mark in ".," if mark in cell}
    usual = "," if delimiter == ";" else "."
    return usual if written <= {usual} else ""


def _totals(columns: Sequence[Array]) -> Iterator[Diagnostic]:
    """A spreadsheet's last row may sum up the others."""
    for column in columns:
        if len(column) > 2 and _TOTAL.fullmatch(last := str(column.values[-1])) and last not in column.values[:-1]:
            yield column.warning(len(column) - 1, "this row is read as data", "delete it if it sums up the others")


def _doubts(columns: Sequence[Array], above: Sequence[Sequence[str]], vocabulary: Vocabulary) -> tuple[Diagnostic, ...]:
    """Of a file without a header, whose first row might yet be one."""
    row = [str(column.values[0]) for column in columns]
    if len(row) == 1 and above and not any(above[-1]):
        message = "the rows are counted from here, and the blank ones above are skipped"
        return (columns[0].warning(0, message, "write NA for a missing value"),)
    is_numbering = len(row) > 1 and row == list(map(str, range(len(row))))
    if not is_numbering and any(map(vocabulary.is_value, row)):
        return ()
    return (
        columns[0].warning(0, "this row is read as data, not as a header", "add a header with the function's name"),
    )
