"""A matrix of shared origins as a file. Text is written row by row, since there may be thousands."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Callable, Iterator
from functools import partial
from typing import BinaryIO

import numpy as np

from .shared_origins import SharedOrigins

FORMAT = 1
_DIGITS = 5  # more than the draws can support


def _rows(shared: SharedOrigins, separator: str) -> Iterator[str]:
    for row in shared.probs:
        cells, places = ["0"] * len(row), np.flatnonzero(row)
        for place, probability in zip(places.tolist(), row[places].tolist(), strict=True):
            cells[place] = f"{probability:.{_DIGITS}g}"
        yield separator.join(cells)


def _delimited(separator: str, shared: SharedOrigins, file: BinaryIO) -> None:
    def line(cells: list[str]) -> str:
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerow(map(inert, cells))
        return text.getvalue().removesuffix("\r\n")

    corner = f"{shared.function} (format {FORMAT})"  # the one cell that a reader of the matrix leaves aside
    file.write(f"{line([corner, *shared.labels])}\n".encode())
    for label, row in zip(shared.labels, _rows(shared, separator), strict=True):
        file.write(f"{line([label])}{separator}{row}\n".encode())


def inert(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula. An apostrophe stops that, and so needs one too."""
    is_risky = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("'", "\t", "\r", "\n"))
    return "'" * is_risky + cell


def _json(shared: SharedOrigins, file: BinaryIO) -> None:
    heading = {"format": FORMAT, "function": shared.function, "draws": shared.draws, "labels": shared.labels}
    file.write(json.dumps(heading).removesuffix("}").encode() + b', "probs": [')
    for number, row in enumerate(_rows(shared, ",")):
        file.write(f"{',' * bool(number)}\n[{row}]".encode())
    file.write(b"\n]}\n")


def _npz(shared: SharedOrigins, file: BinaryIO) -> None:
    labels = np.array(shared.labels, str)
    np.savez_compressed(
        file, format=FORMAT, function=shared.function, draws=shared.draws, labels=labels, probs=shared.probs
    )


WRITERS: dict[str, Callable[[SharedOrigins, BinaryIO], None]] = {
    ".csv": partial(_delimited, ","),
    ".tsv": partial(_delimited, "\t"),
    ".json": _json,
    ".npz": _npz,
}
