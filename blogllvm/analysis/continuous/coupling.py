"""Find the Real variables that one factor ties together, so that the posterior may lie along a ridge."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass

from ...core.terms import Aggregate, Case, Draw, If, Let, Local, Op, Read, Term
from ...core.traversal import children
from ...library.types import MATRIX
from ..facts import Facts
from ..trees import branches, is_certain

LOCATION_AND_SCALE = ("Gaussian", "Laplace")  # whose two parameters are nearly independent given the data


@dataclass(frozen=True)
class _Sources:
    names: frozenset[str] = frozenset()
    count: int = 0  # of variables in one evaluation, up to 2


def _together(parts: Iterable[_Sources]) -> _Sources:
    own = list(parts)
    return _Sources(frozenset().union(*(part.names for part in own)), min(sum(part.count for part in own), 2))


@dataclass(frozen=True)
class Couplings:
    groups: tuple[frozenset[str], ...]  # for each factor that ties two variables or more, their families
    added: frozenset[str]  # the families that are tied by a sum or as a location, whose ridge a logarithm would bend


def find_couplings(facts: Facts, movable: Container[str]) -> Couplings:
    tracer, groups = _Tracer(movable), list[frozenset[str]]()
    for name in facts.held_families:
        family, layout = facts.model.families[name], facts.layouts[name]
        tracer.locals.clear()
        if is_certain(family.body):
            sources = tracer.sources(family.body)
            tracer.determined[name] = _together([sources, sources]) if layout.recursion else sources
        else:
            own = _Sources(frozenset({name}), 1) if name in movable and not layout.observed else _Sources()
            groups += (group.names for group in tracer.groups(own, family.body) if group.count > 1)
    return Couplings(tuple(groups), frozenset(tracer.added))


class _Tracer:
    def __init__(self, movable: Container[str]) -> None:
        self._movable = movable
        self.determined: dict[str, _Sources] = {}
        self.added: set[str] = set()
        self.locals: dict[Local, _Sources] = {}

    def groups(self, own: _Sources, term: Term) -> Iterator[_Sources]:
        if isinstance(term, Let):
            self.locals[term.local] = self.sources(term.value)
        if arms := branches(term):
            for arm in arms:
                yield from self.groups(own, arm)
        elif isinstance(term, Draw) and term.distribution.name in LOCATION_AND_SCALE:
            location = self.sources(term.parameters[0])
            self.added |= own.names | location.names if own.names and location.names else set()
            yield _together([own, location])
            yield self.sources(term.parameters[1])
        else:
            yield _together([own, self.sources(term)])

    def sources(self, term: Term) -> _Sources:
        match term:
            case Local():
                return self.locals.get(term, _Sources())
            case Read() if term.family in self._movable:
                return _Sources(frozenset({term.family}), 2 if term.type == MATRIX else 1)
            case Read():
                return self.determined.get(term.family, _Sources())
            case Let():
                self.locals[term.local] = self.sources(term.value)
                return self.sources(term.body)
            case If() | Case():
                arms = [self.sources(arm) for arm in branches(term)]
                return _Sources(_together(arms).names, max(arm.count for arm in arms))
        parts = [self.sources(child) for child in children(term)] * (2 if isinstance(term, Aggregate) else 1)
        is_sum = isinstance(term, Aggregate) or (isinstance(term, Op) and term.name in ("add", "subtract"))
        whole = _together(parts)
        if is_sum and sum(bool(part.names) for part in parts) > 1:
            self.added |= whole.names
        return whole
