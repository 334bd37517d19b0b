"""From sources to loaded code, through the cache."""

from __future__ import annotations

from collections.abc import Callable

from ...jit import Executable, Library, machine_code
from ...program import Program
from .cache import CodeEntry, ModelEntry


def build(compile_program: Callable[[], Program], opt: int, entry: ModelEntry | None) -> Executable:
    """For a model that its text decides, where a hit skips the whole compiler."""
    if entry is not None and (found := entry.read()) is not None:
        return Executable(found[0], Library(found[1]))
    program = compile_program()
    code = _interruptibly(lambda: machine_code(program.ir, opt))
    executable = Executable(program, Library(code))
    if entry is not None:
        entry.write(program, code)
    return executable


def build_on_data(program: Program, opt: int, cache: bool, earlier: Executable | None) -> Executable:
    """Data is no part of the IR, so other data mostly needs the very same code."""
    if earlier is not None and earlier.program.ir == program.ir:
        return Executable(program, earlier.library)
    entry = CodeEntry(program.ir, opt) if cache else None
    code = entry.read() if entry else None
    if code is None:
        code = _interruptibly(lambda: machine_code(program.ir, opt))
        if entry:
            entry.write(code)
    return Executable(program, Library(code))


def _interruptibly(work: Callable[[], bytes]) -> bytes:
    """LLVM cannot be interrupted, so it runs on another thread while this one listens for Ctrl-C."""
    from concurrent.futures import ThreadPoolExecutor, wait

    pool = ThreadPoolExecutor(1, "blogllvm compiler")
    future = pool.submit(work)
    pool.shutdown(wait=False)
    while not wait([future], timeout=0.1).done:
        pass
    return future.result()
