"""From sources to loaded code, through the cache."""

from __future__ import annotations

from collections.abc import Callable

from ..jit import Executable, machine_code
from ..program import Program
from .cache import CacheEntry


def build(compile_program: Callable[[], Program], opt: int, entry: CacheEntry | None) -> Executable:
    if entry is not None and (found := entry.read()) is not None:
        return Executable(*found)
    program = compile_program()
    code = _interruptibly(lambda: machine_code(program.ir, opt))
    executable = Executable(program, code)
    if entry is not None:
        entry.write(program, code)
    return executable


def _interruptibly(work: Callable[[], bytes]) -> bytes:
    """LLVM cannot be interrupted, so it runs on another thread while this one listens for Ctrl-C."""
    from concurrent.futures import ThreadPoolExecutor, wait

    pool = ThreadPoolExecutor(1, "blogllvm compiler")
    future = pool.submit(work)
    pool.shutdown(wait=False)
    while not wait([future], timeout=0.1).done:
        pass
    return future.result()
