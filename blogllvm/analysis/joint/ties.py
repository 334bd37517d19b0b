"""Factors that tie discrete variables so tightly that one of them can seldom change alone."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from ...core.model import Role
from ...core.terms import Aggregate, Categorical, Const, Draw, Read, Term
from ...core.traversal import tails, walk
from ...library.types import BOOLEAN, INTEGER, Constant, Kind
from ..blanket import Change, Exactly, Step
from ..facts import Facts
from ..intervals import ANY, NOTHING, Range
from ..recursions import state_count
from ..sites import Pattern, Reaction, Reference, Shifted
from ..trees import is_certain

_STEEP = 15  # how many times likelier a value must be under some parents than under others
_STEEP_DEVIATIONS = 2  # or by how many standard deviations they must shift a mean
_DEEPEST = 32  # determined variables, between a factor and what it ties


@dataclass(frozen=True)
class Member:
    """A variable at the arguments that a move goes through, plus constants."""

    family: str
    offsets: tuple[int, ...]

    @property
    def change(self) -> Change:
        return Change(self.family, Reference.VARIABLE, tuple(Exactly(*pair) for pair in enumerate(self.offsets)))


def states_of(facts: Facts, names: Iterable[str]) -> float:
    """How many joint states some variables have."""
    return math.prod(float(state_count(facts.model.families[name], facts.ranges.families[name])) for name in names)


def is_free_and_discrete(facts: Facts, name: str) -> bool:
    """Whether a held family has variables that a move may give another whole value."""
    family = facts.model.families[name]
    is_whole = family.type in (INTEGER, BOOLEAN) or family.type.kind is Kind.OBJECT
    return (
        is_whole
        and family.role is not Role.NUMBER
        and facts.layouts[name].has_latent
        and not is_determined(facts, name)
    )


def is_determined(facts: Facts, name: str) -> bool:
    return is_certain(facts.model.families[name].body)


def is_steep(facts: Facts, name: str) -> bool:
    """Whether some values of the family's parents make its own value impossible, or nearly so."""
    if any(site.kind is Reference.VARIABLE and site.reaction < Reaction.KEPT for site in facts.sites[name]):
        return True
    ends = list(tails(facts.model.families[name].body))
    chances: dict[Constant, Range] = {}
    for value, chance in (pair for end in ends for pair in _constant_chances(end)):
        chances[value] = chances.get(value, NOTHING) | Range.of(chance)
    return any(each.high > _STEEP * each.low for each in chances.values()) or _is_narrow(facts, ends)


def _constant_chances(end: Term) -> Iterator[tuple[Constant, float]]:
    if isinstance(end, Draw) and end.distribution.name == "Bernoulli":
        for chance in (c.value for c in tails(end.parameters[0]) if isinstance(c, Const) and c.value is not None):
            yield from ((1, chance), (0, 1 - chance))
    elif isinstance(end, Categorical):
        pairs = zip(end.values, end.weights, strict=True)
        known = [(v.value, w.value or 0) for v, w in pairs if isinstance(v, Const) and isinstance(w, Const)]
        total = sum(weight for _, weight in known)
        yield from ((value, weight / total) for value, weight in known if total > 0 and len(known) == len(end.values))


def _is_narrow(facts: Facts, ends: Sequence[Term]) -> bool:
    """Whether it is a Gaussian whose mean can jump by more than its spread."""

    def bounds(term: Term) -> Range:
        return Range.of(term.value) if isinstance(term, Const) else facts.term_ranges.get(id(term), ANY)

    means, variances, shares = NOTHING, NOTHING, NOTHING
    for end in ends:
        if isinstance(end, Draw) and end.distribution.name == "Gaussian":
            means, variances = means | bounds(end.parameters[0]), variances | bounds(end.parameters[1])
            for total in (term for term in walk(end.parameters[0]) if isinstance(term, Aggregate)):
                shares |= Range(0, 0) | (bounds(total.members.element) if total.kind == "sum" else Range(0, 1))
    jump = min((each.high - each.low for each in (means, shares) if each.has_values), default=0)
    return jump > _STEEP_DEVIATIONS * math.sqrt(max(variances.low, 0))


def tied_by(facts: Facts, name: str) -> list[list[Member]]:
    """The few-valued latent variables in a family's factor, in groups of those that take the same arguments."""
    groups: dict[tuple[int, ...], list[Member]] = {}
    terms: dict[tuple[tuple[Shifted, ...], Term], int] = {}
    seen: set[tuple[str, tuple[Shifted, ...]]] = set()

    def visit(family: str, arguments: tuple[Shifted, ...], depth: int) -> None:
        layout = facts.layouts[family]
        if (family, arguments) in seen or depth > _DEEPEST or (depth and not layout.has_latent):
            return
        seen.add((family, arguments))
        is_passed_on = is_determined(facts, family) and not layout.recursion
        parameters = tuple(argument.parameter for argument in arguments)
        is_listed = states_of(facts, [family]) < math.inf and len(set(parameters)) == len(parameters)
        if is_listed and layout.has_latent and not is_passed_on:
            groups.setdefault(parameters, []).append(Member(family, tuple(argument.offset for argument in arguments)))
        for site in facts.sites[family] if is_passed_on or not depth else ():
            if isinstance(site.term, Read):
                passed = (compose(arguments, *pair) for pair in zip(site.arguments, site.term.arguments, strict=True))
                visit(site.parent, tuple(passed), depth + 1)

    def compose(arguments: tuple[Shifted, ...], pattern: Pattern, term: Term) -> Shifted:
        """Any other term stands for a parameter of its own, with a negative number."""
        if isinstance(pattern, Shifted):
            return Shifted(arguments[pattern.parameter].parameter, arguments[pattern.parameter].offset + pattern.offset)
        return Shifted(-1 - terms.setdefault((arguments, term), len(terms)))

    visit(name, tuple(Shifted(i) for i in range(len(facts.layouts[name].dimensions))), 0)
    return [members for members in groups.values() if len(members) > 1]


def shared_factors(facts: Facts, name: str, steps: Sequence[Step]) -> Iterator[str]:
    """Of the families that a change to one variable reaches, those that weigh several variables of its family."""
    carries = {name: False}  # for each family that changes, whether one variable of it depends on several
    for step in (step for step in steps if step.family != name):
        family = facts.model.families[step.family]
        reads = [site.term for site in facts.sites[step.family] if site.parent in carries]
        sets = (term for term in walk(family.body) if isinstance(term, Aggregate))
        is_gathered = any(term in reads for gathering in sets for term in walk(gathering))
        inherits = any(carries.get(site.parent) for site in facts.sites[step.family])
        places = {getattr(read, "arguments", ()) for read in reads}
        is_shared = (
            is_gathered or inherits or len(places) > 1 or (step.follows and bool(facts.layouts[step.family].recursion))
        )
        if step.follows:
            carries[step.family] = is_shared
        if is_shared and (family.observations or not step.follows):
            yield step.family
