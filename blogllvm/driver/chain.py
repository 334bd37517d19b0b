"""One chain's native state."""

from __future__ import annotations

import ctypes
import hashlib
import threading
import weakref
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from blogllvm_rt import arrays, entry, faults, random
from blogllvm_rt.staging import WORD
from blogllvm_rt.statistics.snapshots import TRACE

from ..errors import BlogError, Diagnostic
from ..jit import Executable
from ..program import Program
from ..program.protocol import CHAIN, QUERY, UNMET, Fault
from .failures import culprit_at, limit_error, model_error
from .limits import Limits

_CACHE_LINE = 128  # chains that share one would slow each other down
_libc = ctypes.CDLL(None)
_free, _aligned_alloc = _libc.free, _libc.aligned_alloc
_block_size = getattr(_libc, "malloc_usable_size", None) or _libc.malloc_size
_free.argtypes, _free.restype = [ctypes.c_void_p], None
_aligned_alloc.argtypes, _aligned_alloc.restype = [ctypes.c_size_t, ctypes.c_size_t], ctypes.c_void_p
_block_size.argtypes, _block_size.restype = [ctypes.c_void_p], ctypes.c_size_t


class Stopped(Exception):
    """The chain was asked to stop, and did."""


@dataclass(frozen=True)
class Image:
    """A chain between two commands, as plain bytes that any process can go on from."""

    state: bytes  # with null in place of every address
    columns: dict[str, bytes]


def random_state(seed: int, index: int) -> int:
    """A hash, so that neighbouring seeds and chains start at unrelated places in the generator's cycle."""
    return int.from_bytes(hashlib.blake2b(f"{seed:x} {index}".encode(), digest_size=8).digest(), "little", signed=True)


