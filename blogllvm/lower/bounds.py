"""Finds, in a set's condition, the bounds that make its variables range over finitely many values.

    {i for Integer i : 0 <= i & i < N}      i ranges from 0 to N - 1
    {b for Blip b : Source(b) == a}         b ranges over the blips of a

Bounds need only admit every member, since the condition is still tested.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..core.terms import Binder, Case, Const, If, Local, Op, Origin, OriginBound, Term
from ..core.traversal import mentions, walk
from ..library.types import BOOLEAN, INTEGER, REAL, Type, erased
from ..names import short_name
from ..source import Span
from .folding import Fact, Folder, is_harmless, refutes
from .knowledge import TRUE, integer, null

LOW, HIGH = -1, 1
End = tuple[int, Term]  # a side, and the term that the subject cannot go beyond on that side
_Reached = dict[tuple[Term, int], Term | None]  # an end for each variable and side looked at so far

# For `left OP right`: the side on which `right` bounds `left`, and whether it does so strictly.
_ORDERS = {"less": (HIGH, True), "at_most": (HIGH, False), "greater": (LOW, True), "at_least": (LOW, False)}


def bounded(folder: Folder, binders: Sequence[Binder], condition: Term, span: Span) -> tuple[Binder, ...]:
    """The binders with their bounds, in an order in which each depends only on earlier ones."""
    search = _Search(folder, list(folder.facts(condition)), {binder.local.uid for binder in binders}, span)
    waiting, result = list(binders), []
    while waiting:
        found = next(((b, done) for b in waiting if (done := search.binder(b)) is not None), None)
        if found is None:
            _report(folder, waiting[0].local, span)
            found = (
                waiting[0],
                Binder(waiting[0].local, (integer(0), integer(0)) if waiting[0].local.type == INTEGER else None),
            )
        waiting.remove(found[0])
        search.unbound.remove(found[0].local.uid)
        result.append(found[1])
    return tuple(result)


def _report(folder: Folder, local: Local, span: Span) -> None:
    name = local.name
    if local.type == INTEGER:
        hint = f"bound it on both sides in the condition, as in `0 <= {name} & {name} < 10`"
        if local.uid in folder.known.stepping:
            hint = f"bound it in the condition, as in `{name} <= @10`"
        folder.known.error(
            f"`{name}` ranges over infinitely many {'Timesteps' if local.uid in folder.known.stepping else 'Integers'}",
            span,
            hint,
        )
        return
    origin = next(
        short_name(origin)
        for statement in folder.known.statements[local.type]
        for origin, parameter in zip(statement.origins, statement.parameters, strict=True)
        if parameter.type in folder.known.infinite
    )
    message = f"`{name}` ranges over infinitely many objects, since `{origin}` has infinitely many values"
    folder.known.error(message, span, f"fix or bound `{origin}({name})` in the condition")


@dataclass
class _Search:
    folder: Folder
    facts: list[Fact]
    unbound: set[int]  # the set's variables that a bound may not yet mention
    span: Span

    def binder(self, binder: Binder) -> Binder | None:
        local, known = binder.local, self.folder.known
        if local.type == BOOLEAN or binder.bounds is not None:
            return binder
        if local.type == INTEGER:
            bounds = self._range(local)
            return bounds and Binder(local, bounds)
        statements = known.statements[local.type]
        origins = {f: erased(p.type) for s in statements for f, p in zip(s.origins, s.parameters, strict=True)}
        found = {f: bound for f, type_ in origins.items() if (bound := self._origin_bound(local, f, type_))}
        required = {f for f, bound in found.items() if bound.high is not None or not known.may_be_null(bound.low)}
        for statement in statements:
            open_ended = any(f not in found and origins[f] in known.infinite for f in statement.origins)
            if open_ended and required <= set(statement.origins):
                return None
        return Binder(local, None, tuple(found.values()))

    def _origin_bound(self, local: Local, function: str, type_: Type) -> OriginBound | None:
        subject, is_needed = Origin(type_, function, local), local.type in self.folder.known.infinite
        for position, (term, truth) in enumerate(self.facts):
            value: Term | None = TRUE if term == subject else None
            if isinstance(term, Op) and term.name == "equal" and subject in term.operands:
                value = term.operands[term.operands[0] == subject]
            if value is None or not truth or mentions(value, self.unbound):
                continue
            is_first = not any(mentions(earlier, self.unbound) for earlier, _ in self.facts[:position])
            if is_needed or is_first or is_harmless(value):
                value = self._from_zero(value) if function in self.folder.known.timestep_origins else value
                return OriginBound(function, self._guarded(value, position), None)
        bounds = self._range(subject) if type_ == INTEGER else None
        return bounds and OriginBound(function, *bounds)

    def _from_zero(self, time: Term) -> Term:
        """No object has an origin before `@0`."""
        known = self.folder.known
        if isinstance(time, Local) and (time.uid in known.timesteps or time.uid in known.stepping):
            return time
        if isinstance(time, Origin) and time.function in known.timestep_origins:
            return time
        return self.folder.branch(
            INTEGER, [(self._op("int_less", time, integer(0)), null(INTEGER))], time, null(INTEGER)
        )

    def _range(self, subject: Term) -> tuple[Term, Term] | None:
        lows, highs = (list(self._candidates(subject, side, {(subject, side): None})) for side in (LOW, HIGH))
        if isinstance(subject, Origin) and subject.function in self.folder.known.timestep_origins:
            lows.append(integer(0))
        return (self._combine("int_max", lows), self._combine("int_min", highs)) if lows and highs else None

    def _candidates(self, subject: Term, side: int, reached: _Reached) -> Iterator[Term]:
        for position, fact in enumerate(self.facts):
            for found, term in self._ends(fact, subject):
                if found == side and (end := self._extreme(term, side, reached)) is not None:
                    yield self._guarded(end, position)

    def _extreme(self, term: Term, side: int, reached: _Reached) -> Term | None:
        """How far the term can go on that side, whatever the unbound variables are: `i < j & j < 5` bounds i."""
        if not mentions(term, self.unbound):
            return term
        match term:
            case Local():
                if (term, side) not in reached:
                    reached[term, side] = None  # a bound that leads back here is no bound
                    reached[term, side] = next(self._candidates(term, side, reached), None)
                return reached[term, side]
            case Op(_, "int_add" | "int_subtract" as name, (left, right)):
                first = self._extreme(left, side, reached)
                second = self._extreme(right, side if name == "int_add" else -side, reached)
                return first and second and self._op(name, first, second)
        return None

    def _guarded(self, end: Term, position: int) -> Term:
        """Null unless the tests that stand before it, and need no unbound variable, pass: `N > 0 & i < 10 / N`."""
        if is_harmless(end):
            return end
        arms = [
            (self._op("negation" if truth else "holds", term), null(end.type))
            for term, truth in self.facts[:position]
            if not mentions(term, self.unbound)
        ]
        return self.folder.branch(end.type, arms, end, null(end.type))

    def _ends(self, fact: Fact, subject: Term) -> Iterator[End]:
        term, truth = fact
        known = self.folder.known
        if isinstance(term, If | Case):
            yield from self._hull(term, truth, subject)
        if not isinstance(term, Op) or len(term.operands) != 2 or term.operands[0].type not in (INTEGER, REAL):
            return
        left, right = term.operands
        if term.name == "equal":
            if not truth or (known.may_be_null(left) and known.may_be_null(right)):
                return
            relations = [(LOW, False), (HIGH, False)]
        elif truth or not known.any_may_be_null(term.operands):
            side, strict = _ORDERS[term.name.removeprefix("int_")]
            relations = [(side, strict) if truth else (-side, not strict)]
        else:
            return
        for side, strict in relations:
            yield from self._solve(left, side, strict, right, subject)
            yield from self._solve(right, -side, strict, left, subject)

    def _solve(self, term: Term, side: int, strict: bool, end: Term, subject: Term) -> Iterator[End]:
        """What follows for the subject, given that `term` does not go beyond `end` on that side."""
        if subject not in walk(term):
            return
        if strict and term.type == INTEGER:
            end = self._op("int_add" if side == LOW else "int_subtract", end, integer(1))
        if term == subject:
            yield side, end
        if not isinstance(term, Op):
            return
        prefix = "int_" if term.type == INTEGER else ""
        match term.name.removeprefix("int_"), term.operands:
            case "to_real", (inner,):
                yield from self._solve(inner, side, False, self._op("ceil" if side == LOW else "floor", end), subject)
            case "add", (left, right):
                for inner, other in ((left, right), (right, left)):
                    yield from self._solve(inner, side, False, self._slack("subtract", end, other, side), subject)
            case "subtract", (left, right):
                yield from self._solve(left, side, False, self._slack("add", end, right, side), subject)
                yield from self._solve(right, -side, False, self._slack("subtract", left, end, -side), subject)
            case "negate", (inner,):
                yield from self._solve(inner, -side, False, self._op(prefix + "negate", end), subject)
            case "abs" | "real_abs", (inner,) if side == HIGH:
                yield from self._solve(inner, HIGH, False, end, subject)
                yield from self._solve(inner, LOW, False, self._op(prefix + "negate", end), subject)
            case "multiply", (Const(_, factor) as scale, inner) | (inner, Const(_, factor) as scale) if factor:
                side = side if factor > 0 else -side
                yield from self._solve(inner, side, False, self._slack("divide", end, scale, side), subject)

    def _slack(self, name: str, left: Term, right: Term, side: int) -> Term:
        """Undoing Real arithmetic rounds, so the result is widened by a half."""
        if left.type == INTEGER:
            return self._op("int_" + name, left, right)
        return self._op("add", self._op(name, left, right), Const(REAL, side / 2))

    def _hull(self, term: If | Case, truth: bool, subject: Term) -> Iterator[End]:
        """The ends that hold on every path through a disjunction."""
        known = self.folder.known
        paths: list[list[End]] = []
        passed: list[End] = []  # from the tests that every later path has come through

        def ends(part: Term, holds: bool) -> list[End]:
            return [end for fact in self.folder.facts(part, holds) for end in self._ends(fact, subject)]

        if isinstance(term, If):
            if not refutes(term.on_null, truth) and known.any_may_be_null(c for c, _ in term.arms):
                return
            for condition, value in term.arms:
                if not refutes(value, truth):
                    paths.append(ends(condition, True) + ends(value, truth) + passed)
                else:
                    passed += ends(condition, False)
        else:
            for pattern, value in term.arms:
                at = [Const(INTEGER, item) for key, item in zip(term.keys, pattern, strict=True) if key == subject]
                if not refutes(value, truth):
                    paths.append([(side, item) for item in at for side in (LOW, HIGH)] + ends(value, truth))
        if not refutes(term.otherwise, truth):
            paths.append(ends(term.otherwise, truth) + passed)
        for side in (LOW, HIGH):
            chosen = [next((e for s, e in path if s == side and not mentions(e, self.unbound)), None) for path in paths]
            if chosen and None not in chosen:
                yield side, self._widest(side, [end for end in chosen if end is not None])

    def _widest(self, side: int, ends: Sequence[Term]) -> Term:
        """A null end empties only its own path, so any number will do in its place."""
        numbers = [
            self.folder.branch(INTEGER, [(self._op("equal", end, null(INTEGER)), integer(0))], end, null(INTEGER))
            for end in ends
        ]
        return self._combine("int_min" if side == LOW else "int_max", numbers)

    def _combine(self, name: str, terms: Sequence[Term]) -> Term:
        if len(terms) == 1:
            return terms[0]
        middle = len(terms) // 2
        return self._op(name, self._combine(name, terms[:middle]), self._combine(name, terms[middle:]))

    def _op(self, name: str, *operands: Term) -> Term:
        return self.folder.op(name, operands, self.span)
