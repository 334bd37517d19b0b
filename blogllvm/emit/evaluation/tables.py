"""Constant parts of trees, as tables that the driver fills: the IR does not grow with them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from blogllvm_rt import random
from blogllvm_rt.staging import Bool, Int, Real, Table, Var, for_range, loop, select, when
from blogllvm_rt.varying import nominal
from blogllvm_rt.weights import Weight

from ...analysis.trees import branches
from ...core.model import Model
from ...core.terms import Case, Categorical, Const, Draw, If, Term
from ...core.traversal import tails
from ...library.types import INTEGER, REAL, Constant, Kind, Type
from ..values import Val, Word, stored
from .candidates import Candidates
from .leaves import Leaf

_WIDEST_ROW = 64  # a wider row must be mostly in use
_SPARSEST = 4
_LONGEST_UNROLLED, _LONGEST_COUNTED = 6, 64


def static_size(model: Model, type: Type) -> int | None:
    """How many values a type has, if they are the same in every world."""
    if type.kind is Kind.OBJECT and not model.types[type.name].statements:
        return model.types[type.name].named_count
    return 2 if type.kind is Kind.BOOLEAN else None


class Grid:
    """Numbers the combinations of a case's keys that lie within the span of its patterns."""

    def __init__(self, model: Model, case: Case) -> None:
        self._spans: list[tuple[int, int, bool]] = []  # the lowest value, how many, and whether these are all
        for position, key in enumerate(case.keys):
            values, size = (
                [int(pattern[position] or 0) for pattern, _ in case.arms] or [0],
                static_size(model, key.type),
            )
            if size is not None and size <= _SPARSEST * len(values):
                self._spans.append((0, size, True))
            else:
                self._spans.append((min(values), max(values) - min(values) + 1, False))
        self.size = math.prod(size for _, size, _ in self._spans)
        self.is_dense = self.size <= _SPARSEST * len(case.arms) + 16

    def cell_of(self, pattern: Sequence[Constant]) -> int:
        cell = 0
        for value, (low, size, _) in zip(pattern, self._spans, strict=True):
            cell = cell * size + int(value or 0) - low
        return cell

    def cell(self, keys: Sequence[Val]) -> Int:
        """`size` for keys outside the grid."""
        cell, inside = Int(0), Bool(True)
        for key, (low, size, is_whole) in zip(keys, self._spans, strict=True):
            cell = cell * size + (key.whole - low)
            if key.nullable or not is_whole:
                inside &= (key.whole - low).below(size)
        return select(inside, cell, self.size).named("cell")


class ArmIndex:
    """Finds which arm of a long case a cell belongs to; one past the last for the default."""

    def __init__(self, name: str, grid: Grid, case: Case) -> None:
        self._grid, self._default = grid, len(case.arms)
        arms = {grid.cell_of(pattern): number for number, (pattern, _) in enumerate(case.arms)}
        cells = range(grid.size + 1) if grid.is_dense else [*sorted(arms), grid.size]
        self._arms = Table(Int, f"{name}.arm", [arms.get(cell, self._default) for cell in cells])
        self._cells = None if grid.is_dense else Table(Int, f"{name}.cell", list(cells))

    def arm(self, cell: Int) -> Int:
        if self._cells is None:
            return self._arms[cell]
        row = first_at_least(self._cells, self._default, cell)
        return select(self._cells[row] == cell, self._arms[row], self._default)


def first_at_least(ascending: Table[Int], count: int, key: Int) -> Int:
    """The position of the first of `count` entries that is not below the key, or `count`."""
    low, high = Var(Int(0), "low"), Var(Int(count), "high")
    with loop("search") as search:
        search.leave_if(low.value == high.value)
        middle = (low.value + high.value) >> 1
        is_above = ascending[middle] < key
        low.value, high.value = select(is_above, middle + 1, low.value), select(is_above, high.value, middle)
    return low.value


def constant_masses(end: Term) -> dict[Constant, float] | None:
    """The probability of each value, for an end of a tree that is discrete and constant."""
    if isinstance(end, Const):
        return {end.value: 1.0}
    if isinstance(end, Draw) and end.distribution.name == "Bernoulli":
        chance = end.parameters[0].value if isinstance(end.parameters[0], Const) else None
        return None if chance is None else {1: chance, 0: 1 - chance}
    if not isinstance(end, Categorical):
        return None
    masses: dict[Constant, float] = {}
    for value, weight in zip(end.values, end.weights, strict=True):
        if not (isinstance(value, Const) and isinstance(weight, Const)) or weight.value is None or weight.value < 0:
            return None
        masses[value.value] = masses.get(value.value, 0) + weight.value
    total = sum(masses.values())
    return {value: mass / total for value, mass in masses.items()} if 0 < total < math.inf else None


