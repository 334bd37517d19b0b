"""Staged values: Python objects whose operators emit instructions."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, ClassVar, NoReturn, Self, TypeVar, overload

from llvmlite import ir

from ..varying import Varying
from .context import POINTER, WORD, builder, current_frame, current_module, symbol


@lru_cache(maxsize=4096)
def _integer(value: int) -> Any:
    """Shared, so that its text is made once."""
    return ir.Constant(Int.llvm_type, (value + 2**63) % 2**64 - 2**63)


class Value:
    """A value in a register. Built from a Python number, it is a constant."""

    llvm_type: ClassVar[Any]
    __slots__ = ("llvm",)

    def __init__(self, value: Any) -> None:
        if isinstance(value, Value):
            if type(value) is not type(self):
                raise TypeError(f"expected {type(self).__name__}, found {type(value).__name__}")
            value = value.llvm
        elif isinstance(value, Varying) and isinstance(self, Int | Real):
            value = _loaded(value).llvm if isinstance(self, Int) else _loaded(value).to_real().llvm
        self.llvm: Any = value if isinstance(value, ir.Value) else self._constant(value)

    def _constant(self, value: Any) -> Any:
        return ir.Constant(self.llvm_type, value)

    @property
    def known(self) -> Any:
        """The Python value of a constant, else None."""
        return self.llvm.constant if isinstance(self.llvm, ir.Constant) else None

    def named(self, name: str) -> Self:
        """Give the instruction a name that a reader of the IR will recognise."""
        if isinstance(self.llvm, ir.Instruction):
            self.llvm.name = symbol(name)
        return self

    def __bool__(self) -> NoReturn:
        raise TypeError("a staged value has no truth value while emitting: use `when`, `&` or `|`")


class Bool(Value):
    """A truth value. Constants fold, so code for a fact that analysis has settled is never emitted."""

    llvm_type = ir.IntType(1)

    def _constant(self, value: Any) -> Any:
        return ir.Constant(self.llvm_type, bool(value))

    def __and__(self, other: Bool | bool) -> Bool:
        right = Bool(other)
        if self.known is True or right.known is False:
            return right
        if self.known is False or right.known is True:
            return self
        return Bool(builder().and_(self.llvm, right.llvm))

    def __or__(self, other: Bool | bool) -> Bool:
        right = Bool(other)
        if self.known is False or right.known is True:
            return right
        if self.known is True or right.known is False:
            return self
        return Bool(builder().or_(self.llvm, right.llvm))

    def __xor__(self, other: Bool | bool) -> Bool:
        return Bool(builder().xor(self.llvm, Bool(other).llvm))

    def __invert__(self) -> Bool:
        return Bool(builder().not_(self.llvm) if self.known is None else not self.known)

    def to_int(self) -> Int:
        return Int(builder().zext(self.llvm, Int.llvm_type) if self.known is None else int(self.known))


class _Number(Value):
    _opcodes: ClassVar[dict[str, str]]

    def _apply(self, operator: str, other: Any) -> Self:
        kind = type(self)
        return kind(getattr(builder(), self._opcodes[operator])(self.llvm, kind(other).llvm))

    def _compare(self, operator: str, other: Any) -> Bool:
        return Bool(getattr(builder(), self._opcodes["<"])(operator, self.llvm, type(self)(other).llvm))

    def __add__(self, other: Self | float) -> Self:
        return self._apply("+", other)

    def __radd__(self, other: float) -> Self:
        return self + other

    def __sub__(self, other: Self | float) -> Self:
        return self._apply("-", other)

    def __rsub__(self, other: float) -> Self:
        return type(self)(other) - self

    def __mul__(self, other: Self | float) -> Self:
        return self._apply("*", other)

    def __rmul__(self, other: float) -> Self:
        return self * other

    def __lt__(self, other: Self | float) -> Bool:
        return self._compare("<", other)

    def __le__(self, other: Self | float) -> Bool:
        return self._compare("<=", other)

    def __gt__(self, other: Self | float) -> Bool:
        return self._compare(">", other)

    def __ge__(self, other: Self | float) -> Bool:
        return self._compare(">=", other)

    def __eq__(self, other: Self | float) -> Bool:  # type: ignore[override]
        return self._compare("==", other)

    def __ne__(self, other: Self | float) -> Bool:  # type: ignore[override]
        return ~(self == other)


class Int(_Number):
    """A signed 64-bit integer. Arithmetic wraps, `//` and `%` truncate, and `>>` shifts in zeros."""

    llvm_type = ir.IntType(64)
    _opcodes: ClassVar[dict[str, str]] = {
        "+": "add", "-": "sub", "*": "mul", "//": "sdiv", "%": "srem", "<": "icmp_signed",
        "&": "and_", "|": "or_", "^": "xor", "<<": "shl", ">>": "lshr",
    }  # fmt: skip

    def _constant(self, value: Any) -> Any:
        if not isinstance(value, int):
            raise TypeError(f"expected an integer, found {value!r}")
        return _integer(int(value))

    def _apply(self, operator: str, other: Any) -> Self:
        right = Int(other)
        if (operator, right.known) in (("+", 0), ("-", 0), ("*", 1), ("//", 1)):
            return self
        if self.known is not None and right.known is not None and operator in ("+", "-", "*"):
            a, b = self.known, right.known
            return type(self)({"+": a + b, "-": a - b, "*": a * b}[operator])
        return super()._apply(operator, right)

    def __neg__(self) -> Int:
        return 0 - self

    def __floordiv__(self, other: Int | int) -> Int:
        return self._apply("//", other)

    def __mod__(self, other: Int | int) -> Int:
        return self._apply("%", other)

    def __and__(self, other: Int | int) -> Int:
        return self._apply("&", other)

    def __or__(self, other: Int | int) -> Int:
        return self._apply("|", other)

    def __xor__(self, other: Int | int) -> Int:
        return self._apply("^", other)

    def __lshift__(self, other: Int | int) -> Int:
        return self._apply("<<", other)

    def __rshift__(self, other: Int | int) -> Int:
        return self._apply(">>", other)

    def below(self, limit: Int | int) -> Bool:
        """Whether 0 <= self < limit, as one unsigned comparison."""
        return Bool(builder().icmp_unsigned("<", self.llvm, Int(limit).llvm))

    def checked(self, operator: str, other: Int | int) -> tuple[Int, Bool]:
        """The result of `+`, `-` or `*`, and whether it overflowed."""
        emit = builder()
        pair = getattr(emit, f"s{self._opcodes[operator]}_with_overflow")(self.llvm, Int(other).llvm)
        return Int(emit.extract_value(pair, 0)), Bool(emit.extract_value(pair, 1))

    def wide_product(self, other: Int | int) -> tuple[Int, Int]:
        """The high and low words of the unsigned 128-bit product."""
        emit, wide = builder(), ir.IntType(128)
        product = emit.mul(emit.zext(self.llvm, wide), emit.zext(Int(other).llvm, wide))
        return Int(emit.trunc(emit.lshr(product, wide(64)), self.llvm_type)), Int(emit.trunc(product, self.llvm_type))

    def to_real(self) -> Real:
        return Real(builder().sitofp(self.llvm, Real.llvm_type) if self.known is None else self.known)

    def bits_as_real(self) -> Real:
        return Real(builder().bitcast(self.llvm, Real.llvm_type))


class Real(_Number):
    """A double. Every comparison with NaN is false, except `!=`."""

    llvm_type = ir.DoubleType()
    _opcodes: ClassVar[dict[str, str]] = {
        "+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv", "%": "frem", "<": "fcmp_ordered",
    }  # fmt: skip

    def _constant(self, value: Any) -> Any:
        return ir.Constant(self.llvm_type, float(value))

    def __neg__(self) -> Real:
        return Real(builder().fneg(self.llvm))

    def __truediv__(self, other: Real | float) -> Real:
        return self._apply("/", other)

    def __rtruediv__(self, other: float) -> Real:
        return Real(other) / self

    def __mod__(self, other: Real | float) -> Real:
        return self._apply("%", other)

    def is_nan(self) -> Bool:
        return Bool(builder().fcmp_unordered("uno", self.llvm, self.llvm))

    def to_int(self) -> Int:
        """Truncated. The caller makes sure that the value fits."""
        return Int(builder().fptosi(self.llvm, Int.llvm_type))

    def bits(self) -> Int:
        return Int(builder().bitcast(self.llvm, Int.llvm_type))


class Int32(Value):
    """C's `int`, for calls into libc."""

    llvm_type = ir.IntType(32)

    def to_int(self) -> Int:
        return Int(builder().sext(self.llvm, Int.llvm_type))


