"""Mutable variables, branches and loops, as `with` blocks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Generic

from llvmlite import ir

from .context import POINTER, builder, current_frame, symbol
from .locations import numbered_loop
from .values import Bool, Int, Int32, Ptr, V, Value


def _alloca(llvm_type: Any, name: str) -> Any:
    slot = current_frame().entry.alloca(llvm_type, name=symbol(name))
    slot.type = POINTER
    return slot


def stack_words(count: int, name: str) -> Ptr:
    """Uninitialised memory that lives until the function returns."""
    return Ptr(_alloca(ir.ArrayType(Int.llvm_type, count), name))


class Var(Generic[V]):
    """A local variable: read and assign `.value`."""

    def __init__(self, initial: V, name: str = "var") -> None:
        self._kind, self._name = type(initial), symbol(name)
        self._slot = _alloca(initial.llvm_type, name)
        self.value = initial

    @property
    def value(self) -> V:
        return self._kind(builder().load(self._slot, typ=self._kind.llvm_type, name=self._name))

    @value.setter
    def value(self, new: V | float) -> None:
        builder().store(self._kind(new).llvm, self._slot)


def _block(name: str) -> Any:
    return builder().append_basic_block(symbol(name))


def _enter(block: Any) -> None:
    """Continue in a block, moved to the end so that the IR reads in the order of the source."""
    blocks = block.function.blocks
    position = len(blocks) - 1
    while blocks[position] is not block:
        position -= 1
    blocks.append(blocks.pop(position))
    builder().position_at_end(block)


def _jump(target: Any) -> None:
    builder().branch(target)


def _after_exit() -> None:
    """Code may follow a jump; it goes in a block that nothing reaches."""
    _enter(_block("dead"))


@contextmanager
def when(condition: Bool, name: str = "if", *, rare: bool = False) -> Iterator[None]:
    then, join = _block(name), _block(f"{name}.end")
    branch = builder().cbranch(condition.llvm, then, join)
    if rare:
        branch.set_weights([1, 2000])
    _enter(then)
    yield
    _jump(join)
    _enter(join)
    current_frame().open_branch = branch


@contextmanager
def otherwise(name: str = "else") -> Iterator[None]:
    """The other arm of the `when` just before."""
    branch, join = current_frame().open_branch, builder().block
    if branch is None or branch.operands[2] is not join or join.instructions:
        raise RuntimeError("`otherwise` must directly follow a `when`")
    block = _block(name)
    branch.operands = [*branch.operands[:2], block]
    _enter(block)
    yield
    _jump(join)
    _enter(join)


class Region:
    """A stretch of code that can be left early."""

    def __init__(self, end: Any) -> None:
        self._end = end

    def leave(self) -> None:
        _jump(self._end)
        _after_exit()

    def leave_if(self, condition: Bool) -> None:
        if condition.known is not False:
            rest = _block("next")
            builder().cbranch(condition.llvm, self._end, rest)
            _enter(rest)


@contextmanager
def region(name: str) -> Iterator[Region]:
    end = _block(f"{name}.end")
    yield Region(end)
    _jump(end)
    _enter(end)


@contextmanager
def only_if(condition: Bool, name: str = "if") -> Iterator[None]:
    """Like `when` without an `otherwise`, and emits no branch if the condition is known to hold."""
    if condition.known is True:
        yield
    else:
        with when(condition, name):
            yield


@contextmanager
def loop(name: str = "loop", hints: Sequence[tuple[str, Value | None]] = ()) -> Iterator[Region]:
    """Repeat until the body leaves. Hints are LLVM's loop metadata, without the prefix "llvm.loop."."""
    head = _block(name)
    with region(name) as whole, numbered_loop(name, is_kept_scalar="vectorize.width" in dict(hints)) as location:
        _jump(head)
        _enter(head)
        yield whole
        back = builder().branch(head)
        if hints or location is not None:
            back.set_metadata("llvm.loop", _loop_identity(hints, location))
        _after_exit()


def _loop_identity(hints: Sequence[tuple[str, Value | None]], location: Any) -> Any:
    module = builder().module
    nodes = [module.add_metadata([f"llvm.loop.{key}", *([] if v is None else [v.llvm])]) for key, v in hints]
    nodes = nodes if location is None else [location, *nodes]
    identity = ir.MDValue(module, nodes, name=str(len(module.metadata)))
    identity.operands = (identity, *nodes)  # to refer to itself makes it distinct
    return identity


def is_few(count: Int) -> bool:
    """Whether a loop of so many turns is worth unrolling."""
    return count.known is not None and count.known <= 3


@contextmanager
def for_range(
    start: Int | int, stop: Int | int, name: str = "i", *, unroll: bool = False, vector: bool | None = None
) -> Iterator[Int]:
    """Count from `start` up to, and not including, `stop`.

    `unroll` is for a short constant count. `vector` asks that a short loop, if vectorised, need no scalar remainder.
    If it is False the loop stays scalar, which is faster on words that have only just been stored one by one.
    """
    counter, hints = Var(Int(start), name), list[tuple[str, Value | None]]()
    if unroll:
        hints.append(("unroll.full", None))
    if vector:
        hints += [("interleave.count", Int32(1)), ("vectorize.predicate.enable", Bool(True))]
    elif vector is False:
        hints += [("interleave.count", Int32(1)), ("vectorize.width", Int32(1))]
    with loop(f"each.{name}", hints) as counting:
        index = counter.value
        counting.leave_if(index >= stop)
        yield index
        counter.value = index + 1


def switch(
    key: Int, cases: Iterable[tuple[Sequence[int], Callable[[], object]]], default: Callable[[], object]
) -> None:
    """Run the body whose values hold the key."""
    fallback = _block("default")
    with region("switch") as whole:
        dispatch = builder().switch(key.llvm, fallback)
        for values, body in cases:
            block = _block(f"case.{values[0]}")
            for value in values:
                dispatch.add_case(Int(value).llvm, block)
            _enter(block)
            body()
            _jump(whole._end)
        _enter(fallback)
        default()


def ret(value: Value | None = None) -> None:
    """Return early. A function's Python `return` gives its last result."""
    if value is None:
        builder().ret_void()
    else:
        builder().ret(value.llvm)
    _after_exit()


def unreachable() -> None:
    builder().unreachable()
    _after_exit()
