"""Draws all of an object's Gaussian attributes at once, given its members: a position and a velocity, or a track.

With the attributes at 0, each leaf shows its intercept and its slopes. Those add up to a precision matrix.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate

from blogllvm_rt.arrays import Column
from blogllvm_rt.distributions import standard_gaussian
from blogllvm_rt.staging import Bool, Cell, Int, Real, Var, for_range, only_if, otherwise, select, when
from blogllvm_rt.staging.maths import is_finite, log, sqrt

from ....plan.association.guesses import Guess
from ...evaluation.leaves import Leaf, Parametric
from ...values import Val
from ..columns import HeldFamily
from .groups import Group
from .members import WORK, Members

_PRECISION, _SHIFT, _POINT = (Column(Real, f"joint.{name}") for name in ("precision", "shift", "point"))
_IS_DRAWN = Column(Int, "joint.drawn")  # 0 where the variable's tree gives it a certain value
_TERMS, _AT, _SLOPE = Cell(Int, "joint.terms"), Column(Int, "joint.at"), Column(Real, "joint.slope")


class JointGaussian:
    def __init__(self, members: Members, guesses: Sequence[Guess]) -> None:
        self._members, self._store, self._guesses = members, members.store, guesses
        self.readers = {reader for guess in guesses for reader in guess.readers}
        self._held = [members.store.families[guess.family] for guess in guesses]
        *self._starts, self._size = accumulate((held.layout.fixed_size for held in self._held), initial=0)

    def suggest(self, obj: Int, group: Group, target: Int) -> Real:
        if not self._guesses:
            return Real(0)
        function = self._members.function("gaussian", ["object", "group", "target"], Real, self._emit)
        return Real(function(obj, group.slot, target))

    def _each(self, obj: Int, visit: Callable[[HeldFamily, list[Int], Int], None]) -> None:
        """With each variable's position in the block."""

        def enter(held: HeldFamily, start: int, arguments: list[Int]) -> None:
            visit(held, arguments, held.index(arguments) - obj * held.layout.fixed_size + start)

        for held, start in zip(self._held, self._starts, strict=True):
            self._store.each_own(held, obj, partial(enter, held, start))

    def _emit(self, obj: Int, slot: Int, target: Int) -> Real:
        size = Int(self._size)
        _PRECISION.reserve(size * size)
        for column in (_SHIFT, _POINT, _IS_DRAWN, _AT, _SLOPE):
            column.reserve(size + 1)
        with for_range(0, size * size, "entry") as entry:
            _PRECISION[entry] = 0
        self._each(obj, self._clear)
        self._each(obj, partial(self._hear_prior, obj))
        with Group(slot).each() as member:
            self._members.each_variable(member, partial(self._hear_child, obj), self.readers)
        _factorise(size)
        WORK.value += (size * 4 + Group(slot).size * 2).to_real()

        def fetch(held: HeldFamily, arguments: list[Int], at: Int) -> None:
            given = held.values[held.index(arguments) + (target - obj) * held.layout.fixed_size]
            _POINT[at] = select(_IS_DRAWN[at] != 0, given, 0)

        def put(held: HeldFamily, arguments: list[Int], at: Int) -> None:
            with when(_IS_DRAWN[at] != 0, "drawn"):
                held.set(_POINT[at], arguments)

        with when(target >= 0, "scoring"):
            self._each(obj, fetch)
        log_density = _walk_back(size, is_drawing=target < 0)
        self._each(obj, put)
        return log_density

    def _clear(self, held: HeldFamily, arguments: list[Int], at: Int) -> None:
        def at_leaf(leaf: Leaf) -> None:
            _IS_DRAWN[at] = int(isinstance(leaf, Parametric))
            if not isinstance(leaf, Parametric):
                held.set(leaf.draw(), arguments)

        held.set(Real(0), arguments)
        _IS_DRAWN[at], _SHIFT[at] = 0, 0
        self._members.quietly(held, arguments, at_leaf)

    def _hear_prior(self, obj: Int, held: HeldFamily, arguments: list[Int], at: Int) -> None:
        def at_leaf(leaf: Leaf) -> None:
            if not isinstance(leaf, Parametric):
                return
            first, second = map(Real, leaf.parameters)
            self._list_slopes(obj, leaf)
            _add_term(at, Real(-1))
            if leaf.distribution.name == "Gaussian":
                self._add(-first, second)
            else:  # a Gaussian with the moments of the uniform
                self._add((first + second) * -0.5, (second - first) * (second - first) * (1 / 12))

        self._members.quietly(held, arguments, at_leaf)

    def _hear_child(self, obj: Int, child: HeldFamily, arguments: list[Int]) -> None:
        def at_leaf(leaf: Leaf) -> None:
            uses = (guess.conjugacy.uses for guess in self._guesses if guess.conjugacy)
            if isinstance(leaf, Parametric) and any(id(leaf.term) in each for each in uses):
                value = child.at(child.index(arguments))
                with only_if(~value.null, "drawn"):
                    self._list_slopes(obj, leaf)
                    self._add(Real(value.word) - Real(leaf.parameters[0]), Real(leaf.parameters[1]))

        with self._members.guessing(child, arguments):
            self._members.quietly(child, arguments, at_leaf)

    def _list_slopes(self, obj: Int, leaf: Parametric) -> None:
        _TERMS.value = 0
        for guess, held, start in zip(self._guesses, self._held, self._starts, strict=True):
            assert guess.conjugacy is not None
            if (use := guess.conjugacy.uses.get(id(leaf.term))) is None:
                continue
            offset, locals = start - obj * held.layout.fixed_size, guess.conjugacy.target
            if use.sole is not None:
                index = held.index([value.whole for value in map(leaf.evaluate, use.sole.arguments)])
                _add_term(index + offset, Real(leaf.evaluate(use.sole_factor).word))
                continue

            def add(arguments: list[Int]) -> None:
                target = {local: Val.of(local.type, key) for local, key in zip(locals, arguments, strict=True)}  # noqa: B023
                _add_term(held.index(arguments) + offset, Real(leaf.evaluate(use.factor, target).word))  # noqa: B023

            self._store.each_own(held, obj, add)

    def _add(self, residual: Real, variance: Real) -> None:
        """The listed terms, added up, should give the residual."""
        scale = 1 / variance
        with for_range(0, _TERMS.value, "term", vector=False) as one:
            row, slope = _AT[one], _SLOPE[one] * scale
            _SHIFT[row] += slope * residual
            with for_range(0, _TERMS.value, "term", vector=False) as other:
                _PRECISION[row * self._size + _AT[other]] += slope * _SLOPE[other]


