"""The module and function being emitted. Staged code finds them here, so that it need not pass a builder around."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Any, TypeVar

from llvmlite import ir

if TYPE_CHECKING:
    from .locations import Locations

T = TypeVar("T")
WORD = 8
POINTER = ir.PointerType()


class Module:
    """An LLVM module, and the layout of the state that each chain passes to all of its functions."""

    def __init__(self, name: str) -> None:
        self.llvm = ir.Module(name, context=ir.Context())
        self.offsets: dict[str, int] = {}  # of each cell in the chain's state, in bytes
        self.state_bytes = 0
        self.columns: list[str] = []  # the cells that point to memory that the chain owns
        self.tables: dict[str, Any] = {}  # the cells that the driver points to constant arrays
        self.faults: list[Hashable] = []  # what `fail` was given, by fault number
        self.bodies: list[Callable[[], None]] = []  # functions that are declared and not yet defined
        self.state_parameters: list[Any] = []  # the first parameter of each function
        self._made: dict[Hashable, Any] = {}

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """What `make` gave the first time that this module met `key`."""
        if key not in self._made:
            self._made[key] = make()
        made: T = self._made[key]
        return made

    def offset(self, name: str, words: int = 1) -> int:
        """Where a cell lives. Cells get their place on first use, so a model pays only for what it uses."""
        if name not in self.offsets:
            self.offsets[name] = self.state_bytes
            self.state_bytes += words * WORD
        return self.offsets[name]

    def alias_tag(self, name: str) -> Any:
        """Type-based alias metadata that tells LLVM that memory of this name overlaps no other."""

        def make() -> Any:
            zero = ir.IntType(64)(0)
            kind = self.llvm.add_metadata([name, self.llvm.add_metadata(["chain"]), zero])
            return self.llvm.add_metadata([kind, kind, zero])

        return self.once(("alias", name), make)

    def __str__(self) -> str:
        return str(self.llvm)


@dataclass
class Frame:
    """The function being emitted."""

    builder: Any
    entry: Any  # a builder for the entry block, where every alloca goes
    chain: Any
    open_branch: Any = None  # the conditional branch of the `when` that just ended, for `otherwise`
    addresses: dict[str, Any] = field(default_factory=dict)  # of the cells that it uses
    sizes: dict[Hashable, Any] = field(default_factory=dict)  # the Varying numbers that it has loaded
    locations: Locations | None = None


_MODULE: ContextVar[Module] = ContextVar("module")
_FRAME: ContextVar[Frame] = ContextVar("frame")
current_module = _MODULE.get
current_frame = _FRAME.get


def builder() -> Any:
    return _FRAME.get().builder


@lru_cache(maxsize=4096)
def symbol(name: str) -> str:
    """A name that is safe in IR and in an object file, whatever text it came from."""
    return "".join(c if c.isascii() and (c.isalnum() or c in "._") else f"_{ord(c):x}_" for c in name[:200])


@contextmanager
def emitting(name: str) -> Iterator[Module]:
    """Collect the functions that are declared within, and all that they call, in a new module."""
    module = Module(name)
    token = _MODULE.set(module)
    try:
        yield module
        while module.bodies:
            module.bodies.pop()()
        # LLVM may then load a cell ahead of the branch that needs it, and so out of a loop.
        for state in module.state_parameters if module.state_bytes else ():
            state.attributes.dereferenceable, state.attributes.align = module.state_bytes, WORD
    finally:
        _MODULE.reset(token)


@contextmanager
def inside(frame: Frame) -> Iterator[None]:
    token = _FRAME.set(frame)
    try:
        yield
    finally:
        _FRAME.reset(token)
