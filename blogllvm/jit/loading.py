"""Link machine code into this process with ORC."""

from __future__ import annotations

import ctypes
import weakref
from typing import Any

import numpy as np
from llvmlite import binding as llvm

from blogllvm_rt.arrays import HEADROOM
from blogllvm_rt.entry import ENTRY
from blogllvm_rt.staging import WORD

from ..program import Program
from .machine import LOCK, machine_code, target_machine

_ENTRY_TYPE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)


class Library:
    """Loaded code, which stays so for as long as this object lives."""

    def __init__(self, code: bytes) -> None:
        with LOCK:
            # One JIT for each program, since a JIT never forgets a library. JITLink keeps the sections close
            # together, as the small code model needs.
            jit = llvm.create_lljit_compiler(target_machine(0), use_jit_link=True)
            builder = llvm.JITLibraryBuilder().add_object_img(code).add_current_process().export_symbol(ENTRY)
            tracker = builder.link(jit, "model")
        weakref.finalize(self, _unload, tracker, jit).atexit = False
        self.entry = _ENTRY_TYPE(tracker[ENTRY])


class Executable:
    """A program and its code. It holds no mutable state, so any number of chains may share it."""

    def __init__(self, program: Program, library: Library) -> None:
        self.program, self.library, self.entry = program, library, library.entry
        # Like a column, a table can be read at index -1.
        padding = np.zeros(HEADROOM // WORD, np.int64)
        self._tables = {name: np.concatenate([padding, words]) for name, words in program.tables.items()}

    def table_addresses(self) -> dict[str, int]:
        return {name: words.ctypes.data + HEADROOM for name, words in self._tables.items()}


def _unload(tracker: Any, jit: Any) -> None:
    tracker.close()
    jit.close()


def compile_program(program: Program, opt: int = 2) -> Executable:
    return Executable(program, Library(machine_code(program.ir, opt)))
