"""Everything that analysis finds, as one value."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from blogllvm_rt.varying import Varying

from ..core.graphs import Graph, ancestors, components, connected
from ..core.model import Family, Model, Observation, PinnedSet, Query, Role
from ..core.observations import is_observed_at
from ..core.terms import Aggregate, Call, Case, Const, If, Let, Local, Multiset, Op, Read, Term
from ..core.traversal import constant_arguments, walk
from ..library.types import INTEGER, Kind
from .dependencies import parents, population, population_type, references
from .holding import Holder, KnownOrigin, Unfit, recursion_of
from .intervals import Range
from .layout import Layout
from .ranges import Ranges, reached_origins
from .sites import Site
from .support import check_data
from .switching import find_sites
from .trees import unshared, whole_type


@dataclass(frozen=True, eq=False)
class Facts:
    """Names are those of families and of populations. The world is what the evidence can depend on."""

    model: Model  # each pinned set is a family here too, whose tree counts its members
    pinned: Mapping[str, PinnedSet]
    ranges: Ranges
    term_ranges: Mapping[int, Range]  # of each term in a family's tree, by identity
    sites: Mapping[str, tuple[Site, ...]]
    parts: tuple[tuple[str, ...], ...]  # the connected parts of the world that are held in arrays, parents first
    layouts: Mapping[str, Layout]  # of their families
    needed: frozenset[str]  # those of them that every world needs in full
    known_origins: Mapping[str, KnownOrigin]  # of their types
    regrouped: frozenset[str]  # their number statements whose counts only regroupings can change
    general: Mapping[str, str]  # the rest of the world, which is instantiated on demand, and why
    cyclic: frozenset[str]  # the families whose variables might depend on each other in a circle
    forward: tuple[str, ...]  # single variables that only queries need, drawn for each record, parents first
    on_demand: tuple[str, ...]  # whatever else queries may have to instantiate

    @cached_property
    def held(self) -> tuple[str, ...]:
        """All that is held."""
        return tuple(name for part in self.parts for name in part)

    @cached_property
    def held_families(self) -> tuple[str, ...]:
        """The same, without the populations."""
        return tuple(name for name in self.held if name in self.layouts)

    @cached_property
    def children(self) -> Mapping[str, list[tuple[str, Site]]]:
        """The references from within the world to each family, and by its name in braces to each type."""
        found: dict[str, list[tuple[str, Site]]] = {}
        for name in (*self.held, *self.general):
            for site in self.sites.get(name, ()):
                key = site.parent if isinstance(site.term, Read) else population(site.parent)
                found.setdefault(key, []).append((name, site))
        return found

    def readers(self, name: str) -> tuple[str, ...]:
        """The families of those references, each once."""
        return tuple(dict.fromkeys(child for child, _ in self.children.get(name, ())))

    def is_held(self, read: Read) -> bool:
        """Whether the variable is in an array whatever the world."""
        return _is_held(self.model, self.layouts, read)

    def query_range(self, query: Query) -> Range:
        return self.ranges.explore(query_term(query)).value

    def integer_bounds(self) -> list[tuple[float, float] | None]:
        """For each query, if it is an Integer."""
        ranges = (self.query_range(q) if getattr(q.term, "type", None) == INTEGER else None for q in self.model.queries)
        return [(bounds.low, bounds.high) if bounds else None for bounds in ranges]

    def is_constant(self, query: Query) -> bool:
        """Whether the query has one value in every world that the evidence allows."""
        term = query.term
        if isinstance(term, Multiset):
            return self._is_settled(query_term(query))
        bounds = self.query_range(query)
        if not bounds.has_values or (bounds.low == bounds.high and not bounds.null):
            return True
        return self._is_settled(term)

    def _is_named_in_full(self, members: Multiset) -> bool:
        local = whole_type(members)
        whole = (pinned for pinned in self.pinned.values() if isinstance(pinned.condition, Const))
        types = {*self.known_origins, *(pinned.binder.local.type.name for pinned in whole)}
        return local is not None and local.type.name in types

    @cached_property
    def _listed_objects(self) -> dict[str, range]:
        """The constants of each type for which one observed set is all of its objects."""
        return {
            each.binder.local.type.name: range(each.first, each.first + each.count)
            for each in self.pinned.values()
            if whole_type(Multiset((each.binder,), each.condition, each.binder.local))
        }

    def _is_settled_by_list(self, term: Term) -> bool:
        """Whether it ranges only over listed objects, and reads only what is observed for them all."""
        listed = self._listed_objects
        if isinstance(term, Aggregate) and any(listed.get(b.local.type.name) == range(0) for b in term.members.binders):
            return True

        def is_known(inner: Term) -> bool:
            match inner:
                case Read(family=name, arguments=(Local(type=type),)) if type.name in listed:
                    return all(is_observed_at(self.model.families[name], (each,)) for each in listed[type.name])
                case Read():
                    return _is_observed(self.model, inner)
                case Aggregate(members=members):
                    return all(b.local.type.name in listed and not b.origins for b in members.binders)
            return isinstance(inner, Const | Local | Let | Op | Call | If | Case)

        return all(map(is_known, walk(term)))

    def _is_settled(self, term: Term) -> bool:
        if self._listed_objects and self._is_settled_by_list(term):
            return True
        if isinstance(term, Aggregate) and isinstance(term.members.element, Const | Local):
            counted = replace(term.members, element=term.members.binders[0].local)
            if self._is_named_in_full(counted):
                return True
        reads = [inner for inner in walk(term) if isinstance(inner, Read)]
        only_reads = all(population_type(name) is None for name in references(self.model, term))
        helpers = (f for f in self.model.families.values() if f.role is Role.HELPER and f.observations)
        is_observed = any(helper.body == term for helper in helpers)
        return is_observed or (only_reads and all(_is_observed(self.model, read) for read in reads))


def query_term(query: Query) -> Term:
    """A term that refers to all that the query does."""
    term = query.term
    return Aggregate(term.element.type, "only", term, query.span) if isinstance(term, Multiset) else term


def analyse(model: Model, *, general: bool, chains: bool = False, regroups: bool = False) -> Facts:
    """With `general`, nothing is held, and any family might be in a cycle. The others say that those moves are on."""
    pinned = {f"set.{number}": pinned_set for number, pinned_set in enumerate(model.pinned_sets, 1)}
    families = {**{name: _counting(name, each) for name, each in pinned.items()}, **model.families}
    model = replace(model, families={name: replace(f, body=unshared(f.body)) for name, f in families.items()})
    graph = parents(model)
    groups = list(components(graph))
    ranges = Ranges(model, groups)
    if origins := reached_origins(ranges, [query_term(query) for query in model.queries]):
        ranges = Ranges(model, groups, {f: _as_counted(model, f, bounds) for f, bounds in origins.items()})
    check_data(model, ranges)
    term_ranges = {
        key: own for f in model.families.values() for key, own in ranges.explore(f.body, f.parameters).terms.items()
    }
    sites = {name: find_sites(model, family, term_ranges) for name, family in model.families.items()}
    parts: list[tuple[str, ...]] = []
    layouts: dict[str, Layout] = {}
    needed, regrouped = set[str](), set[str]()
    known_origins: dict[str, KnownOrigin] = {}
    reasons: dict[str, str] = {}
    world = _world(model, graph)
    position = {name: number for number, name in enumerate(world)}
    for part in connected(world):
        ordered = list(components({name: world[name] for name in sorted(part, key=position.__getitem__)}))
        try:
            if general:
                raise Unfit("the general form was asked for")
            held = Holder(model, ranges, sites, pinned, chains=chains, regroups=regroups).hold(ordered)
        except Unfit as unfit:
            reasons.update({name: str(unfit) for group in ordered for name in group})
        else:
            parts.append(tuple(held.order))
            layouts.update(held.layouts)
            needed |= held.needed
            regrouped |= held.regrouped
            known_origins |= held.known_origins
    cyclic = {name for group in groups for name in group if general or _may_cycle(model, graph, sites, group)}
    outside = _outside(model, graph, layouts, set(world), reasons)
    forward: list[str] = []
    ready = {name for part in parts for name in part if name not in layouts or layouts[name].complete}
    for group in groups:
        family = model.families.get(group[0])
        is_ready = not general and group[0] in outside and ready.issuperset(graph[group[0]])
        if is_ready and family and family.name not in world and _draws_plainly(family, ranges):
            forward.append(family.name)
            ready.add(family.name)
    on_demand = tuple(name for group in groups for name in group if name in outside and name not in forward)
    return Facts(
        model, pinned, ranges, term_ranges, sites, tuple(parts), layouts, frozenset(needed), known_origins,
        frozenset(regrouped), reasons, frozenset(cyclic), tuple(forward), on_demand,
    )  # fmt: skip


def _as_counted(model: Model, origin: str, bounds: Range) -> Range:
    if not any(declared.is_counted and origin in declared.origins for declared in model.types.values()):
        return bounds
    return Range(
        bounds.low and Varying(int(bounds.low), f"{origin}.first"), Varying(int(bounds.high), f"{origin}.last")
    )


def _counting(name: str, pinned: PinnedSet) -> Family:
    members = Multiset((pinned.binder,), pinned.condition, pinned.binder.local)
    observation = Observation((), pinned.count, pinned.span)
    size = Aggregate(INTEGER, "size", members, pinned.span)
    return Family(name, Role.HELPER, (), INTEGER, size, pinned.span, (observation,))


def _world(model: Model, graph: Graph) -> Graph:
    """What the evidence depends on. A family of a generated type also waits for that type's objects."""
    names = ancestors(graph, (name for name, family in model.families.items() if family.observations))
    world = {name: list(above) for name, above in graph.items() if name in names}
    for name in world.keys() & model.families.keys():
        world[name] += (p for local in model.families[name].parameters if (p := population(local.type.name)) in names)
    return world


