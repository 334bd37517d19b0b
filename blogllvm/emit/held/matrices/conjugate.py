"""The kernel that draws a held matrix family from its full conditional.

Each variable has a temporary matrix of statistics. The children add to it, and then the variable is drawn. Where the
family reads itself, its own variables are children too: they go last, and from the end of the recursion back, so that
each passes on what it has heard. The whole family is then drawn at once.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from blogllvm_rt.arrays import Column
from blogllvm_rt.matrices import algebra, heap
from blogllvm_rt.matrices.heap import Scratch
from blogllvm_rt.matrices.views import Matrix, filled
from blogllvm_rt.staging import Bool, Int, only_if, when
from blogllvm_rt.weights import Weight

from ....analysis.continuous.matrix_conjugacy import Part
from ....plan import ConjugateMatrix
from ...evaluation.leaves import Leaf
from ...matrices.collection import safe_point
from ...matrices.leaves import OverMatrices
from ...moves.transaction import UPDATES
from ...names import own
from ..audit import Audit
from ..columns import HeldFamily
from ..store import Store
from .hearing import Listener, Pair, hear_child
from .means import MeanPair
from .pairs import CovariancePair, WeightsPair

PAIRS: dict[Part, Pair] = {Part.WEIGHTS: WeightsPair(), Part.MEAN: MeanPair(), Part.COVARIANCE: CovariancePair()}


def emit_conjugate_matrix(store: Store, move: ConjugateMatrix) -> None:
    kernel = _Kernel(store, move)
    if move.in_one_pass:
        kernel.update_all()
    else:
        store.each(kernel.held, kernel.update_one)
    Audit(store).structures()


class _Kernel:
    def __init__(self, store: Store, move: ConjugateMatrix) -> None:
        self._store, self._move, self._pair = store, move, PAIRS[move.conjugacy.part]
        self.held = store.families[move.family]
        self._words = Column(Int, own(f"{move.family}.statistics"))  # 0 except for the variables being updated
        self._words.reserve(self.held.values.records.capacity if self.held.family.parameters else 1)

    def update_all(self) -> None:
        store, held, scratch = self._store, self.held, Scratch()
        store.each(held, partial(self._start, scratch))
        for name in self._move.conjugacy.bodies:
            if name != self._move.family:
                store.each(store.families[name], partial(self._hear, store.families[name], []))
        if self._move.family in self._move.conjugacy.bodies:
            store.each(held, lambda arguments: self._hear(held, [], self._mirrored(arguments)))
        store.each(held, self._draw)
        scratch.end()

    def _mirrored(self, arguments: list[Int]) -> list[Int]:
        assert self.held.layout.recursion is not None
        position = self.held.layout.recursion[0]
        dimension = self.held.layout.dimensions[position]
        last = dimension.low + (dimension.size or 0) - 1
        return [dimension.low + (last - each) if i == position else each for i, each in enumerate(arguments)]

    def update_one(self, arguments: list[Int]) -> None:
        scratch = Scratch()
        self._start(scratch, arguments)
        with when(self._words[self.held.index(arguments)] != 0, "latent"):
            for step in self._move.steps:
                child = self._store.families[step.family]
                self._store.each_selected(child, step.selectors, arguments, partial(self._hear, child, arguments))
            self._draw(arguments)
        scratch.end()
        safe_point(self._store.model)

    def _value(self, index: Int) -> Matrix:
        return heap.view(self.held.values[index], self.held.family.type.rows, self.held.family.type.columns)

    def _statistics(self, index: Int) -> Matrix:
        stored = heap.view(self._words[index], self.held.family.type.rows, made=True)
        width = self._pair.width(stored.rows)
        return Matrix(stored.base, stored.rows, width, width)

    def _start(self, scratch: Scratch, arguments: list[Int]) -> None:
        index = self.held.index(arguments)
        with when(~self.held.is_observed(index) & (self.held.values[index] >= 0), "latent"):
            rows = self._value(index).rows
            statistics = scratch.block(rows, self._pair.width(rows))
            algebra.copy(statistics, filled(statistics.rows, statistics.columns, 0))
            self._words[index] = Int(statistics.word)

    def _tell(self, index: Int, add: Callable[[Matrix], None]) -> None:
        with when(self._words[index] != 0, "listening"):
            add(self._statistics(index))

    def _hear(self, child: HeldFamily, target: list[Int], arguments: list[Int]) -> None:
        def tell(variable: list[Int], add: Callable[[Matrix], None]) -> None:
            self._tell(self.held.index(variable), add)

        index = child.index(arguments)
        is_summed = self._words[index] != 0 if child is self.held and self._move.in_one_pass else Bool(False)
        listener = Listener(self._move.family, self._move.conjugacy, target, tell)
        hear_child(self._store, listener, self._pair, child, arguments, is_summed, partial(self._statistics, index))

    def _draw(self, arguments: list[Int]) -> None:
        index = self.held.index(arguments)

        def draw(statistics: Matrix) -> None:
            def at_leaf(leaf: Leaf) -> None:
                if isinstance(leaf, OverMatrices):
                    current = self._value(index)
                    with only_if(current.has_shape(leaf.rows, leaf.columns), "fits"):
                        self._pair.draw(leaf, statistics, current, partial(self.held.set, arguments=arguments))

            self._store.decide(self.held.family, arguments, at_leaf, Weight())
            self._words[index] = 0
            UPDATES.value += 1

        self._tell(index, draw)
