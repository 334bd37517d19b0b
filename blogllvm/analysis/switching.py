"""Switching analysis: for each place where a tree refers to the world, what hangs on the value found there."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace

from ..core.model import Family, Model
from ..core.terms import (
    Aggregate,
    Binder,
    Call,
    Case,
    Categorical,
    Choice,
    Const,
    Draw,
    If,
    Leaf,
    Let,
    Local,
    Multiset,
    Op,
    Origin,
    Read,
    Term,
)
from ..core.traversal import map_children
from ..library.types import INTEGER, MATRIX, REAL
from . import matrices
from .dependencies import generated
from .intervals import NOTHING, Range
from .measures import mixes_mass_and_density
from .sites import Pattern, Reaction, Reference, Shifted, Site, Through
from .trees import chosen_type, is_certain

_NEVER_ENDS = ("probability", "mean", "variance")  # parameters that do not bound their distribution


def find_sites(model: Model, family: Family, ranges: Mapping[int, Range]) -> tuple[Site, ...]:
    """`ranges` has the range of each term of the family's tree, by identity."""
    tracer = _Tracer(model, family, ranges)
    tracer.end(family.body, _Place())
    sites = tracer.sites
    for site in sites:
        for earlier in _bits(site.depends_on):
            sites[earlier].contingent.append(site.number)
        if is_certain(family.body):
            site.reaction = Reaction.DETERMINED
    return tuple(sites)