def _add_term(at: Int, slope: Real) -> None:
    with when((slope != 0) & (_IS_DRAWN[at] != 0), "counts"):
        _AT[_TERMS.value], _SLOPE[_TERMS.value] = at, slope
        _TERMS.value += 1


def _factorise(size: Int) -> None:
    """In place, to R with R'R the precision, and the shift to R'^-1 times it. Zeros are stepped over, as in a track."""
    with for_range(0, size, "row") as row:
        start, square = row * size, _PRECISION[row * size + row]
        pivot = _PRECISION[start + row] = select((square > 0) & is_finite(square), sqrt(square), 1)
        _SHIFT[row] *= 1 / pivot
        with for_range(row + 1, size, "column", vector=False) as column:
            _PRECISION[start + column] *= 1 / pivot
        with for_range(row + 1, size, "below") as below, when(_PRECISION[start + below] != 0, "coupled"):
            factor = _PRECISION[start + below]
            _SHIFT[below] -= factor * _SHIFT[row]
            with for_range(below, size, "column", vector=False) as column:
                _PRECISION[below * size + column] -= factor * _PRECISION[start + column]


def _walk_back(size: Int, *, is_drawing: Bool) -> Real:
    """Draw the point from its last entry to its first, or keep it. Gives its log density."""
    total = Var(Real(0), "log.density")
    with for_range(0, size, "step") as step:
        row = size - 1 - step
        pivot, rest, noise = _PRECISION[row * size + row], Var(_SHIFT[row], "rest"), Var(Real(0), "noise")
        with when(_IS_DRAWN[row] != 0, "drawn"):
            with for_range(row + 1, size, "column", vector=False) as column:
                rest.value -= _PRECISION[row * size + column] * _POINT[column]
            with when(is_drawing, "draw"):
                noise.value = standard_gaussian()
                _POINT[row] = (rest.value + noise.value) / pivot
            with otherwise():
                noise.value = _POINT[row] * pivot - rest.value
            total.value += log(pivot) - (noise.value * noise.value + math.log(2 * math.pi)) * 0.5
        with otherwise():
            _POINT[row] = 0
    return total.value
