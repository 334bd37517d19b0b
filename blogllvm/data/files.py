"""Data files, told apart by their first bytes and their names."""

from __future__ import annotations

import io
import json
import os
import re
import zipfile
import zlib
from typing import Any

import numpy as np

from ..errors import BlogError, Diagnostic
from ..source import Source, Span
from .contents import decoded, read_expanded
from .shapes import Delimited, Shape
from .snapshots import snapshot

_JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".npy", ".npz", ".gz", *_JSON_SUFFIXES)
_SAVE_AS_CSV = "save it as CSV, or read it with pandas and pass the frame"
_OTHER_FORMATS = {b"PAR1": "a Parquet file", b"\xd0\xcf\x11\xe0": "an Excel workbook", b"\x89HDF": "an HDF5 file"}


def read_file(path: str | os.PathLike[str]) -> Shape:
    name, content = read_expanded(path)
    if content.startswith((b"\x93NUMPY", b"PK\x03\x04", b"PK\x05\x06")):
        return snapshot(_numpy(content, name), name)
    if name.lower().endswith((".npy", ".npz")):
        raise BlogError(Diagnostic(f"{name} is not a NumPy file", hint="write it with numpy.save or numpy.savez"))
    if kind := _OTHER_FORMATS.get(content[:4]):
        raise BlogError(Diagnostic(f"{name} is {kind}", hint=_SAVE_AS_CSV))
    source = decoded(name, content)
    plain_name = name.lower().removesuffix(".gz")
    looks_like_json = source.text.lstrip()[:1] in ("[", "{") and not plain_name.endswith((".csv", ".tsv"))
    if plain_name.endswith(_JSON_SUFFIXES) or looks_like_json:
        return snapshot(_json(source, plain_name.endswith(_JSON_SUFFIXES[1:])), name)
    return Delimited(source)


def _numpy(content: bytes, name: str) -> Any:
    try:
        loaded = np.load(io.BytesIO(content), allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return loaded
        if not all(member.endswith(".npy") for member in loaded.zip.namelist()):
            raise BlogError(Diagnostic(f"{name} is a workbook or an archive, not a NumPy file", hint=_SAVE_AS_CSV))
        return loaded["arr_0"] if loaded.files == ["arr_0"] else dict(loaded)
    except (ValueError, OSError, EOFError, SyntaxError, zipfile.BadZipFile, zlib.error) as error:
        if "pickle" in str(error):
            message = f"{name} holds Python objects, and loading those could run code"
            raise BlogError(Diagnostic(message, hint="save numbers, or text with `.astype(str)`")) from None
        raise BlogError(Diagnostic(f"{name} is damaged: {error}")) from None


def _json(source: Source, is_lines: bool) -> Any:
    """One value, or a list of them if there is one on each line."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping = dict(pairs)
        if len(mapping) < len(pairs):
            keys = [key for key, _ in pairs]
            twice = next(key for key, once in zip(keys, [*mapping, None], strict=False) if key != once)
            raise BlogError(Diagnostic(f"{source.name} has the key `{twice}` twice in one object"))
        return mapping

    decoder, filled, text = json.JSONDecoder(object_pairs_hook=unique), re.compile(r"\S"), source.text
    values: list[Any] = []
    end = len(text) - len(text.lstrip())
    try:
        while end < len(text) or not values:
            value, end = decoder.raw_decode(text, end)
            values.append(value)
            end = start.start() if (start := filled.search(text, end)) else len(text)
    except json.JSONDecodeError as error:
        message = f"this is not valid JSON: {error.msg[0].lower()}{error.msg[1:]}"
        raise BlogError(Diagnostic(message, Span(source, error.pos, error.pos + 1))) from None
    except (RecursionError, ValueError):
        raise BlogError(Diagnostic(f"{source.name} nests too deeply, or has a number that is too long")) from None
    return values if is_lines or len(values) > 1 else values[0]