def _bits(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


@dataclass(frozen=True)
class _Place:
    control: int = 0  # the sites that decide whether evaluation comes here
    always: bool = True
    settled: tuple[tuple[int, int], ...] = ()  # Integer parameters that have a known value here, and that value

    def behind(self, sites: int) -> _Place:
        return _Place(self.control | sites, False, self.settled)


class _Tracer:
    """Follows which sites each value depends on, as a set of bits."""

    def __init__(self, model: Model, family: Family, ranges: Mapping[int, Range]) -> None:
        self.sites: list[Site] = []
        self._model, self._family, self._ranges = model, family, ranges
        self._sources: dict[Local, int] = {}
        self._patterns: dict[Local, Pattern] = {local: Shifted(i) for i, local in enumerate(family.parameters)}

    def end(self, term: Term, place: _Place) -> None:
        """Trace a term that stands at the end of the tree."""
        match term:
            case Let():
                self._bind(term, place)
                self.end(term.body, place)
            case If() | Case():
                switches, arms = self._branch(term, place)
                for arm, inner in arms:
                    self.end(arm, inner)
                self._react(switches, self._on_switch(term))
                for number in _bits(switches):
                    self.sites[number].switches = True
            case Draw() if term.distribution.shape is not None:
                for position, parameter in enumerate(term.parameters):
                    loose = matrices.moves_support(term, position, self._range(parameter))
                    self._react(self.value(parameter, place), Reaction.LOOSE if loose else Reaction.KEPT)
            case Draw():
                for declared, parameter in zip(term.distribution.parameters, term.parameters, strict=True):
                    bounds = self._range(parameter)
                    at_edge = bounds.low <= declared.low > float("-inf") or bounds.high >= declared.high < float("inf")
                    moves = term.distribution.bounded_by_parameters and declared.name not in _NEVER_ENDS
                    loose = moves or at_edge or bounds.null
                    self._react(self.value(parameter, place), Reaction.LOOSE if loose else Reaction.KEPT)
            case Categorical():
                for value in term.values:
                    self._react(self.value(value, place), Reaction.LOOSE)
                for weight in term.weights:
                    loose = self._range(weight).low <= 0 or self._range(weight).null
                    self._react(self.value(weight, place), Reaction.LOOSE if loose else Reaction.KEPT)
            case Choice():
                sites = self._members(term.members, place)
                for number in _bits(sites & ~place.control):
                    self.sites[number].only_if_emptied = chosen_type(term.members) is not None
                self._react(sites, Reaction.LOOSE)
                if (share := term.members.weight) is not None:
                    loose = self._range(share).low <= 0 or self._range(share).null
                    own = self.value(share, place.behind(sites))
                    self._react(own, Reaction.LOOSE if loose else Reaction.KEPT)
                    for number in _bits(sites & ~place.control) if loose else ():
                        self.sites[number].only_if_emptied = False
            case _:
                self._react(self.value(term, place), Reaction.FLIPS)

    def value(self, term: Term, place: _Place) -> int:
        match term:
            case Const():
                return 0
            case Local():
                return self._sources.get(term, 0)
            case Let():
                self._bind(term, place)
                return self.value(term.body, place)
            case Read():
                return self._refer(Reference.VARIABLE, term.family, term, term.arguments, place)
            case Origin() if generated(self._model, term.subject.type):
                return self._refer(Reference.ORIGIN, term.subject.type.name, term, (term.subject,), place)
            case If() | Case():
                sources, arms = self._branch(term, place)
                for arm, inner in arms:
                    sources |= self.value(arm, inner)
                return sources
            case Aggregate():
                return self._members(term.members, place)
        sources = 0

        def trace(operand: Term) -> Term:
            nonlocal sources
            sources |= self.value(operand, place)
            return operand

        map_children(term, trace)
        return sources

    def _bind(self, term: Let, place: _Place) -> None:
        self._sources[term.local] = self.value(term.value, place)
        self._patterns[term.local] = self._pattern(term.value)

    def _branch(self, term: If | Case, place: _Place) -> tuple[int, list[tuple[Term, _Place]]]:
        """The sites that choose the arm, and each arm with its place. Only one arm runs, so all come last."""
        switches, arms = 0, []
        if isinstance(term, Case):
            for key in term.keys:
                switches |= self.value(key, place)
            arms = [(arm, place.behind(switches)) for _, arm in term.arms]
        else:
            for condition, arm in term.arms:
                switches |= self.value(condition, place.behind(switches) if arms else place)
                arms.append((arm, self._given(condition, place.behind(switches))))
        return switches, [*arms, (term.otherwise, place.behind(switches))]

    def _given(self, condition: Term, place: _Place) -> _Place:
        match condition:
            case Op(
                name="equal",
                operands=(Local() as local, Const(value=int(value))) | (Const(value=int(value)), Local() as local),
            ):
                if local in self._family.parameters and local.type == INTEGER and type(value) is int:
                    return replace(place, settled=(*place.settled, (self._family.parameters.index(local), value)))
        return place

    def _members(self, members: Multiset, place: _Place) -> int:
        sources = 0
        for binder in members.binders:
            limits = [*(binder.bounds or ()), *(end for o in binder.origins for end in (o.low, o.high) if end)]
            for limit in limits:
                sources |= self.value(limit, place)
            if generated(self._model, binder.local.type):
                name, depends_on = binder.local.type.name, place.control | sources
                # Which ancestors are listed depends on the ancestors listed so far.
                depends_on |= 1 << len(self.sites)
                sources |= self._add(Reference.ANCESTORS, name, binder, (), place.always, depends_on)
                sources |= self._add(Reference.SET, name, binder, (), place.always, depends_on)
            self._sources[binder.local] = sources
            place = place.behind(sources)
        sources |= self.value(members.condition, place)
        return sources | self.value(members.element, place.behind(sources))

    def _refer(self, kind: Reference, parent: str, term: Read | Origin, arguments: tuple[Term, ...], at: _Place) -> int:
        sources = 0
        for argument in arguments:
            sources |= self.value(argument, at)
        patterns = tuple(self._pattern(argument) or _as_settled(argument, at) for argument in arguments)
        return sources | self._add(kind, parent, term, patterns, at.always, at.control | sources)

    def _add(
        self,
        kind: Reference,
        parent: str,
        term: Read | Origin | Binder,
        arguments: tuple[Pattern, ...],
        always: bool,
        depends_on: int,
    ) -> int:
        self.sites.append(Site(len(self.sites), kind, parent, term, arguments, always, depends_on))
        return 1 << len(self.sites) - 1

    def _pattern(self, term: Term) -> Pattern:
        match term:
            case Local():
                return self._patterns.get(term)
            case Op(name="int_add" | "int_subtract", operands=(base, Const(value=int(offset)))):
                return _shift(self._pattern(base), offset if term.name == "int_add" else -offset)
            case Op(name="int_add", operands=(Const(value=int(offset)), base)):
                return _shift(self._pattern(base), offset)
            case Read(arguments=(argument,)):
                return Through(argument.type, term.family, False, self._pattern(argument))
            case Call(arguments=(argument,)) if self._model.functions[term.function].rows is not None:
                return Through(argument.type, term.function, False, self._pattern(argument))
            case Origin():
                return Through(term.subject.type, term.function, True, self._pattern(term.subject))
        return None

    def _react(self, sites: int, reaction: Reaction) -> None:
        for number in _bits(sites):
            self.sites[number].reaction = min(self.sites[number].reaction, reaction)

    def _range(self, term: Term) -> Range:
        return self._ranges.get(id(term), Range.of(term.value) if isinstance(term, Const) else NOTHING)

    def _on_switch(self, term: If | Case) -> Reaction:
        reached = list(self._reached_ends(term))
        if term.type in (REAL, MATRIX) and mixes_mass_and_density(reached):
            return Reaction.MIXED
        if not all(isinstance(end, Leaf) for end in reached):
            return Reaction.FLIPS
        return Reaction.KEPT if len({self._support(end) for end in reached}) <= 1 else Reaction.LOOSE

    def _reached_ends(self, term: Term) -> Iterator[Term]:
        """The ends of the tree, with the default that a null condition gives, and without defaults that none can."""
        if isinstance(term, Let):
            yield from self._reached_ends(term.body)
        elif isinstance(term, If | Case):
            for _, arm in term.arms:
                yield from self._reached_ends(arm)
            if isinstance(term, If) and any(self._range(condition).null for condition, _ in term.arms):
                yield term.on_null
            if isinstance(term, If) or not self._covers(term):
                yield from self._reached_ends(term.otherwise)
        else:
            yield term

    def _covers(self, term: Case) -> bool:
        keys, combinations = [self._range(key) for key in term.keys], 1.0
        for key in keys:
            combinations *= key.size + key.null
        return combinations <= len(term.arms)

    def _support(self, leaf: Term) -> Hashable:
        """Equal for two leaves only if they allow the same values."""
        if isinstance(leaf, Categorical) and all(isinstance(value, Const) for value in leaf.values):
            weights = [self._range(weight) for weight in leaf.weights]
            if all((weight.low > 0 or weight.high == 0) and not weight.null for weight in weights):
                return frozenset(value for value, weight in zip(leaf.values, weights, strict=True) if weight.low > 0)
        if isinstance(leaf, Draw) and leaf.distribution.shape is not None:
            return matrices.support(leaf, [self._range(parameter) for parameter in leaf.parameters])
        if isinstance(leaf, Draw) and not leaf.distribution.bounded_by_parameters:
            pairs = zip(leaf.distribution.parameters, map(self._range, leaf.parameters), strict=True)
            inside = all(
                (given.low > declared.low or declared.low == float("-inf"))
                and (given.high < declared.high or declared.high == float("inf"))
                and not given.null
                for declared, given in pairs
            )
            if inside:
                return leaf.distribution.support(*[(0, 0)] * len(leaf.parameters))
        return leaf


def _as_settled(argument: Term, place: _Place) -> Pattern:
    """Under `if t == 0`, the argument 0 is t."""
    is_whole = isinstance(argument, Const) and type(argument.value) is int
    return next((Shifted(i) for i, value in place.settled if is_whole and argument == Const(INTEGER, value)), None)


def _shift(pattern: Pattern, offset: int) -> Pattern:
    return Shifted(pattern.parameter, pattern.offset + offset) if isinstance(pattern, Shifted) else None
