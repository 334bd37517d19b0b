"""The bytes and the text of a file, which may be compressed."""

from __future__ import annotations

import os

from ..errors import BlogError, Diagnostic
from ..source import Source
from ..syntax.decoding import decode, read_bytes, source_from_text

_GZIP = b"\x1f\x8b"


def read_expanded(path: str | os.PathLike[str]) -> tuple[str, bytes]:
    name, content = read_bytes(path)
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
