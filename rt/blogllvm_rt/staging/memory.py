"""Named memory in a chain's state. Every element is one 64-bit word, and starts as zero."""

from __future__ import annotations

from typing import Any, Generic

from .context import WORD, builder, current_frame, current_module, symbol
from .values import Int, Ptr, V


def load(kind: type[V], address: Ptr, alias: str | None = None) -> V:
    """Read a word. Accesses under different aliases never overlap; one without may overlap any."""
    instruction = builder().load(address.llvm, typ=kind.llvm_type, name=symbol(alias or ""), align=WORD)
    if alias is not None:
        instruction.set_metadata("tbaa", current_module().alias_tag(alias))
    return kind(instruction)


def store(value: V, address: Ptr, alias: str | None = None) -> None:
    instruction = builder().store(value.llvm, address.llvm, align=WORD)
    if alias is not None:
        instruction.set_metadata("tbaa", current_module().alias_tag(alias))


def word_at(base: Ptr, index: Int | int) -> Ptr:
    return Ptr(builder().gep(base.llvm, [Int(index).llvm], inbounds=True, source_etype=Int.llvm_type))


class Cell(Generic[V]):
    """One word of the chain's state, which the driver can find by name: read and assign `.value`."""

    def __init__(self, kind: type[V], name: str, *, words: int = 1) -> None:
        self.kind, self.name, self._words = kind, name, words

    @property
    def offset(self) -> int:
        return current_module().offset(self.name, self._words)

    @property
    def address(self) -> Ptr:
        """Computed once in each function: these would otherwise be an eighth of all instructions."""
        frame = current_frame()
        if self.name not in frame.addresses:
            index, name = Int(self.offset // WORD).llvm, symbol(f"{self.name}.at")
            at = frame.entry.gep(frame.chain, [index], inbounds=True, name=name, source_etype=Int.llvm_type)
            frame.addresses[self.name] = Ptr(at)
        address: Ptr = frame.addresses[self.name]
        return address

    @property
    def value(self) -> V:
        return load(self.kind, self.address, self.name)

    @value.setter
    def value(self, new: V | float) -> None:
        store(self.kind(new), self.address, self.name)

    def poll(self) -> V:
        """Read a value that another thread may have written."""
        return self.kind(builder().load_atomic(self.address.llvm, "monotonic", WORD, typ=self.kind.llvm_type))


class Array(Generic[V]):
    """Words behind a pointer in the chain's state; with a stride, one field of an array of records."""

    def __init__(self, kind: type[V], name: str, base: Cell[Ptr], stride: int = 1, position: int = 0) -> None:
        self.kind, self.name, self.base, self._stride, self._position = kind, name, base, stride, position

    def word(self, index: Int | int) -> Int:
        """How many words past the base pointer an element lies."""
        return Int(index) * self._stride + self._position

    def __getitem__(self, index: Int | int) -> V:
        return load(self.kind, word_at(self.base.value, self.word(index)), self.name)

    def __setitem__(self, index: Int | int, new: V | float) -> None:
        store(self.kind(new), word_at(self.base.value, self.word(index)), self.name)


class Table(Array[V]):
    """A constant array that the driver supplies, so that the IR does not grow with it."""

    def __init__(self, kind: type[V], name: str, contents: Any) -> None:
        module = current_module()
        if name in module.tables:
            name = f"{name}.{len(module.tables)}"
        super().__init__(kind, name, Cell(Ptr, f"{name}.table"))
        module.offset(self.base.name)
        module.tables[name] = contents
