"""Files as people save them, turned into text with plain newlines."""

from __future__ import annotations

import codecs
import os
import re
import sys

from ..errors import BlogError, Diagnostic
from ..source import Source

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NEWLINE = re.compile("\r+\n|[\r\u2028\u2029]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_END_OF_FILE = "\x1a"


def read_source(path: str | os.PathLike[str]) -> Source:
    name, data = read_bytes(path)
    return source_from_text(decode(data, name), name)


def read_bytes(path: str | os.PathLike[str]) -> tuple[str, bytes]:
    """The name for messages, and the content. "-" is standard input."""
    name = os.fspath(path)
    try:
        if name == "-":
            name = "<stdin>"
            if sys.stdin is None:
                raise BlogError(Diagnostic("cannot read standard input: it is closed"))
            data = sys.stdin.buffer.read()
        else:
            with open(name, "rb") as file:
                data = file.read()
    except OSError as error:
        raise BlogError(Diagnostic(f"cannot read {name}: {(error.strerror or str(error)).lower()}")) from None
    except ValueError as error:
        raise BlogError(Diagnostic(f"cannot read {name!r}: {error}")) from None
    return name, data


def source_from_text(text: str, name: str) -> Source:
    if "\0" in text:
        raise BlogError(Diagnostic(f"{name} is not a text file", hint="save the model as plain text, in UTF-8"))
    text = text.lstrip("\ufeff").rstrip(_END_OF_FILE)
    if text.isascii() and "\r" not in text:  # data files are long, and mostly plain
        return Source(name, text)
    return Source(name, _SURROGATE.sub("\ufffd", _NEWLINE.sub("\n", text)))


def decode(data: bytes, name: str) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    if encoding is None and data.isascii():
        return data.decode("ascii")
    if encoding is None:
        # A byte that is not UTF-8 is taken for Windows-1252, which covers Latin-1. A wrong guess changes only how
        # a comment or a name is displayed.
        return _STRAY_BYTE.sub(_legacy_character, data.decode("utf-8", "surrogateescape"))
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        message = f"{name} is not a text file: it starts as {encoding.upper()}, but breaks off at byte {error.start}"
        raise BlogError(Diagnostic(message, hint="save the model as plain text, in UTF-8")) from None


def _unmarked_utf16(data: bytes) -> str | None:
    """A model is mostly ASCII, so in UTF-16 every second byte is mostly zero."""
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) * 4 <= len(data) or min(even, odd) * 8 > len(data):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _legacy_character(match: re.Match[str]) -> str:
    return bytes([ord(match[0]) - 0xDC00]).decode("cp1252", "replace")
