"""Find sets of held Real families that are jointly Gaussian given the rest, on whichever branches are live."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from ...core.graphs import connected
from ...core.terms import Aggregate, Case, Draw, If, Let, Local, Op, Read, Term
from ...core.traversal import children, tails
from ...library.types import REAL
from ..facts import Facts
from ..trees import branches, is_certain

_MOST_READS = 2000  # in one term, with determined variables written out; each is code


@dataclass(frozen=True)
class _Form:
    """The Gaussian families in which a term is linear, and how many reads of them it comes to."""

    names: frozenset[str] = frozenset()
    reads: int = 0

    def __or__(self, other: _Form) -> _Form:
        return _Form(self.names | other.names, self.reads + other.reads)


def is_gaussian(term: Term) -> bool:
    return isinstance(term, Draw) and term.distribution.name == "Gaussian"


def linear_blocks(facts: Facts) -> Iterator[tuple[str, ...]]:
    """Only those in which some factor ties two variables. Parents come first."""
    finder, position = LinearFamilies(facts), {name: number for number, name in enumerate(facts.held)}
    colours: list[set[str]] = []
    for name in sorted(finder.gaussians - finder.excluded, key=position.__getitem__):
        rivals = finder.rivals.get(name, set())
        if (colour := next((each for each in colours if not each & rivals), None)) is None:
            colours.append(colour := set())
        colour.add(name)
    for colour in colours:
        graph: dict[str, list[str]] = {}
        for left, right in finder.ties:
            if left & colour and right & colour:
                first, *others = sorted((left | right) & colour)
                graph.setdefault(first, []).extend(others)
                graph |= {other: [] for other in others if other not in graph}
        yield from (tuple(sorted(block, key=position.__getitem__)) for block in connected(graph))


class LinearFamilies:
    """Which Gaussian families the rest reads only linearly, and which of those share a factor."""

    def __init__(self, facts: Facts) -> None:
        held = facts.held_families
        self._order = held
        latent = (facts.model.families[name] for name in held if facts.layouts[name].has_latent)
        self.gaussians = {family.name for family in latent if any(map(is_gaussian, tails(family.body)))}
        self.excluded: set[str] = set()  # something depends on them other than linearly
        self.rivals: dict[str, set[str]] = {}  # they multiply each other, so each needs a block of its own
        self.ties: list[tuple[frozenset[str], frozenset[str]]] = []
        self._determined: dict[str, _Form] = {}
        self._locals: dict[Local, _Form] = {}
        for name in held if self.gaussians else ():
            family, layout = facts.model.families[name], facts.layouts[name]
            self._locals.clear()
            if family.type == REAL and is_certain(family.body) and not (layout.observed or layout.recursion):
                self._determined[name] = self._form(family.body)
            else:
                self._end(name, family.body)

    def block_around(self, names: Iterable[str], suits: Callable[[str], bool]) -> tuple[str, ...]:
        """Those of the families that can be drawn jointly, with what is tied to them. Parents come first."""
        block, pending = set[str](), list(dict.fromkeys(names))
        for name in pending:  # which grows
            is_linear = name in self.gaussians and name not in self.excluded
            if is_linear and not block & self.rivals.get(name, set()) and suits(name):
                block.add(name)
                tied = {other for left, right in self.ties if name in left | right for other in left | right}
                pending += sorted(tied.difference(pending))
        return tuple(name for name in self._order if name in block)

    def _exclude(self, terms: Iterable[Term]) -> None:
        for term in terms:
            self.excluded |= self._form(term).names

    def _arms(self, term: Let | If | Case) -> list[Term]:
        arms = branches(term)
        if isinstance(term, Let):
            self._locals[term.local] = self._form(term.value)
        else:
            own = set(map(id, arms))
            self._exclude(child for child in children(term) if id(child) not in own)
        return arms

    def _end(self, name: str, term: Term) -> None:
        if isinstance(term, Let | If | Case):
            for arm in self._arms(term):
                self._end(name, arm)
        elif isinstance(term, Draw) and is_gaussian(term):
            self._tie(_Form(frozenset({name})), self._form(term.parameters[0]))
            self._exclude(term.parameters[1:])
        else:
            self._exclude([term])

    def _tie(self, left: _Form, right: _Form) -> _Form:
        if left.names and right.names:
            self.ties.append((left.names, right.names))
        return left | right

    def _form(self, term: Term) -> _Form:
        form = self._unbounded_form(term)
        if form.reads <= _MOST_READS:
            return form
        self.excluded |= form.names
        return _Form()

    def _unbounded_form(self, term: Term) -> _Form:
        match term:
            case Local():
                return self._locals.get(term, _Form())
            case Read():
                self._exclude(term.arguments)
                is_own = term.family in self.gaussians
                return _Form(frozenset({term.family}), 1) if is_own else self._determined.get(term.family, _Form())
            case Let() | If() | Case():
                form = _Form()
                for arm in self._arms(term):
                    form |= self._form(arm)
                return form
            case Op(name="add" | "subtract", operands=(left, right)):
                return self._tie(self._form(left), self._form(right))
            case Op(name="negate" | "divide", operands=(first, *others)):
                self._exclude(others)
                return self._form(first)
            case Op(name="multiply", operands=(left, right)):
                return self._product(self._form(left), self._form(right))
            case Aggregate(kind="sum"):
                self._exclude(child for child in children(term) if child is not term.members.element)
                element = self._form(term.members.element)
                self._tie(element, element)
                return element
        self._exclude(children(term))
        return _Form()

    def _product(self, left: _Form, right: _Form) -> _Form:
        self.excluded |= left.names & right.names
        for one, other in ((left, right), (right, left)):
            for name in one.names:
                self.rivals.setdefault(name, set()).update(other.names)
        return left | right
