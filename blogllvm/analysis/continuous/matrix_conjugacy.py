"""Find matrix families whose full conditional has a closed form, on whichever branches are live."""

from __future__ import annotations

import enum
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from ...core.model import Family
from ...core.terms import Aggregate, Case, Categorical, Choice, Const, Draw, If, Let, Local, Op, Read, Term
from ...core.traversal import is_within, map_children, replaced, tails, walk
from ...library.types import INTEGER, MATRIX, REAL
from ..facts import Facts
from ..trees import branches, chosen_type
from .pairing import ZERO, Finder, NotConjugate, require, sum_of_changes


class Part(enum.Enum):
    """What the variable is to its children."""

    WEIGHTS = ("Dirichlet", "GEM")
    MEAN = ("MultivarGaussian",)
    COVARIANCE = ("InverseWishart",)


_LARGEST_INLINED = 5000  # nodes
_LARGEST_MEAN = 512  # entries; the statistics have the square of this
_LINEAR = {
    "negate", "matrix_transpose", "matrix_entry", "matrix_scalar", "matrix_row", "matrix_column", "matrix_block",
    "matrix_trace", "matrix_total", "matrix_row_sums", "matrix_column_sums", "matrix_tile", "matrix_diagonal",
    "matrix_filled", "matrix_of", "matrix_above", "matrix_beside", "add", "subtract", "matrix_add", "matrix_subtract",
}  # fmt: skip
_BILINEAR = {"multiply", "matrix_multiply", "matrix_scale"}


@dataclass(frozen=True)
class Slope:
    """How a mean changes with the variable that is updated."""

    change: Term  # when that variable changes by the `direction`
    sole: Read | None  # the one variable that the mean reads, if it is that simple; `change` takes it for the target


@dataclass(frozen=True, eq=False)
class MatrixConjugacy:
    part: Part
    bodies: Mapping[str, Term]  # the children's trees, in which no Let names anything that reads the family
    target: tuple[Local, ...]  # stand for the arguments of the variable that is updated
    direction: Local
    slopes: Mapping[int, Slope]  # by the identity of each end of a mean

    @property
    def is_sole(self) -> bool:
        """Whether each child uses at most one variable."""
        return all(slope.sole for slope in self.slopes.values())


def entry_weights(leaf: Categorical) -> tuple[Term, list[int]] | None:
    """The column whose entries are the weights, each of them once, and which each value has."""
    entries = [weight.operands for weight in leaf.weights if isinstance(weight, Op) and weight.name == "matrix_entry"]
    rows = [int(row.value or 0) for _, row, _ in entries if isinstance(row, Const)]
    values = {value.value for value in leaf.values if isinstance(value, Const) and value.value is not None}
    if not 0 < len(rows) == len(leaf.weights) == len(values) or any(each[0] != entries[0][0] for each in entries):
        return None
    column = entries[0][0]
    return (column, rows) if sorted(rows) == list(range(column.type.rows or 0)) and column.type.columns == 1 else None


def choice_weights(facts: Facts, leaf: Choice) -> Term | None:
    """The column that has a weight for each object of a type, by its number."""
    local = chosen_type(leaf.members)
    match leaf.members.weight:
        case Op(name="matrix_entry", operands=(column, Op(name="ordinal", operands=(member,)), _)) if member == local:
            is_whole = column.type.rows == facts.ranges.of_type(member.type).size and column.type.columns == 1
            return column if is_whole and member not in list(walk(column)) else None
    return None


def find_matrix_conjugacy(facts: Facts, family: Family) -> MatrixConjugacy | None:
    names = {
        end.distribution.name if isinstance(end, Draw) else ""
        for end in tails(family.body)
        if not isinstance(end, Const)
    }
    part = next((part for part in Part if names <= set(part.value)), None)
    if part is None or (part is Part.MEAN and (family.type.rows or 0) > _LARGEST_MEAN):
        return None
    finder, readers = _Finder(facts, family, part), facts.readers(family.name)
    try:
        bodies = {child: finder.inlined(facts.model.families[child].body) for child in readers}
        for body in bodies.values():
            for leaf in finder.ends(body):
                finder.visit(leaf)
    except NotConjugate:
        return None
    return MatrixConjugacy(part, bodies, finder.target, finder.direction, finder.slopes)