def _may_cycle(model: Model, graph: Graph, sites: Mapping[str, tuple[Site, ...]], group: list[str]) -> bool:
    if len(group) > 1:
        return True
    family = model.families.get(group[0])
    return family is not None and family.name in graph[family.name] and not recursion_of(family, sites[family.name])


def _draws_plainly(family: Family, ranges: Ranges) -> bool:
    return not (family.parameters or family.role is Role.NUMBER or ranges.explore(family.body).can_fail)


def _outside(
    model: Model, graph: Graph, layouts: Mapping[str, Layout], world: set[str], general: Iterable[str]
) -> set[str]:
    """What queries can reach beyond the variables that the world keeps."""
    found: set[str] = set()
    kept = set(general)
    pending = [query_term(query) for query in model.queries]
    names: list[str] = []
    if any(term.type.kind is Kind.OBJECT for term in pending):  # their labels need these
        names += (family for declared in model.types.values() for family, _ in declared.aliases)
    while pending or names:
        if pending:
            term = pending.pop()
            names += (name for name in references(model, term) if population_type(name) and name not in world)
            names += (t.family for t in walk(term) if isinstance(t, Read) and not _is_held(model, layouts, t))
        elif (name := names.pop()) not in found and name not in kept:
            found.add(name)
            if name in model.families:
                pending.append(model.families[name].body)
            else:
                names += (above for above in graph[name] if above not in world)
    return found


def _is_observed(model: Model, read: Read) -> bool:
    constants = constant_arguments(read)
    return constants is not None and is_observed_at(model.families[read.family], constants)


def _is_held(model: Model, layouts: Mapping[str, Layout], read: Read) -> bool:
    layout, constants = layouts.get(read.family), constant_arguments(read)
    if layout is None or layout.complete:
        return layout is not None
    if constants is None or layout.index(constants) is None:
        return False
    return not layout.has_gaps or _is_observed(model, read)
