"""Finds where observations are shared out among unknown objects, and what depends on who has which.

Identity can be written in two ways: `origin Ship From(Echo)`, or `Of(i) ~ UniformChoice({s for Ship s})`. Either way
there are *members*, each with an *owner*.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..core.model import Family, Role
from ..core.terms import Aggregate, Binder, Choice, Const, Let, Local, Origin, Read, Term
from ..core.traversal import mentions, tails, walk
from ..library.types import INTEGER, Kind, Type
from .blanket import Inverse, attributes
from .dependencies import population_type
from .facts import Facts
from .layout import Dimension
from .sites import Pattern, Reaction, Reference, Shifted, Site
from .trees import chosen_type, whole_type

_MOST_SUMMED = 4  # values

Parameters = tuple[int, ...]  # those of a family that take a member's arguments, in their order


@dataclass(frozen=True, eq=False)
class Link:
    type: Type  # of the owners
    inverse: Inverse  # the function from members to owners
    members: Dimension
    arity: int = 1  # of a choice; with several arguments, a member is a position in its array
    linked: str | None = None  # for an origin: the number statement that sets it
    loose: str | None = None  # and the one that does not, such as clutter
    is_optional: bool = False  # for a choice: whether other branches of its tree give null
    share: Share | None = None  # for a weighted choice
    own: tuple[str, ...] = ()  # the families with variables for each owner, parents first
    local: tuple[tuple[str, Parameters], ...] = ()  # those that read only one member's owner
    summed: tuple[Summed, ...] = ()
    shared: tuple[str, ...] = ()  # the others that read owners, which have to be weighed in full

    @property
    def name(self) -> str:
        return self.inverse.function

    @property
    def has_loose(self) -> bool:
        """Whether a member can be without an owner."""
        return self.loose is not None or self.is_optional


@dataclass(frozen=True)
class Summed:
    """A member's own latent variable with few values, such as whether a field is garbled. Regroupings sum it out."""

    family: str
    parameters: Parameters
    children: tuple[str, ...]  # local families, each with one variable for each of this one's


@dataclass(frozen=True)
class Share:
    """The weight of an object in a choice among all of them."""

    object: Local
    weight: Term


def share_of(facts: Facts, family: Family) -> Share | None:
    """If the family chooses among all of a type's objects, by positive weights that are the same for every variable."""
    body = family.body
    if not isinstance(body, Choice) or (weight := body.members.weight) is None:
        return None
    local, inside = chosen_type(body.members), list(walk(weight))
    if local is None or mentions(weight, {parameter.uid for parameter in family.parameters}):
        return None
    if any(isinstance(term, Aggregate) or (term.type == local.type and term != local) for term in inside):
        return None
    findings = facts.ranges.explore(weight, [local])
    is_safe = findings.value.low > 0 and not findings.value.null and not findings.can_fail
    return Share(local, weight) if is_safe else None


def find_links(facts: Facts) -> Iterator[Link]:
    for link in (*_origins(facts), *_choices(facts)):
        if (sorted_out := _with_readers(facts, link)) is not None:
            yield sorted_out


def has_promised_links(facts: Facts) -> bool:
    """Whether there is a link for each count that was held in the hope of one."""
    return not facts.regrouped or facts.regrouped <= {link.linked for link in find_links(facts)}


def _open_types(facts: Facts) -> list[Type]:
    declared = (facts.model.types[name] for name in filter(None, map(population_type, facts.held)))
    return [each.type for each in declared if not each.pinned]


def _origins(facts: Facts) -> Iterator[Link]:
    for declared in (facts.model.types[name] for name in filter(None, map(population_type, facts.held))):
        statements = [facts.model.families[name] for name in declared.statements]
        for function, type in declared.origins.items() if declared.pinned else ():
            linked = [statement for statement in statements if function in statement.origins]
            loose = [statement for statement in statements if function not in statement.origins]
            if type not in _open_types(facts) or len(linked) != 1 or len(loose) > 1:
                continue
            if not loose or {*loose[0].origins, function} == {*linked[0].origins}:
                members = Dimension(declared.type, len(declared.distinct), declared.pinned_count, complete=False)
                inverse = Inverse(declared.type, function, is_origin=True)
                yield Link(type, inverse, members, linked=linked[0].name, loose=loose[0].name if loose else None)


def _choices(facts: Facts) -> Iterator[Link]:
    for name, layout in facts.layouts.items():
        family = facts.model.families[name]
        if family.type not in _open_types(facts) or layout.observed:
            continue
        share, is_optional = share_of(facts, family), _is_optional(facts, family)
        is_plain = share or is_optional or _is_uniform(family.body)
        if is_plain and layout.dimensions and layout.growing is None and layout.fixed_size:
            inverse, arity = Inverse(family.parameters[0].type, name, False), len(layout.dimensions)
            members = layout.dimensions[0] if arity == 1 else Dimension(INTEGER, 0, layout.fixed_size, complete=False)
            yield Link(family.type, inverse, members, arity, is_optional=is_optional, share=share)


