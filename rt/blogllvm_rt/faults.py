"""The one error path from native code back to the driver."""

from __future__ import annotations

import enum
from collections.abc import Hashable, Sequence

from .staging import (
    Bool,
    Cell,
    Int,
    Int32,
    Ptr,
    Real,
    current_module,
    external,
    native,
    stack_words,
    store,
    unreachable,
    when,
    word_at,
)  # fmt: skip

MAX_DETAILS = 16
FAULT = Cell(Int, "fault.number")  # one more than the index in Module.faults
DETAILS = Cell(Int, "fault.details", words=MAX_DETAILS)  # the values given to `fail`, Reals as their bits
PENDING = Cell(Int, "fault.pending")  # the number of a deferred fault, or 0
CULPRIT = Cell(Int, "fault.culprit")  # set by generated code to say what it is working on
LANDING = Cell(Int, "fault.landing", words=64)  # a jmp_buf, with room for every platform's
STACK_FLOOR = Cell(Int, "stack.floor")
STOP = Cell(Int, "stop")  # the driver sets this from another thread

_longjmp = external("_longjmp", None, Ptr, Int32, attributes=("noreturn",))


class Limit(enum.Enum):
    """The faults that the runtime raises by itself."""

    MEMORY = "memory"  # the chain's memory limit would be passed
    ALLOCATION = "allocation"  # the system refused memory or a thread
    DEPTH = "depth"  # the chain's stack is used up
    STOPPED = "stopped"  # the driver asked for it


@native("noinline", "noreturn", "cold")
def _abandon(number: Int) -> None:
    FAULT.value = number
    _longjmp(LANDING.address, 1)
    unreachable()


def _describe(fault: Hashable, details: Sequence[Int | Real]) -> Int:
    """Store the details, and give the fault's number."""
    module = current_module()

    def register() -> int:
        module.faults.append(fault)
        return len(module.faults)

    for position, detail in enumerate(details[:MAX_DETAILS]):
        store(detail, word_at(DETAILS.address, position))
    return Int(module.once(("fault", fault), register))


def fail(fault: Hashable, *details: Int | Real) -> None:
    """Abandon the chain. The driver gets `fault` back, with the values that `details` had."""
    _abandon(_describe(fault, details))
    unreachable()


def defer(fault: Hashable, *details: Int | Real) -> None:
    """Note a fault, unless one is pending. A world that turns out to be impossible excuses it."""
    with when(PENDING.value == 0, "defer"):
        PENDING.value = _describe(fault, details)


def fail_if_pending() -> None:
    with when(PENDING.value != 0, "fault", rare=True):
        _abandon(PENDING.value)
        unreachable()


def fail_if(condition: Bool, fault: Hashable, *details: Int | Real) -> None:
    if condition.known is not False:
        with when(condition, "fault", rare=True):
            fail(fault, *details)


def check_depth() -> None:
    """Call this in every function that can recurse."""
    fail_if(stack_words(1, "depth").address() < STACK_FLOOR.value, Limit.DEPTH)


def check_stop() -> None:
    """Call this in every loop that can run for long."""
    fail_if(STOP.poll() != 0, Limit.STOPPED)
