"""How the model's families, objects and sites are numbered in the graph."""

from __future__ import annotations

from blogllvm_rt.graph import edges, nodes
from blogllvm_rt.graph.nodes import Trait
from blogllvm_rt.staging import Int, select

from ...analysis.dependencies import generated, population, population_type
from ...analysis.sites import Reference, Site
from ...core.graphs import ancestors
from ...core.model import Family, Role
from ...core.terms import Binder
from ...library.types import Type
from ...plan import Plan

# Reasons for a transaction not to redraw a number variable. After these comes a bar for each type.
ANCHORED = nodes.FIRST_BAR  # its objects are observed, or may have offspring: no Gibbs step redraws it
COUNTS = nodes.FIRST_BAR << 1
_TYPE_BARS = 20


class Encoding:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.facts, self.model = plan, plan.facts, plan.facts.model
        self.numbers = {name: n for n, name in enumerate((*self.facts.general, *self.facts.on_demand), 1)}
        self.families = [self.model.families[name] for name in self.numbers if name in self.model.families]
        self.types = [name for name in map(population_type, self.numbers) if name is not None]
        self.constraints = [name for name in self.facts.pinned if name in self.numbers]
        self.origin_types = {
            name: [o.name for o in self.model.types[name].origins.values() if generated(self.model, o)]
            for name in self.model.types
        }
        pinned_types = {self.facts.pinned[name].binder.local.type.name for name in self.constraints}
        self._anchored = ancestors(self.origin_types, pinned_types)
        # The first nodes are the pinned sets, and next come their objects.
        self.first_pinned: dict[str, int] = {}
        self.pinned_count = 0
        for name in self.types:
            self.first_pinned[name] = 1 + len(self.constraints) + self.pinned_count
            self.pinned_count += self.model.types[name].pinned_count

    def has_objects(self, type: Type) -> bool:
        return population(type.name) in self.numbers

    def object_family(self, type_name: str) -> int:
        return self.numbers[population(type_name)]

    def moves(self, type_name: str) -> bool:
        return population(type_name) in self.plan.methods

    def traits(self, family: Family) -> int:
        traits = Trait.MOVES * (family.name in self.plan.methods) | Trait.MAY_CYCLE * (family.name in self.facts.cyclic)
        if family.role is not Role.NUMBER or family.generates is None:
            return int(traits)
        name = family.generates.name
        traits |= Trait.OWNS | Trait.OBJECTS_MOVE * self.moves(name)
        bars = COUNTS | (COUNTS << 1 + self.object_family(name) % _TYPE_BARS)
        traits |= Trait.FORGIVEN * (name in self._anchored)
        # To list a set's ancestors cuts the whole listing, and to redraw all that could remove the variable that moves.
        is_origin = any(name in self.origin_types[other] for other in self.types)
        bars |= ANCHORED * (name in self._anchored or is_origin)
        return int(traits) | bars | self.object_family(name) << nodes.OBJECT_FAMILY_SHIFT

    @staticmethod
    def bar_of(object_family: Int) -> Int:
        return Int(COUNTS << 1) << (object_family % _TYPE_BARS)

    def node_of(self, type: Type, word: Int) -> Int:
        """0 for null and for a distinct object."""
        declared = self.model.types[type.name]
        node = word - declared.named_count
        if declared.pinned:
            node = select(node < 0, word + (self.first_pinned[type.name] - len(declared.distinct)), node)
        return select(word < len(declared.distinct), Int(0), node)

    def word_of(self, type: Type, node: Int) -> Int:
        declared, word = self.model.types[type.name], node + self.model.types[type.name].named_count
        if not declared.pinned:
            return word
        position = node - self.first_pinned[type.name]
        return select(position.below(declared.pinned_count), position + len(declared.distinct), word)

    def tags(self, family: Family) -> dict[tuple[int, Reference], int]:
        """The tag of each site's edges, by the identity of its term."""
        sites = self.facts.sites[family.name]
        # Edges that are cut must not decide who is redrawn, so a site reacts as strongly as any that it cuts.
        strongest = [edges.NO_REACTION] * (len(sites) + 1)
        for site in reversed(sites):
            strongest[site.number] = min(site.reaction, strongest[site.number + 1])
        return {(id(site.term), site.kind): _tag(site, strongest) for site in sites}


def _tag(site: Site, strongest: list[int]) -> int:
    first_cut = min(site.contingent, default=None)
    cuts_from = nodes.UNCUT if first_cut is None else first_cut + edges.FIRST_SITE
    reaction = min(site.reaction, strongest[-1 if first_cut is None else first_cut])
    narrow = site.kind is Reference.SET and isinstance(site.term, Binder) and bool(site.term.origins)
    return edges.tag(site.number + edges.FIRST_SITE, cuts_from, reaction, narrow=narrow)
