"""Sorts each observation into the plainest form that says the same.

In order of preference: nothing, if it is always true; an Observation of one variable; a pinned set; a line of a
helper family.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Mapping

from ..core.graphs import Graph
from ..core.model import Family, Observation
from ..core.terms import Aggregate, Const, Leaf, Op, Read, Term
from ..core.traversal import constant_arguments, replaced, shape, tails
from ..library.operations import LARGEST_INTEGER
from ..library.types import BOOLEAN, INTEGER, Constant
from ..source import Span
from .certainty import Certainty
from .clamping import NOISE_HINT, Clamper
from .continuity import Continuity, may_have_density
from .folding import Fact
from .grouping import Line, group, sizes
from .knowledge import FALSE, TRUE, null
from .pinning import MOST_PINNED, Pinner
from .simplification import Simplifier

_Pending = list[tuple[Term, Const]]
_LONGEST_UNFOLDING = 10_000  # steps through variables that copy one another
_MOST_TAILS_TRIED = 8


class Evidence:
    def __init__(self, simplifier: Simplifier, pinner: Pinner, families: Mapping[str, Family]) -> None:
        self.simplifier, self.known, self.pinner, self.families = simplifier, simplifier.known, pinner, families
        self.continuity = Continuity(families)
        self.certainty = Certainty(simplifier, families)
        self._borrowing = {name for name, family in families.items() if self.continuity.borrowed(family.body)}
        self._direct: dict[str, dict[tuple[Constant, ...], Observation]] = {}
        self._compound: dict[Hashable, Line] = {}
        self._shapes: dict[Hashable, list[Line]] = {}
        self._time: int | None = None  # of the statement under way

    def add(self, subject: Term, value: Term, span: Span, time: int | None = None) -> None:
        self._time, errors = time, self.known.error_count
        equality = self.simplifier.op("equal", (subject, value), span)
        if self.known.error_count > errors:
            return
        pending: _Pending = [(subject, value) if isinstance(value, Const) else (equality, TRUE)]
        steps = 0
        while pending:
            steps += 1
            pending += reversed(self._observe(*pending.pop(), span, may_unfold=steps < _LONGEST_UNFOLDING))

    def observed_families(self, graph: Graph) -> dict[str, Family]:
        """All the families with their observations, and then the helpers."""
        self.certainty.check(self._direct)
        groups = [group(self.known, f"obs.{n}", lines) for n, lines in enumerate(self._shapes.values(), 1)]
        families = {**self.families, **Clamper(self.simplifier, self.families, self.continuity).apply(groups, graph)}
        for name, observations in self._direct.items():
            families[name] = dataclasses.replace(families[name], observations=tuple(observations.values()))
        return families

    def _observe(self, term: Term, value: Const, span: Span, may_unfold: bool) -> _Pending:
        """Records the observation, or gives the simpler ones that it amounts to."""
        match term:
            case Const():
                if term.value != value.value:
                    self._impossible(span)
                return []
            case Op(_, "equal", (left, Const() as right)) if value == TRUE:
                return [(left, right)]
            case Op() if value == TRUE and self._is_continuous_equality((term, True)):
                self.known.error("a continuous value can be observed only to equal a constant", span, NOISE_HINT)
                return []
            case Op(_, "to_real", (inner,)):
                number = value.value
                if number is not None and not (abs(number) <= LARGEST_INTEGER and number == int(number)):
                    return [(FALSE, TRUE)]
                return [(inner, Const(INTEGER, None if number is None else int(number)))]
            case Read() if (arguments := constant_arguments(term)) is not None:
                body = self._borrowed_body(term) if value.value is not None else None
                if body is None:
                    self._record(term.family, Observation(arguments, value.value, span, self._time))
                    return []
                if may_unfold and not any(isinstance(tail, Leaf) for tail in tails(body)):
                    return [(body, value)]
        if term.type == BOOLEAN and (parts := self._split(term, value)) is not None:
            return parts
        if may_have_density(term.type) and value.value is not None and self.continuity.of(term):
            term = self._without_impossible_tails(term, value)
            if (parts := self._sole_landing(term, value)) is not None:
                return parts
        self._record_compound(term, value, span)
        return []

    def _impossible(self, span: Span) -> None:
        self.known.error("this evidence is false in every world", span, "check it against the model's definitions")

    def _conflict(self, span: Span, earlier: Span) -> None:
        self.known.error("this evidence contradicts an earlier observation", span, f"the other is at {earlier}")

    def _record(self, family: str, observation: Observation) -> None:
        earlier = self._direct.setdefault(family, {}).setdefault(observation.arguments, observation)
        if earlier.value != observation.value:
            self._conflict(observation.span, earlier.span)

    def _record_compound(self, term: Term, value: Const, span: Span) -> None:
        if isinstance(term, Const):
            self._observe(term, value, span, may_unfold=False)
            return
        outline, constants = shape(term)
        line = Line(term, constants, value, span, self._time)
        earlier = self._compound.setdefault((outline, constants), line)
        if earlier is not line:
            if earlier.value != value:
                self._conflict(span, earlier.span)
            return
        if isinstance(term, Aggregate) and term.kind == "size":
            if not isinstance(value.value, int) or value.value < 0:
                self._impossible(span)
                return
            if (
                value.value <= MOST_PINNED
                and self.pinner.pin(term.members, [None] * value.value, span, self._time) is not None
            ):
                return
        self._shapes.setdefault((outline, sizes(term, value), value.value is None), []).append(line)

    def _borrowed_body(self, read: Read) -> Term | None:
        """The variable's decision tree, if in some branch it takes a continuous value that is drawn elsewhere."""
        if read.family not in self._borrowing:
            return None
        family = self.families[read.family]
        body = self.simplifier.specialise(family.parameters, family.body, read.arguments)
        return body if self.continuity.borrowed(body) else None

    def _split(self, term: Term, value: Const) -> _Pending | None:
        """The parts of `A & B = true`. They are left together where the first may be there to protect the second."""
        if value.value is None or (value == FALSE and self.known.may_be_null(term)):
            return None
        facts = list(self.simplifier.facts(term, value == TRUE))
        parts: _Pending = [(part, TRUE) if truth else (self.simplifier.holds(part), FALSE) for part, truth in facts]
        if parts == [(term, value)]:
            return None
        is_safe = len(parts) == 1 or all(_is_direct(*part) for part in parts)
        return parts if is_safe or any(map(self._is_continuous_equality, facts)) else None

    def _is_continuous_equality(self, fact: Fact) -> bool:
        match fact:
            case Op(_, "equal", operands), True:
                return any(map(self.continuity.of, operands))
        return False

    def _without_impossible_tails(self, term: Term, value: Const) -> Term:
        """In `if X > 0 then X else 0.0`, the first arm cannot give 0.0, so it may as well be null."""
        sites = dict.fromkeys(t for t in tails(term) if isinstance(t, Read) and constant_arguments(t) is not None)
        impossible = {
            site
            for site in list(sites)[:_MOST_TAILS_TRIED]
            if self.simplifier.substitute(replaced(self._reaches(term, site), site, value), {}) == FALSE
        }
        return self.simplifier.map_tails(term, lambda tail: null(term.type) if tail in impossible else tail)

    def _sole_landing(self, term: Term, value: Const) -> _Pending | None:
        """If only one variable can give the value, then it does, and the tests on the way to it pass."""
        candidates = {tail for tail in tails(term) if not isinstance(tail, Const) or tail == value}
        if len(candidates) != 1 or (site := candidates.pop()) == term:
            return None
        if not isinstance(site, Read) or constant_arguments(site) is None:
            return None
        return [(site, value), (self._reaches(term, site), TRUE)]

    def _reaches(self, term: Term, site: Term) -> Term:
        return self.simplifier.map_tails(term, lambda tail: Const(BOOLEAN, tail == site))


def _is_direct(term: Term, value: Const) -> bool:
    match term:
        case Op(_, "equal", (Read() as read, Const())) if value == TRUE:
            return constant_arguments(read) is not None
    return isinstance(term, Read) and constant_arguments(term) is not None
