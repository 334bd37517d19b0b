"""BLOG values in registers."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from blogllvm_rt.staging import Bool, Int, Real, Table, select
from blogllvm_rt.varying import whole

from ..core.terms import Local
from ..library.types import BOOLEAN, INTEGER, REAL, Constant, Type
from ..program.protocol import NULL, NULL_INTEGER

Word = Int | Real


def word_kind(type: Type) -> Any:
    return Real if type == REAL else Int


def stored(type: Type, constant: Constant) -> int | float:
    """A constant as memory holds it."""
    if type == REAL:
        return math.nan if constant is None else float(constant)
    return (NULL_INTEGER if type == INTEGER else NULL) if constant is None else whole(constant)


def table_of(type: Type, name: str, constants: Iterable[Constant]) -> Table[Any]:
    return Table(word_kind(type), name, [stored(type, constant) for constant in constants])


def choose(condition: Bool, yes: Word, no: Word) -> Word:
    return select(condition, yes, Real(no)) if isinstance(yes, Real) else select(condition, yes, Int(no))


def same_word(a: Word, b: Word) -> Bool:
    """Equality under which null equals null."""
    return (a == Real(b)) | (a.is_nan() & Real(b).is_nan()) if isinstance(a, Real) else a == Int(b)


def to_bits(word: Word) -> Int:
    return (word + 0.0).bits() if isinstance(word, Real) else word  # adding zero turns -0.0 into 0.0


def from_bits(type: Type, bits: Int) -> Word:
    return bits.bits_as_real() if type == REAL else bits


@dataclass(frozen=True)
class Val:
    """A word in its stored form, and whether it is null, which is often known while emitting."""

    type: Type
    word: Word
    null: Bool

    @staticmethod
    def constant(type: Type, constant: Constant) -> Val:
        return Val(type, word_kind(type)(stored(type, constant)), Bool(constant is None))

    @staticmethod
    def of(type: Type, word: Word, nullable: bool = False) -> Val:
        if not nullable:
            return Val(type, word, Bool(False))
        return Val(type, word, word.is_nan() if isinstance(word, Real) else word == int(stored(type, None)))

    @staticmethod
    def truth(condition: Bool) -> Val:
        return Val.of(BOOLEAN, condition.to_int())

    @property
    def nullable(self) -> bool:
        return self.null.known is not False

    @property
    def whole(self) -> Int:
        return Int(self.word)

    @property
    def is_true(self) -> Bool:
        return self.whole == 1 if self.word.known is None else Bool(self.word.known == 1)

    def null_if(self, condition: Bool) -> Val:
        if condition.known is False:
            return self
        return Val(self.type, choose(condition, Val.constant(self.type, None).word, self.word), self.null | condition)


def bound_to(parameters: Sequence[Local], words: Sequence[Word]) -> dict[Local, Val]:
    """Arguments, which are never null."""
    return {local: Val.of(local.type, word) for local, word in zip(parameters, words, strict=True)}


def as_real(word: Word) -> Real:
    return word if isinstance(word, Real) else word.to_real()


def any_null(values: list[Val]) -> Bool:
    result = Bool(False)
    for value in values:
        result |= value.null
    return result


def stored_bits(type: Type, constant: Constant) -> int:
    """What `to_bits` gives for a constant."""
    word = stored(type, constant)
    return int(struct.unpack("q", struct.pack("d", word + 0.0))[0]) if type == REAL else int(word)