def _is_uniform(end: Term) -> bool:
    return isinstance(end, Choice) and whole_type(end.members) is not None


def _is_optional(facts: Facts, family: Family) -> bool:
    """Whether the tree decides between null and a uniform choice, without a look at the objects or at itself."""
    others = [end for end in tails(family.body) if not (isinstance(end, Const) and end.value is None)]
    if not others or others == [family.body] or not all(map(_is_uniform, others)):
        return False
    barred = {family.name, family.type.name, *attributes(facts, family.type)}
    is_apart = all(site.only_if_emptied or site.parent not in barred for site in facts.sites[family.name])
    return is_apart and not facts.ranges.explore(family.body, family.parameters).can_fail


def _with_readers(facts: Facts, link: Link) -> Link | None:
    """None if something reads the owners in a way that a regrouping cannot follow."""
    own, local, shared = attributes(facts, link.type), [(link.name, tuple(range(link.arity)))] * link.is_optional, []

    def is_link(site: Site) -> bool:
        term = site.term
        return (term.function if isinstance(term, Origin) else site.parent) == link.name

    def owner_in(site: Site) -> Pattern:
        """The object whose attribute or origin the site reads."""
        if site.kind is Reference.VARIABLE and site.parent in own:
            return site.arguments[own[site.parent]]
        return site.arguments[0] if site.kind is Reference.ORIGIN and site.parent == link.type.name else None

    def touches(site: Site) -> bool:
        parent_is_own = site.parent in own if site.kind is Reference.VARIABLE else site.parent == link.type.name
        return parent_is_own or is_link(site)

    def member_in(name: str, site: Site) -> Parameters | None:
        """The parameters that name the member whose owner, or whose owner's attribute or origin, the site reads."""
        owner: Term | Binder = site.term
        if not is_link(site) and isinstance(owner, Read | Origin):
            owner = owner.subject if isinstance(owner, Origin) else owner.arguments[own[site.parent]]
        bound = {term.local: term.value for term in walk(facts.model.families[name].body) if isinstance(term, Let)}
        while isinstance(owner, Local) and owner in bound:
            owner = bound[owner]
        patterns = next((other.arguments for other in facts.sites[name] if other.term is owner and is_link(other)), ())
        found = tuple(each.parameter for each in patterns if isinstance(each, Shifted) and not each.offset)
        return found if len(set(found)) == link.arity else None

    for name in (name for name in facts.held_families if name != link.name):
        family, layout, sites = facts.model.families[name], facts.layouts[name], facts.sites[name]
        touching = [site for site in sites if touches(site)]
        # A stand-in for an object could be told from it by comparing it with another variable.
        names_others = any(
            isinstance(s.term, Read | Origin) and s.term.type == link.type and not is_link(s) for s in sites
        )
        if name in own:
            is_apart = all(owner_in(site) == Shifted(own[name]) for site in touching)
            if not is_apart or names_others or family.type == link.type or layout.observed:
                return None
        elif touching:
            is_latent = layout.has_latent and family.role is not Role.NUMBER
            if name == link.loose or (is_latent and any(site.reaction <= Reaction.MIXED for site in touching)):
                return None
            member, *others = dict.fromkeys(member_in(name, site) for site in touching)
            is_local = not others and not names_others and family.type != link.type and layout.growing is None
            if is_local and member is not None:
                local.append((name, member))
            else:
                shared.append(name)
    if link.share and any(isinstance(term, Read) and term.family == link.name for term in walk(link.share.weight)):
        return None
    link = replace(link, own=tuple(own), local=tuple(local), shared=tuple(shared))
    return replace(link, summed=tuple(_summed(facts, link)))


def _summed(facts: Facts, link: Link) -> Iterator[Summed]:
    local, taken = dict(link.local), set[str]()
    for name, layout in facts.layouts.items():
        family, values, readers = facts.model.families[name], facts.ranges.families[name], facts.children.get(name, [])
        children = tuple(dict.fromkeys(child for child, _ in readers))
        same = tuple(Shifted(position) for position in range(len(layout.dimensions)))
        is_few = family.type.kind in (Kind.BOOLEAN, Kind.INTEGER, Kind.OBJECT) and 0 < values.size <= _MOST_SUMMED
        is_free = not (layout.observed or values.null or name in (link.name, *link.own) or family.role is Role.NUMBER)
        is_private = bool(children) and all(
            child in local and site.arguments == same and len(facts.layouts[child].dimensions) == len(same)
            and (site.reaction > Reaction.MIXED or not facts.layouts[child].has_latent)
            for child, site in readers
        )  # fmt: skip
        if is_few and is_free and is_private and not taken.intersection((name, *children)):
            parameters = {local[each] for each in (name, *children) if each in local}
            if len(parameters) == 1 and name not in link.shared:
                taken.update((name, *children))
                yield Summed(name, parameters.pop(), children)