class Tabulation:
    """A tree whose ends are all constant and discrete, as one table with a row for each end."""

    def __init__(self, model: Model, name: str, tree: Term, low: int, width: int, is_whole: bool) -> None:
        self.type, self.low, self.width, self.is_whole = tree.type, low, width, is_whole
        self.rows: dict[int, int] = {}  # by identity: the row of an end, or the first of a case's block of rows
        self._model, self._masses = model, list[dict[Constant, float]]()
        self._number(tree)
        # Null has the first column of each row.
        table = [[row.get(None if c < 0 else low + c, 0.0) for c in range(-1, width)] for row in self._masses]
        self.masses = Table(Real, f"{name}.mass", table)
        self.totals = Table(Real, f"{name}.total", [_totals(row) for row in table])
        self.least = min(mass for row in table for mass in row if mass > 0)
        self.has_null = any(row[0] for row in table)
        self.has_zero = any(0 in row[1:] for row in table)

    @staticmethod
    def of(model: Model, name: str, tree: Term) -> Tabulation | None:
        if tree.type == REAL or all(isinstance(end, Const) for end in tails(tree)):
            return None
        values, widest = set[int](), 0
        for end in tails(tree):
            if (masses := constant_masses(end)) is None:
                return None
            values.update(int(value) for value in masses if value is not None)
            widest = max(widest, len(masses))
        values.update(int(default.value) for default in _defaults(tree) if default.value is not None)
        size, most = static_size(model, tree.type), max(_WIDEST_ROW, _SPARSEST * widest)
        if size is not None and size <= most:
            return Tabulation(model, name, tree, 0, size, True)
        if not values or max(values) - min(values) >= most:
            return None
        return Tabulation(model, name, tree, min(values), max(values) - min(values) + 1, False)

    def _number(self, term: Term) -> None:
        is_flat = not any(map(branches, branches(term)))
        if isinstance(term, Case) and is_flat and (grid := Grid(self._model, term)).is_dense:
            arms = {grid.cell_of(pattern): arm for pattern, arm in term.arms}
            self.rows[id(term)] = len(self._masses)
            self._masses += (constant_masses(arms.get(c, term.otherwise)) or {} for c in range(grid.size + 1))
            return
        for below in (*branches(term), *([term.on_null] if isinstance(term, If) else [])):
            self._number(below)
        if not branches(term):
            self.rows[id(term)] = len(self._masses)
            self._masses.append(constant_masses(term) or {})


def _defaults(tree: Term) -> list[Const]:
    own = [tree.on_null] if isinstance(tree, If) else []
    return own + [default for below in branches(tree) for default in _defaults(below)]


def _totals(row: list[float]) -> list[float]:
    """Running sums that no uniform number passes from the last possible value on, whatever the rounding."""
    last = max(column for column, mass in enumerate(row) if mass > 0)
    return [total if column < last else 2.0 for column, total in enumerate(accumulate(row))]


def count_passed(totals: Table[Real], start: Int, count: int, point: Real) -> Int:
    """How many of some running sums lie below the point. No branch depends on it."""
    if nominal(count) > _LONGEST_COUNTED:
        return _bisected(totals, start, count, point)
    passed = Var(Int(0), "passed")
    with for_range(0, count, "column", unroll=count <= _LONGEST_UNROLLED) as column:
        passed.value += (totals[start + column] < point).to_int()
    return passed.value


def _bisected(totals: Table[Real], start: Int, count: int, point: Real) -> Int:
    passed, left = Var(Int(0), "passed"), Var(Int(count), "left")
    with loop("bisect") as bisecting:
        bisecting.leave_if(left.value <= 0)
        half = left.value >> 1
        is_below = totals[start + passed.value + half] < point
        passed.value += select(is_below, half + 1, 0)
        left.value = select(is_below, left.value - half - 1, half)
    return passed.value


@dataclass
class Row(Leaf):
    table: Tabulation
    number: Int

    @property
    def _start(self) -> Int:
        """Where the row's first value is, after null."""
        return self.number * (self.table.width + 1) + 1

    def _word(self, column: Int) -> Int:
        if not self.table.has_null or (self.table.low == 0 and self.table.type != INTEGER):
            return column + self.table.low
        return select(column < 0, Int(stored(self.table.type, None)), column + self.table.low)

    def draw(self) -> Word:
        first = -self.table.has_null
        passed = count_passed(self.table.totals, self._start + first, self.table.width - 1 - first, random.uniform())
        return self._word(passed + first)

    def weigh(self, value: Val, weight: Weight) -> None:
        table = self.table
        if table.is_whole:
            mass = table.masses[self._start + value.whole]
        else:
            inside = (value.whole - table.low).below(table.width)
            mass = table.masses[self._start + select(inside, value.whole - table.low, -1)]
            mass = select(inside | value.null, mass, 0)
        weight.times(mass, least=table.least, vanishes=table.has_zero or value.nullable or not table.is_whole)

    def list(self, candidates: Candidates) -> None:
        with for_range(-self.table.has_null, self.table.width, "column") as column:
            mass = self.table.masses[self._start + column]
            with when(mass > 0, "possible"):
                candidates.add(self._word(column), mass)