class _Finder(Finder):
    def __init__(self, facts: Facts, family: Family, part: Part) -> None:
        super().__init__(family)
        self._facts, self._part = facts, part
        self.direction = Local(family.type, "direction", -(2**21))
        self.slopes: dict[int, Slope] = {}

    def inlined(self, term: Term) -> Term:
        if not any(isinstance(inner, Let) and self._reads(inner.value) for inner in walk(term)):
            return term
        if not (isinstance(term, Let) and self._reads(term.value)):
            return map_children(term, self.inlined)
        body = replaced(term.body, term.local, term.value)
        require(is_within(body, _LARGEST_INLINED))
        return self.inlined(body)

    def ends(self, term: Term) -> Iterator[Term]:
        """Those that read the family, which must not help to choose among them."""
        if not branches(term):
            yield from [term] if self._reads(term) else []
            return
        self._require_free_switches(term)
        for arm in branches(term):
            yield from self.ends(arm)

    def visit(self, leaf: Term) -> None:
        if self._part is Part.WEIGHTS:
            self._require_plain(self._weights(leaf))
            return
        if not isinstance(leaf, Draw):
            raise NotConjugate
        name, is_mean = leaf.distribution.name, self._part is Part.MEAN
        require(name == "MultivarGaussian" or (is_mean and name == "Gaussian"))
        mean, covariance = leaf.parameters
        require(not self._reads(covariance if is_mean else mean))
        if not is_mean:
            self._require_plain(covariance)
        for end in self.ends(mean):
            reads = self._reads(end)
            is_sole = len(reads) == 1 and not any(
                branches(t) or isinstance(t, Aggregate) for t in _above(end, reads[0])
            )
            require(is_sole or self._family.type.rows is not None)
            self.slopes[id(end)] = Slope(self._change(end, is_sole), reads[0] if is_sole else None)

    def _weights(self, leaf: Term) -> Term:
        if isinstance(leaf, Draw) and leaf.distribution.name in ("Discrete", "Multinomial"):
            require(not self._reads(*leaf.parameters[:-1]))
            return leaf.parameters[-1]
        if isinstance(leaf, Categorical) and (entries := entry_weights(leaf)):
            return entries[0]
        if isinstance(leaf, Choice) and (column := choice_weights(self._facts, leaf)):
            return column
        raise NotConjugate

    def _require_plain(self, term: Term) -> None:
        """Each end that reads the family is one of its variables, or for a covariance, a multiple of one."""
        for end in self.ends(term):
            if self._part is Part.COVARIANCE and isinstance(end, Op) and end.name == "matrix_scale":
                require(not self._reads(end.operands[0]))
                self._require_plain(end.operands[1])
            else:
                require(isinstance(end, Read) and not self._reads(*end.arguments))

    def _change(self, term: Term, is_target: bool) -> Term:
        def of(inner: Term) -> Term:
            return self._change(inner, is_target)

        if not self._reads(term):
            return ZERO if term.type == REAL else self._times(ZERO, term)
        match term:
            case Read() if term.family == self._family.name and not self._reads(*term.arguments):
                return self.direction if is_target else self._times(self._is_target(term), self.direction)
            case If():
                self._require_free_switches(term)
                return replace(term, arms=tuple((c, of(arm)) for c, arm in term.arms), otherwise=of(term.otherwise))
            case Case():
                self._require_free_switches(term)
                return replace(term, arms=tuple((k, of(arm)) for k, arm in term.arms), otherwise=of(term.otherwise))
            case Let():
                return replace(term, body=of(term.body))
            case Op(name="add" | "matrix_add" | "subtract" | "matrix_subtract", operands=(a, b)) if not self._reads(b):
                return of(a)
            case Op(name="add" | "matrix_add", operands=(a, b)) if not self._reads(a):
                return of(b)
            case Op() if term.name in _LINEAR:
                require(not self._reads(*(operand for operand in term.operands if operand.type == INTEGER)))
                return replace(term, operands=tuple(o if o.type == INTEGER else of(o) for o in term.operands))
            case Op(operands=(a, b)) if term.name in (*_BILINEAR, "divide") and not self._reads(b):
                return replace(term, operands=(of(a), b))
            case Op(operands=(a, b)) if term.name in _BILINEAR and not self._reads(a):
                return replace(term, operands=(a, of(b)))
            case Aggregate(kind="sum") if len(self._reads(term)) == len(self._reads(term.members.element)):
                return sum_of_changes(term, of(term.members.element))
        raise NotConjugate

    def _times(self, factor: Term, matrix: Term) -> Term:
        require(matrix.type == MATRIX)
        return Op(matrix.type, "matrix_scale", (factor, matrix), self._family.span)


def _above(term: Term, read: Read) -> list[Term]:
    """The terms that hold the read."""
    return [inner for inner in walk(term) if any(each is read for each in walk(inner))]
