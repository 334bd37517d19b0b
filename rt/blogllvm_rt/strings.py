"""A chain's strings, each kept once as code points. The constants have the first words, and none is ever freed."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate

from .arrays import Stack
from .interning import Interned, mixed
from .staging import Bool, Function, Int, Table, Var, current_module, for_range, loop, native, ret, select, when

_LETTERS = Stack(Int, "string.letters")  # each string in turn, and then the one being spelt
_STARTS = Stack(Int, "string.starts")  # of each of those
_KNOWN = Interned("string.known")


def prepare(constants: Sequence[str]) -> None:
    """Emit this before making a string."""

    def enter() -> None:
        letters = Table(Int, "string.constant", [ord(letter) for text in constants for letter in text] or [0])
        starts = Table(Int, "string.start", [len(constants), 0, *accumulate(map(len, constants))])
        _STARTS.push(0)
        with for_range(0, starts[0], "constant") as number:
            with for_range(starts[number + 1], starts[number + 2], "letter") as position:
                _LETTERS.push(letters[position])
            _finish()

    with when(_STARTS.size.value == 0, "first.string", rare=True):
        current_module().once("strings", lambda: Function("strings.enter", [], None, enter, attributes=["cold"]))()


@contextmanager
def each_letter(word: Int) -> Iterator[Int]:
    with for_range(_STARTS[word], _STARTS[word + 1], "letter") as position:
        yield _LETTERS[position]


@native("noinline")
def _is_spelt(word: Int) -> Bool:
    start, own = _STARTS[_STARTS.size.value - 1], _STARTS[word]
    length = _STARTS[word + 1] - own
    with when(length != _LETTERS.size.value - start, "other.length"):
        ret(Bool(False))
    with for_range(0, length, "letter") as position, when(_LETTERS[own + position] != _LETTERS[start + position]):
        ret(Bool(False))
    return Bool(True)


@native("noinline")
def _number() -> Int:
    word, digest = _STARTS.size.value - 1, Var(Int(0), "digest")
    with for_range(_STARTS[word], _LETTERS.size.value, "letter") as position:
        digest.value = mixed(digest.value, _LETTERS[position])
    _KNOWN.return_match(digest.value, _is_spelt)
    _KNOWN.add(word, digest.value)
    _STARTS.push(_LETTERS.size.value)
    return word


def _finish() -> Int:
    """The word of the string that has just been spelt."""
    word = _number()
    _LETTERS.size.value = _STARTS[_STARTS.size.value - 1]
    return word


def spell(length: Int, letter_at: Callable[[Int], Int]) -> Int:
    with for_range(0, length, "letter") as position:
        _LETTERS.push(letter_at(position))
    return _finish()


@native("noinline")
def concatenate(first: Int, second: Int) -> Int:
    for word in (first, second):
        with each_letter(word) as letter:
            _LETTERS.push(letter)
    return _finish()


@native("noinline")
def int_to_string(number: Int) -> Int:
    with when(number < 0, "negative"):
        _LETTERS.push(ord("-"))
    size, place = select(number < 0, -number, number), Var(Int(1), "place")
    with loop("widen") as widening:
        widening.leave_if(size // place.value < 10)
        place.value *= 10
    with loop("digit") as spelling:
        _LETTERS.push(size // place.value % 10 + ord("0"))
        spelling.leave_if(place.value == 1)
        place.value //= 10
    return _finish()
