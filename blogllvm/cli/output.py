"""Where results and messages go."""

from __future__ import annotations

import errno
import io
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TextIO

import click

from ..results.atomic import replace_file
from ..results.files import suffix_of

TEXT_SUFFIXES = ("", ".txt", ".text", ".out", ".log", ".md")


class OutputError(Exception):
    """A result could not be written where the user asked."""


def file_option(*names: str, help: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """An option that names one file. Given twice, click would drop the first without a word."""

    def only(context: click.Context, option: click.Parameter, paths: Sequence[str]) -> str | None:
        if len(paths) > 1:
            raise click.BadParameter("give it only once")
        return paths[0] if paths else None

    return click.option(*names, metavar="FILE", multiple=True, callback=only, help=help)


def prepare_streams() -> None:
    """A name that the terminal cannot show is escaped."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        raise OSError(errno.EBADF, os.strerror(errno.EBADF))
    try:
        stream.write(text)
        stream.flush()
    except OSError:
        # Python flushes again on exit, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise


def note(message: str) -> None:
    with suppress(OSError):
        _write(sys.stderr, message + "\n")


def _print(text: str) -> None:
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        pass  # the reader has all that it wants
    except OSError as error:
        raise OutputError(f"error: cannot write to standard output: {error.strerror}") from None


class Destination:
    """Standard output, or a file that is checked before the work starts and replaced only when it is done."""

    def __init__(self, path: str | None, inputs: Sequence[str] = (), option: str = "--output") -> None:
        self._path = None if path == "-" else path
        if self._path is not None:
            check_writable(self._path, inputs, option)

    def write(self, content: str | bytes) -> None:
        """Text ends with a newline, and is printed if it cannot be saved. Bytes need a file."""
        if isinstance(content, str):
            content = content.removesuffix("\n") + "\n"
        if self._path is None:
            assert isinstance(content, str)
            _print(content)
            return
        try:
            replace_file(self._path, content.encode(errors="backslashreplace") if isinstance(content, str) else content)
        except OSError as error:
            message = f"error: cannot write {self._path}: {error.strerror}"
            if isinstance(content, str):
                _print(content)
                message += "; the result went to standard output"
            raise OutputError(message) from None


def check_suffix(path: str, named: Sequence[str], option: str, also: Sequence[str] = ()) -> None:
    if suffix_of(path) not in (*named, *also):
        message = f"cannot tell how to write {path}: end its name in {', '.join(named[:-1])} or {named[-1]}"
        raise click.BadParameter(message, param_hint=f"'{option}'")


def check_writable(path: str, inputs: Sequence[str], option: str) -> None:
    if problem := _problem(path, inputs):
        raise click.BadParameter(f"cannot write {path}: {problem}", param_hint=f"'{option}'")


def _problem(path: str, inputs: Sequence[str]) -> str | None:
    if os.path.isdir(path):
        return "it is a folder"
    if os.path.exists(path):
        if any(os.path.exists(each) and os.path.samefile(path, each) for each in inputs):
            return "it is one of the input files"
        return None if os.access(path, os.W_OK) else os.strerror(errno.EACCES)
    try:
        target = os.path.realpath(path) if os.path.islink(path) else path
        open(target, "xb").close()
        os.unlink(target)
    except OSError as error:
        return error.strerror
    return None
