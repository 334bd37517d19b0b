"""The one exported function: it runs a command on a large stack, and catches the chain's faults."""

from __future__ import annotations

from collections.abc import Callable

from . import profiling
from .arrays import MEMORY_LIMIT, MEMORY_USED
from .faults import CULPRIT, DETAILS, FAULT, LANDING, STACK_FLOOR, STOP, Limit
from .staging import Cell, Function, Int, Int32, Ptr, chain, current_module, external, load, stack_words, when

ENTRY = "blogllvm_run"  # int64 blogllvm_run(void *chain, int64 command, int64 count)
STACK_BYTES = Cell(Int, "stack.bytes")  # set by the driver; a multiple of the page size
_COMMAND, _COUNT = Cell(Int, "entry.command"), Cell(Int, "entry.count")
_STACK_MARGIN = 256 * 1024  # for libm, and for the frames between two depth checks

_setjmp = external("_setjmp", Int32, Ptr, attributes=("returns_twice",))
_attr_init = external("pthread_attr_init", Int32, Ptr)
_attr_setstacksize = external("pthread_attr_setstacksize", Int32, Ptr, Int)
_attr_destroy = external("pthread_attr_destroy", Int32, Ptr)
_create = external("pthread_create", Int32, Ptr, Ptr, Ptr, Ptr)
_join = external("pthread_join", Int32, Int, Ptr)


def export_entry(obey: Callable[[Int, Int], None]) -> None:
    """Export ENTRY, which calls `obey(command, count)` and returns 0, or the number of the fault that ended it."""
    module = current_module()
    for cell in (FAULT, DETAILS, CULPRIT, STOP, STACK_BYTES, MEMORY_LIMIT, MEMORY_USED):
        _ = cell.offset  # the driver uses these, whether or not the model's code does
    module.faults.append(Limit.ALLOCATION)
    no_thread = len(module.faults)
    command = Function("entry.obey", [("command", Int), ("count", Int)], None, obey, attributes=["noinline"])

    def on_own_stack() -> Ptr:
        STACK_FLOOR.value = stack_words(1, "top").address() - STACK_BYTES.value + _STACK_MARGIN
        if profiling.is_profiling():
            profiling.begin_command(_COMMAND.value)
        with when(_setjmp(LANDING.address).to_int() == 0):
            command(_COMMAND.value, _COUNT.value)
        if profiling.is_profiling():
            profiling.end_command()
        return Ptr(None)

    def run(what: Int, count: Int) -> Int:
        _COMMAND.value, _COUNT.value, FAULT.value = what, count, 0
        attributes, thread = stack_words(32, "attributes"), stack_words(1, "thread")
        _attr_init(attributes)
        _attr_setstacksize(attributes, STACK_BYTES.value)
        body = Function("entry.thread", [], Ptr, on_own_stack).pointer()
        refused = _create(thread, attributes, body, chain()).to_int() != 0
        _attr_destroy(attributes)
        with when(refused):
            FAULT.value = no_thread
        with when(~refused):
            _join(load(Int, thread), Ptr(None))
        return FAULT.value

    Function(ENTRY, [("command", Int), ("count", Int)], Int, run, exported=True).declare()