class Chain:
    """`chain[name]` reads or writes an Integer cell, and `name in chain` says whether the module has it.

    After `run` has raised, the chain can be read and closed, but its world may be half changed.
    """

    def __init__(self, executable: Executable, seed: int = 0, index: int = 0, limits: Limits | None = None) -> None:
        self.program, self._executable, self._limits = executable.program, executable, limits or Limits()
        memory = np.zeros((self.program.state_bytes + 2 * _CACHE_LINE) // WORD, np.int64)
        self._state = memory[-memory.ctypes.data % _CACHE_LINE // WORD :]
        self._running = threading.Lock()
        self._release = weakref.finalize(self, _release, self._state, [*map(self._place, self.program.columns)])
        self._release.atexit = False
        self._find_tables()
        if random.STATE.name in self:
            self[random.STATE.name] = random_state(seed, index)
        if CHAIN in self:
            self[CHAIN] = index
        if TRACE.room.name in self:
            self[TRACE.room.name] = self._limits.trace // WORD
        self[entry.STACK_BYTES.name], self[arrays.MEMORY_LIMIT.name] = self._limits.stack, self._limits.memory

    def _find_tables(self) -> None:
        for name, address in self._executable.table_addresses().items():
            self[f"{name}.table"] = address

    def image(self) -> Image:
        state, columns = self._state[: self.program.state_bytes // WORD].copy(), {}
        for name in self.program.columns:
            base, capacity = self.cells(name, 2).tolist()
            if base:
                block = base - arrays.HEADROOM
                size = _block_size(block) - arrays.HEADROOM
                size -= size % (capacity * WORD)  # the allocator's padding
                columns[name] = bytes((ctypes.c_char * (arrays.HEADROOM + size)).from_address(block))
        state[[self._place(name) for name in (*columns, *(f"{name}.table" for name in self.program.tables))]] = 0
        return Image(state.tobytes(), columns)

    def restored(self, image: Image) -> Chain:
        """A new chain of the same program, in the state that `image` holds."""
        chain = Chain(self._executable, limits=self._limits)
        chain._state[: len(image.state) // WORD] = np.frombuffer(image.state, np.int64)
        chain._find_tables()
        for name, contents in image.columns.items():
            block = _aligned_alloc(arrays.HEADROOM, len(contents) + -len(contents) % arrays.HEADROOM)
            if not block:
                raise MemoryError
            chain[name] = block + arrays.HEADROOM
            ctypes.memmove(block, contents, len(contents))
        return chain

    def run(self, command: int, count: int = 0) -> None:
        """Obey a command, without the GIL. Raises BlogError for a fault or a limit, and Stopped after `stop`."""
        self.check(self.obey(command, count))

    def obey(self, command: int, count: int) -> int:
        """Gives 0, or the number of the fault that ended the command."""
        with self._running:
            if not self._release.alive:
                raise ValueError("the chain is closed")
            return int(self._executable.entry(self._state.ctypes.data, command, count))

    def check(self, number: int) -> None:
        """Raise the error that `obey` gave the number of."""
        if number == 0:
            return
        if not 0 < number <= len(self.program.faults):
            message = f"the module's entry function returned {number}, which is neither 0 nor the number of a fault"
            raise BlogError(Diagnostic(message, hint="If the module was edited, look at what the edit returns."))
        fault = self.program.faults[number - 1]
        if isinstance(fault, Fault):
            if fault.span is None and (culprit := culprit_at(self.program, self[faults.CULPRIT.name])):
                fault = replace(fault, span=culprit.span)
            details = self.cells(faults.DETAILS.name, faults.MAX_DETAILS).tolist()
            raise model_error(self.program, *_with_query(self.program, fault, details), self.get(UNMET))
        if fault is faults.Limit.STOPPED:
            raise Stopped
        raise limit_error(fault, culprit_at(self.program, self[faults.CULPRIT.name]), self._limits)

    def stop(self) -> None:
        """From any thread, end `run` at the code's next check."""
        self[faults.STOP.name] = 1

    def _place(self, name: str) -> int:
        return self.program.offsets[name] // WORD

    def __contains__(self, name: str) -> bool:
        return name in self.program.offsets

    def __getitem__(self, name: str) -> int:
        return int(self._state[self._place(name)])

    def __setitem__(self, name: str, value: int) -> None:
        self._state[self._place(name)] = value

    def get(self, name: str) -> int:
        """A cell's value, or 0 if the module has no such cell."""
        return self[name] if name in self.program.offsets else 0

    def cells(self, name: str, words: int = 1, dtype: Any = np.int64) -> NDArray[Any]:
        """A writable view of a cell's words."""
        view: NDArray[Any] = self._state[self._place(name) :][:words].view(dtype)
        return view

    def column(self, name: str, dtype: Any = np.int64, fields: int = 1) -> NDArray[Any]:
        """A writable view of a Column, or of Records as rows, up to its capacity. The next `run` or `close` ends it."""
        base, capacity = self.cells(f"{name}.base", 2).tolist() if f"{name}.base" in self else (0, 0)
        memory: Any = (ctypes.c_int64 * (capacity * fields)).from_address(base) if base else b""
        words = np.frombuffer(memory, dtype)
        return words if fields == 1 else words.reshape(-1, fields)

    def close(self) -> None:
        """Free the chain's memory. If a command is still running, that is left to the garbage collector."""
        if self._running.acquire(blocking=False):
            self._release()
            self._running.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _with_query(program: Program, fault: Fault, details: list[int]) -> tuple[Fault, list[int]]:
    """Alike queries share their code, whose faults point into the first of them. A detail says which one failed."""
    if fault.parts[-1] != QUERY:
        return fault, details
    position = sum(not isinstance(part, str) for part in fault.parts) - 1
    query, span = program.queries[details[position]], fault.span
    if span is None or query.span is None or not query.span.start <= span.start < query.span.end:
        span = query.span
    return replace(fault, parts=(*fault.parts[:-1], query.text), span=span), details


def _release(state: NDArray[np.int64], places: Sequence[int]) -> None:
    for place in places:
        if state[place]:
            _free(int(state[place]) - arrays.HEADROOM)
            state[place : place + 2] = 0
