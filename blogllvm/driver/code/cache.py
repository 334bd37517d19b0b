"""Compiled models on disk. Whatever goes wrong here costs a compilation, and nothing else."""

from __future__ import annotations

import hashlib
import importlib.util
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from ...jit import host_description
from ...options import Options
from ...program import Program, codec
from ...source import Source

MOST_BYTES = 256 * 2**20
# An entry is this line, a digest of its key and the rest, the length of the machine code, the code, and any program.
_HEADING = b"blogllvm cache, format 1\n"
_DIGEST_BYTES, _LENGTH_BYTES = 32, 8
_OWN_FILE = re.compile(r"[0-9a-f]{64}\.model(\.[0-9a-f]{16}\.part)?")
_COMPILER_PACKAGES = ("blogllvm", "blogllvm_rt", "blogllvm_grammar")


def cache_folder() -> Path:
    if chosen := os.environ.get("BLOGLLVM_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "blogllvm")


class _Entry:
    def __init__(self, *parts: str) -> None:
        key = hashlib.sha256()
        for part in (_compiler_digest(), host_description(), *parts):
            data = part.encode(errors="surrogatepass")
            key.update(len(data).to_bytes(_LENGTH_BYTES) + data)
        self.path = cache_folder() / f"{key.hexdigest()}.model"

    def _heading(self, body: bytes) -> bytes:
        return _HEADING + hashlib.sha256(self.path.name.encode() + body).digest()

    def _read(self) -> tuple[bytes, bytes] | None:
        """The code, and what follows it."""
        with suppress(OSError, ValueError):
            with self.path.open("rb") as file:
                if os.fstat(file.fileno()).st_uid != os.geteuid():
                    return None  # the code will run, so it must be the user's own
                heading, body = file.read(len(_HEADING) + _DIGEST_BYTES), file.read()
            if heading != self._heading(body):
                return None
            with suppress(OSError):
                os.utime(self.path)
            end = _LENGTH_BYTES + int.from_bytes(body[:_LENGTH_BYTES])
            return body[_LENGTH_BYTES:end], body[end:]
        return None

    def _write(self, code: bytes, rest: bytes) -> None:
        body = len(code).to_bytes(_LENGTH_BYTES) + code + rest
        if len(body) > MOST_BYTES // 2:
            return
        part = self.path.with_name(f"{self.path.name}.{os.urandom(8).hex()}.part")
        try:
            with suppress(OSError):
                self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                part.touch(0o600)
                part.write_bytes(self._heading(body) + body)
                part.replace(self.path)
                _evict(self.path.parent)
        finally:
            with suppress(OSError):
                part.unlink()


class ModelEntry(_Entry):
    """A program and its code, keyed on the text of the model."""

    def __init__(self, sources: Sequence[Source], options: Options, opt: int) -> None:
        texts = (part for source in sources for part in (source.name, source.text))
        super().__init__("model", sys.version, np.__version__, repr(options), str(opt), *texts)
        self._sources = sources

    def read(self) -> tuple[Program, bytes] | None:
        if (found := self._read()) is not None:
            with suppress(ValueError):
                return codec.decode(found[1], self._sources), found[0]
        return None

    def write(self, program: Program, code: bytes) -> None:
        self._write(code, codec.encode(program, self._sources))


class CodeEntry(_Entry):
    """Code alone, keyed on its IR. It holds none of the user's data."""

    def __init__(self, ir: str, opt: int) -> None:
        super().__init__("code", str(opt), ir)

    def read(self) -> bytes | None:
        found = self._read()
        return None if found is None else found[0]

    def write(self, code: bytes) -> None:
        self._write(code, b"")


def _evict(folder: Path) -> None:
    """Remove the entries that were used longest ago. Other files in the folder are left alone."""
    entries = []
    for name in filter(_OWN_FILE.fullmatch, os.listdir(folder)):
        with suppress(OSError):
            status = os.stat(folder / name)
            entries.append((status.st_mtime_ns, status.st_size, name))
    total = 0
    for _, size, name in sorted(entries, reverse=True):
        total += size
        if total > MOST_BYTES:
            with suppress(OSError):
                os.unlink(folder / name)


@cache
def _compiler_digest() -> str:
    """Changes with any edit to the compiler, so an editable install never meets stale code."""
    digest = hashlib.sha256()
    for path in _compiler_files():
        with suppress(OSError), open(path, "rb") as file:
            digest.update(os.fsencode(os.path.basename(path)) + b"\0" + file.read())
    return digest.hexdigest()


def _compiler_files() -> Iterator[str]:
    """Found without importing anything. Lark's `__init__` holds its version."""
    lark = importlib.util.find_spec("lark")
    if lark is not None and lark.origin is not None:
        yield lark.origin
    for package in _COMPILER_PACKAGES:
        spec = importlib.util.find_spec(package)
        for root in (spec and spec.submodule_search_locations) or ():
            for folder, folders, names in os.walk(root):
                folders[:] = sorted(set(folders) - {"__pycache__"})
                yield from (os.path.join(folder, name) for name in sorted(names) if name.endswith((".py", ".lark")))
