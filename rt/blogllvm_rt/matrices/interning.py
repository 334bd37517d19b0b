"""One word for equal matrices, wherever a value has a mass and so is compared by its word."""

from __future__ import annotations

from ..interning import Interned, mixed
from ..staging import Bool, Cell, Int, Var, for_range, native, otherwise, ret, when
from . import heap
from .heap import Field, State
from .views import span

_KNOWN = Interned("matrix.known")
_HAS_CONSTANTS = Cell(Int, "matrix.known.constants")


@native("noinline")
def are_equal(first: Int, second: Int) -> Bool:
    with when((first == second) | (first < 0) | (second < 0), "plain"):
        ret(first == second)
    a, b = heap.view(first), heap.view(second)
    with when(~a.has_shape(b.rows, b.columns), "other.shape"):
        ret(Bool(False))
    for index in span(0, a.rows * a.columns):
        with when((a[0, index] + 0.0).bits() != (b[0, index] + 0.0).bits(), "differs"):
            ret(Bool(False))
    return Bool(True)


@native("noinline")
def _digest(word: Int) -> Int:
    matrix = heap.view(word)
    digest = Var(Int(matrix.rows), "digest")
    for index in span(0, matrix.rows * matrix.columns):
        digest.value = mixed(digest.value, (matrix[0, index] + 0.0).bits())  # adding zero turns -0.0 into 0.0
    return digest.value


@native("noinline")
def _share(word: Int) -> Int:
    with when(_HAS_CONSTANTS.value == 0, "first", rare=True):
        _HAS_CONSTANTS.value = 1
        with for_range(0, heap.constant_count(), "constant") as constant:
            _KNOWN.add(constant, _digest(constant))
    digest = _digest(word)
    _KNOWN.return_match(digest, lambda other: are_equal(word, other))
    _KNOWN.add(word, digest)
    heap.put(word, Field.STATE, State.KEPT)
    return word


@native()
def kept(word: Int) -> Int:
    """A word for the same matrix that outlives every `Scratch`."""
    with when(heap.is_made(word), "made"), when(heap.get(word, Field.STATE) == State.TEMPORARY, "temporary"):
        ret(_share(word))
    return word


def forget_unmarked() -> None:
    """Emit this in each collection, once the roots are marked."""

    def is_live(word: Int) -> Bool:
        live = Var(Bool(True), "live")
        with when(heap.is_made(word), "made"):
            live.value = heap.is_marked(word)
        with otherwise():
            heap.count_root()
        return live.value

    _KNOWN.retain(is_live)
