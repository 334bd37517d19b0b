"""What `run` does with a result: the report, the files and the warnings."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, TextIO

import click

from ..extras import MissingExtra
from ..results.atomic import replace_file
from ..results.files import DRAWS_SUFFIXES, PLOT_SUFFIXES, encoded, json_text, require_writer, suffix_of
from .output import TEXT_SUFFIXES, Destination, OutputError, check_suffix, check_writable, file_option, note

if TYPE_CHECKING:
    from ..results.report import Style
    from ..results.result import Result

output_option = file_option(
    "-o", "--output",
    help="Write the draws to a .csv, .npz or .nc file, or the answers to a .json or .txt file.",
)  # fmt: skip
plot_option = file_option("--plot", help="Draw posteriors and traces in a .png, .svg or .pdf file.")


def style_of(stream: TextIO | None) -> Style:
    from ..results.report import PLAIN, Style

    if stream is None or not stream.isatty():
        return PLAIN
    is_unicode = (stream.encoding or "").lower().replace("-", "") == "utf8"
    is_plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb" or not is_unicode
    try:
        columns = os.get_terminal_size(stream.fileno()).columns
    except OSError:
        columns = 0
    return Style(not is_plain, columns or 80)


class Delivery:
    """Made before the run, so that a wrong path or suffix, or a missing library, costs no sampling."""

    def __init__(self, output: str | None, plot: str | None, as_json: bool, inputs: Sequence[str]) -> None:
        suffix = suffix_of(output or "")
        self._files: list[str] = []
        if plot is not None:
            check_suffix(plot, PLOT_SUFFIXES, "--plot")
        if output is not None and suffix in DRAWS_SUFFIXES:
            self._add_file(output, inputs, "--output")
            output = None
        elif output is not None and not as_json:
            check_suffix(output, (*DRAWS_SUFFIXES, ".json", ".txt"), "--output", also=TEXT_SUFFIXES)
        if plot is not None:
            if output is not None and os.path.realpath(output) == os.path.realpath(plot):
                raise click.UsageError("--plot needs a file of its own")
            self._add_file(plot, inputs, "--plot")
        self._answers = Destination(output, inputs)
        self._as_json, self._is_printed = as_json or suffix == ".json", output in (None, "-")

    def _add_file(self, path: str, inputs: Sequence[str], option: str) -> None:
        check_writable(path, inputs, option)
        try:
            require_writer(suffix_of(path))
        except MissingExtra as error:
            raise click.BadParameter(str(error), param_hint=f"'{option}'") from None
        self._files.append(path)

    def deliver(self, result: Result) -> None:
        """One failure does not stop the rest."""
        failures = []
        try:
            self._answers.write(self._answers_text(result))
        except OutputError as error:
            failures.append(str(error))
        for warning in result.warnings:
            note(style_of(sys.stderr).warning(warning.message))
        failures += self._write_files(result)
        if failures:
            raise OutputError("\n".join(failures))

    def _answers_text(self, result: Result) -> str:
        if self._as_json:
            return json_text(result.as_json())
        from ..results.report import result_text

        return result_text(result, style_of(sys.stdout if self._is_printed else None))

    def _write_files(self, result: Result) -> Iterator[str]:
        """Yields the failures."""
        has_failed = False
        for path in self._files:
            try:
                replace_file(path, encoded(result, suffix_of(path)))
            except Exception as error:  # the run may have taken hours, whatever it is that a library objects to
                has_failed = True
                yield f"error: cannot write {path}: {getattr(error, 'strerror', None) or error}"
            else:
                if suffix_of(path) in DRAWS_SUFFIXES and result.queries and result.stored_draws < result.draws:
                    note(_thinning(result, path))
        if has_failed and (rescued := _rescue(result)):
            yield f"  The whole result is in {rescued}, which blogllvm.Result.load reads."


def _thinning(result: Result, path: str) -> str:
    how = "resampled by weight" if result.engine in ("lw", "pf") else "evenly spaced"
    kept = f"{result.stored_draws:,} of each chain's {result.draws:,} draws"
    advice = "A larger --memory-limit keeps more." if result.stopped_by == "draws" else "With --draws it holds all."
    return f"note: {path} holds {kept}, {how}; the probabilities, means and errors use them all. {advice}"


def _rescue(result: Result) -> str | None:
    import tempfile

    for folder in (None, os.curdir):
        with suppress(OSError):
            descriptor, path = tempfile.mkstemp(".npz", "blogllvm-", folder)
            os.close(descriptor)
            try:
                result.save(path)
            except OSError:
                os.unlink(path)
            else:
                return path
    return None