class Ptr(Value):
    """An address. `Ptr(None)` is null."""

    llvm_type = POINTER

    def plus_bytes(self, count: Int | int) -> Ptr:
        return Ptr(builder().gep(self.llvm, [Int(count).llvm], source_etype=ir.IntType(8)))

    def address(self) -> Int:
        return Int(builder().ptrtoint(self.llvm, Int.llvm_type))


def _loaded(number: Varying) -> Int:
    """From a table that the driver fills, on entry to the function."""
    module, frame = current_module(), current_frame()

    def add() -> int:
        module.tables.setdefault("sizes", []).append(int(number))
        return len(module.tables["sizes"]) - 1

    def word(base: Any, index: int, llvm_type: Any, name: str) -> Any:
        address = frame.entry.gep(base, [Int(index).llvm], inbounds=True, source_etype=Int.llvm_type)
        loaded = frame.entry.load(address, typ=llvm_type, name=symbol(name), align=WORD)
        loaded.set_metadata("invariant.load", module.llvm.add_metadata([]))
        return loaded

    key = number.formula, int(number)
    if key not in frame.sizes:
        table = word(frame.chain, module.offset("sizes.table") // WORD, POINTER, "sizes")
        name = number.formula.lstrip("(").partition(".")[0] + ".size"
        frame.sizes[key] = word(table, module.once(("size", key), add), Int.llvm_type, name)
    return Int(frame.sizes[key])


V = TypeVar("V", bound=Value)


@overload
def select(condition: Bool, yes: V, no: V | float) -> V: ...
@overload
def select(condition: Bool, yes: float, no: V) -> V: ...
def select(condition: Bool, yes: Any, no: Any) -> Any:
    """One of two values that are both computed already, without a branch."""
    kind = type(yes) if isinstance(yes, Value) else type(no)
    if condition.known is not None:
        return kind(yes if condition.known else no)
    return kind(builder().select(condition.llvm, kind(yes).llvm, kind(no).llvm))
