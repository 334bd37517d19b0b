"""The bytes and the text of a file, which may be compressed."""

from __future__ import annotations

import os
import sys

from ..errors import BlogError, Diagnostic
from ..source import Source
from ..syntax.decoding import decode, source_from_text

_GZIP = b"\x1f\x8b"


def read_bytes(path: str | os.PathLike[str]) -> tuple[str, bytes]:
    """The name for messages, and the content. "-" is standard input."""
    name = os.fspath(path)
    try:
        if name != "-":
            with open(name, "rb") as file:
                content = file.read()
        elif sys.stdin is None:
            raise BlogError(Diagnostic("cannot read standard input: it is closed"))
        else:
            name, content = "<stdin>", sys.stdin.buffer.read()
    except OSError as error:
        raise BlogError(Diagnostic(f"cannot read {name}: {(error.strerror or str(error)).lower()}")) from None
    except ValueError as error:
        raise BlogError(Diagnostic(f"cannot read {name!r}: {error}")) from None
    return name, _expanded(content, name) if content.startswith(_GZIP) else content


def _expanded(content: bytes, name: str) -> bytes:
    import gzip
    import zlib

    try:
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise BlogError(Diagnostic(f"{name} is a damaged gzip file: {error}")) from None


def decoded(name: str, content: bytes) -> Source:
    try:
        return source_from_text(decode(content, name), name)
    except BlogError as error:
        raise BlogError(Diagnostic(error.diagnostics[0].message, hint="save it as plain text, in UTF-8")) from None
