"""Constructors for core terms that fold what is constant, given operands that are already simple."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence

from ..core.terms import Call, Case, Const, If, Let, Local, Op, Origin, Read, Term
from ..core.traversal import is_null, mentions, walk
from ..library.operations import OPERATIONS, folded
from ..library.types import BOOLEAN, MATRIX, REAL, Constant, Type
from ..source import Span
from . import matrices
from .knowledge import FALSE, NOWHERE, TRUE, Knowledge, null

Arm = tuple[Term, Term]
Row = tuple[tuple[Constant, ...], Term]
Fact = tuple[Term, bool]  # a Boolean term, and whether it is true; one that is not may be false or null

_FEWEST_ROWS, _FEWEST_BOOLEAN_ROWS = 2, 8  # a short `a == 1 | a == 2` reads better as it is


class Folder:
    def __init__(self, known: Knowledge) -> None:
        self.known = known
        # Only what the model says in so many words is checked. What substitution makes of it may never be evaluated.
        self.as_written = True
        self._matrices: dict[tuple[str, tuple[Constant, ...]], Const] = {}  # a `for` computes the same one many times

    def op(self, name: str, operands: Sequence[Term], span: Span) -> Term:
        """An operation that fails on its constant operands is left as it is."""
        operation, first = OPERATIONS[name], operands[0]
        values = [operand.value for operand in operands if isinstance(operand, Const)]
        if operation.strict and None in values:
            return null(operation.result)
        result: Type | None = operation.result
        if name == "equal" and first.type == MATRIX and (simpler := matrices.equality(self, *operands, span=span)):
            return simpler
        if operation.strict and (simpler := matrices.with_size_exposed(self, name, operands, span)):
            return simpler
        if operation.shape is not None:
            if (simpler := matrices.rewritten(self, name, operands, span)) is not None:
                return simpler
            result = matrices.checked(self, operation.shape, operands, operation.result, span)
        if result is None:
            return null(operation.result)
        if len(values) == len(operands):
            return self._computed(name, tuple(values)) or Op(result, name, tuple(operands), span)
        if name == "holds" and not self.known.may_be_null(first):
            return first
        if name == "negation" and isinstance(first, Op) and first.name in ("negation", "holds"):
            return self.op("holds" if first.name == "negation" else "negation", first.operands, span)
        if name == "equal" and values:
            other = operands[isinstance(first, Const)]
            if values[0] is None and not self.known.may_be_null(other):
                return FALSE
            if values[0] is True:
                return self.op("holds", (other,), span)
            operands = other, self.known.constant(other.type, values[0])
        return Op(result, name, tuple(operands), span)

    def _computed(self, name: str, values: tuple[Constant, ...]) -> Const | None:
        operation = OPERATIONS[name]
        if operation.shape is not None and (name, values) in self._matrices:
            return self._matrices[name, values]
        try:
            result = self.known.constant(operation.result, folded(operation, values, self.known.pool))
        except (ArithmeticError, ValueError):
            return None
        if operation.result == MATRIX:
            self._matrices[name, values] = result
        return result

    def negation(self, term: Term) -> Term:
        return self.op("negation", (term,), NOWHERE)

    def holds(self, term: Term) -> Term:
        return self.op("holds", (term,), NOWHERE)

    def equal(self, left: Term, right: Term) -> Term:
        return self.op("equal", (left, right), NOWHERE)

    def conjunction(self, terms: Iterable[Term]) -> Term:
        return self.branch(BOOLEAN, [(self.negation(term), FALSE) for term in terms], TRUE, FALSE)

    def unless_null(self, arguments: Iterable[Term], value: Term, instead: Const) -> Term:
        arms = [(self.equal(argument, null(argument.type)), instead) for argument in arguments]
        return self.branch(value.type, arms, value, value.on_null if isinstance(value, If) else instead)

    def let(self, local: Local, value: Term, body: Term) -> Term:
        return Let(body.type, local, value, body) if mentions(body, {local.uid}) else body

    def branch(self, type_: Type, arms: Iterable[Arm], otherwise: Term, on_null: Const) -> Term:
        live: list[Arm] = []
        for condition, value in arms:
            if not isinstance(condition, Const):
                live.append((condition, value))
            elif condition.value is not False:
                otherwise = value if condition.value else on_null
                break
        if not live:
            return otherwise
        if isinstance(otherwise, If) and otherwise.on_null == on_null:
            live += otherwise.arms
            otherwise = otherwise.otherwise
        while live and isinstance(otherwise, Const) and isinstance(live[-1][1], Const):
            condition, value = live[-1]
            is_settled = not self.known.may_be_null(condition)
            if value == otherwise and (is_settled or on_null == otherwise):
                live.pop()
            elif (value, otherwise) == (TRUE, FALSE) and (is_settled or on_null == FALSE):
                otherwise = self.holds(live.pop()[0])
            elif (value, otherwise) == (FALSE, TRUE) and is_settled:
                otherwise = self.negation(live.pop()[0])
            else:
                break
        if type_ == MATRIX:
            type_ = matrices.joined(type_, [otherwise, on_null, *(value for _, value in live)])
        return self._with_table(type_, live, otherwise, on_null)

    def case(self, type_: Type, keys: Sequence[Term], rows: Sequence[Row], otherwise: Term) -> Term:
        keys, rows = narrowed(keys, rows)
        if not keys or not rows:
            return rows[0][1] if rows else otherwise
        first = rows[0][1]
        is_uniform = isinstance(first, Const) and all(value == first for _, value in rows)
        if is_uniform and (first == otherwise or self.known.covers(keys, len(rows))):
            return first
        if type_ == MATRIX:
            type_ = matrices.joined(type_, [otherwise, *(value for _, value in rows)])
        return Case(type_, tuple(keys), tuple(rows), otherwise)

    def map_tails(self, term: Term, change: Callable[[Term], Term]) -> Term:
        """The same decisions with other ends. `change` also sees each `on_null`, and must keep it constant."""
        match term:
            case If():
                on_null = change(term.on_null)
                assert isinstance(on_null, Const)
                arms = [(condition, self.map_tails(value, change)) for condition, value in term.arms]
                return self.branch(on_null.type, arms, self.map_tails(term.otherwise, change), on_null)
            case Case():
                rows = [(pattern, self.map_tails(value, change)) for pattern, value in term.arms]
                otherwise = self.map_tails(term.otherwise, change)
                return self.case(otherwise.type, term.keys, rows, otherwise)
            case Let():
                return self.let(term.local, term.value, self.map_tails(term.body, change))
        return change(term)

    def facts(self, term: Term, truth: bool = True) -> Iterator[Fact]:
        """Splits the fact `(term, truth)` into a conjunction that says the same, in the order of evaluation."""
        if isinstance(term, Op) and term.name in ("negation", "holds"):
            yield from self.facts(term.operands[0], truth == (term.name == "holds"))
            return
        if not isinstance(term, If) or self.known.any_may_be_null(condition for condition, _ in term.arms):
            yield term, truth
            return
        refuted = list(itertools.takewhile(lambda arm: refutes(arm[1], truth), term.arms))
        for condition, _ in refuted:
            yield from self.facts(condition, False)
        rest = term.arms[len(refuted) :]
        if not rest:
            yield from self.facts(term.otherwise, truth)
        elif len(rest) == 1 and refutes(term.otherwise, truth):
            yield from self.facts(rest[0][0])
            yield from (fact for fact in self.facts(rest[0][1], truth) if not refutes(fact[0], not fact[1]))
        else:
            yield If(BOOLEAN, rest, term.otherwise, term.on_null), truth

    def _with_table(self, type_: Type, arms: Sequence[Arm], otherwise: Term, on_null: Const) -> Term:
        """Makes a Case of the longest run of arms that compare the same keys with constants."""
        fewest = _FEWEST_BOOLEAN_ROWS if all(value in (TRUE, FALSE) for _, value in arms) else _FEWEST_ROWS
        if len(arms) < fewest:
            return If(type_, tuple(arms), otherwise, on_null) if arms else otherwise
        tests = [self._test(condition) for condition, _ in arms]
        runs = [list(run) for keys, run in itertools.groupby(range(len(arms)), lambda i: tests[i][0]) if keys]
        run = max(runs, key=len, default=[])
        table: dict[tuple[Constant, ...], Term] = {}
        for position in run:
            table.setdefault(tests[position][1], arms[position][1])
        if len(run) < fewest or not self._may_read_together(tests[run[0]][0], table):
            return If(type_, tuple(arms), otherwise, on_null)
        before, after = tuple(arms[: run[0]]), tuple(arms[run[-1] + 1 :])
        rest = If(type_, after, otherwise, on_null) if after else otherwise
        case = Case(type_, tests[run[0]][0], tuple(table.items()), rest)
        return If(type_, before, case, on_null) if before else case

    def _test(self, condition: Term) -> tuple[tuple[Term, ...], tuple[Constant, ...]]:
        """The keys and the pattern of `a == 1 & b == 2`; no keys for any other condition."""
        keys, pattern = [], []
        for term, truth in self.facts(condition):
            match term:
                case Op(_, "equal", (key, Const(_, value))) if (
                    truth and value is not None and key.type not in (REAL, MATRIX)
                ):
                    keys.append(key)
                    pattern.append(value)
                case _:
                    return (), ()
        return ((), ()) if self.known.may_be_null(condition) else (tuple(keys), tuple(pattern))

    def _may_read_together(self, keys: Sequence[Term], patterns: Iterable[tuple[Constant, ...]]) -> bool:
        """A Case reads all of its keys, so it must not read one that `&` would have skipped."""
        return all(
            is_harmless(key) or self.known.covers(keys[:count], len({pattern[:count] for pattern in patterns}))
            for count, key in enumerate(keys)
            if count
        )


def narrowed(keys: Sequence[Term], rows: Sequence[Row]) -> tuple[Sequence[Term], Sequence[Row]]:
    """Drops the constant keys of a Case, and the rows that they rule out."""
    fixed = [(column, key.value) for column, key in enumerate(keys) if isinstance(key, Const)]
    if not fixed:
        return keys, rows
    free = [column for column, key in enumerate(keys) if not isinstance(key, Const)]
    kept = [row for row in rows if all(row[0][column] == value for column, value in fixed)]
    return [keys[c] for c in free], [(tuple(pattern[c] for c in free), value) for pattern, value in kept]


def refutes(value: Term, truth: bool) -> bool:
    """Whether a Boolean is a constant that contradicts the fact `(value, truth)`."""
    return isinstance(value, Const) and (value.value is True) != truth


def is_harmless(term: Term) -> bool:
    """Whether evaluating it early can do no harm: it reads no variable, and fails at worst by Integer overflow."""
    return all(
        isinstance(node, Const | Local | Origin)
        or (isinstance(node, Op) and node.name in ("int_add", "int_subtract", "int_negate", "int_min", "int_max"))
        for node in walk(term)
    )


def is_strict_in(term: Term, local: Local) -> bool:
    """Whether the term is null whenever the local is."""
    match term:
        case Op() if OPERATIONS[term.name].strict:
            return any(is_strict_in(operand, local) for operand in term.operands)
        case Case():
            return is_null(term.otherwise) and any(is_strict_in(key, local) for key in term.keys)
        case If():
            return is_null(term.on_null) and is_strict_in(term.arms[0][0], local)
        case Origin():
            return is_strict_in(term.subject, local)
        case Read() | Call():
            return any(is_strict_in(argument, local) for argument in term.arguments)
    return term == local
