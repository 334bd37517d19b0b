"""What an executor's worker does: one command for one chain. It needs no files, and keeps nothing but machine code."""

from __future__ import annotations

import threading
from dataclasses import replace
from time import perf_counter
from typing import NamedTuple

from ...jit import Executable, Library
from ...jit.modules import UserModule, compile_module
from ...program import Program
from ..chain import Chain, Image
from ..code.building import build_on_data

_MOST_KEPT = 16
_kept: dict[str, tuple[Executable, Code]] = {}  # the latest used is last
_loading = threading.Lock()


class Code(NamedTuple):
    module: str | UserModule  # unless the user edited it, unoptimised IR, which suits any CPU
    opt: int
    cache: bool


Load = tuple[Program, Code]


class Outcome(NamedTuple):
    image: Image
    fault: int
    seconds: float


def advance(key: str, load: Load | None, image: Image, command: int | None, count: int) -> Outcome | None:
    """`key` stands for a load that was sent before. Gives None if this worker has not met it, or has forgotten it."""
    executable = _executable(key, load)
    if executable is None:
        return None
    with Chain(executable).restored(image) as chain:
        start = perf_counter()
        fault = 0 if command is None else chain.obey(command, count)
        seconds = perf_counter() - start
        return Outcome(chain.image(), fault, seconds)


def _executable(key: str, load: Load | None) -> Executable | None:
    with _loading:
        found = _kept.pop(key, None)
        if found is None:
            if load is None:
                return None
            program, code = load
            alike = (executable.library for executable, its in _kept.values() if its == code)
            found = Executable(program, next(alike, None) or _compiled(program, code)), code
        _kept[key] = found
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
        return found[0]


def _compiled(program: Program, code: Code) -> Library:
    if isinstance(code.module, UserModule):
        return Library(compile_module(code.module, code.opt)[1])
    return build_on_data(replace(program, ir=code.module), code.opt, code.cache, None).library
