"""Decide whether a connected part of the world can be held in dense arrays, with every variable always present.

Holding a variable that no evidence needs leaves the posterior alone, provided that its tree cannot fail.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from blogllvm_rt.varying import whole

from ..core.model import Family, Model, ObjectType, PinnedSet, Role
from ..core.observations import observed_arguments, observed_count
from ..core.terms import Aggregate, Binder, Choice, Const, Op, Origin
from ..core.traversal import walk
from ..library.types import INTEGER, REAL, STRING, Constant, Type
from .counts import Counts
from .dependencies import generated, population, population_type
from .intervals import INF, NOTHING, Range
from .layout import Dimension, Layout
from .measures import is_mixed
from .ranges import Findings, Ranges
from .recursions import Recursion, fails_in_some_state, find_recursion, inner_sites, is_markov
from .sites import Reaction, Reference, Shifted, Site
from .trees import is_certain

_MOST_HELD = 50_000_000
_FREELY_HELD = 1024  # this many variables are held whether or not many are needed
_MOST_WASTE = 16  # beyond that, this many for each one that can be needed
_MOST_GAPS = 256  # or this many, if the others are only gaps to step over


class Unfit(Exception):
    """Why a part of the world needs the general form."""


@dataclass(frozen=True)
class KnownOrigin:
    """An origin that the evidence gives for each observed object, by which set names it."""

    function: str
    values: tuple[int, ...]


@dataclass(frozen=True)
class Held:
    layouts: dict[str, Layout]
    needed: set[str]  # the families and populations all of whose variables the evidence needs in every world
    known_origins: dict[str, KnownOrigin]  # by type
    order: list[str]  # parents first, or for families that read each other, first within a step
    regrouped: set[str]  # the number statements whose counts only regroupings can change


def recursion_of(family: Family, sites: Sequence[Site]) -> tuple[int, int] | None:
    """The parameter that every reference of the family to itself shifts the same way, and that way."""
    found = find_recursion([family], {family.name: sites})
    return (found.positions[family.name], found.direction) if found else None


class Holder:
    def __init__(
        self,
        model: Model,
        ranges: Ranges,
        sites: Mapping[str, Sequence[Site]],
        pinned: Mapping[str, PinnedSet],
        *,
        chains: bool = False,
        regroups: bool = False,
    ) -> None:
        """`chains` promises that discrete chains will be drawn whole, and `regroups` that links get their moves."""
        self._draws_chains, self._regroups, self._counts = chains, regroups, Counts(model, ranges, sites)
        self._model, self._ranges, self._sites, self._pinned = model, ranges, sites, pinned

    def hold(self, groups: Sequence[Sequence[str]]) -> Held:
        """Lay out one connected part, given parents first. Raises Unfit if it cannot be held."""
        recursions = [self._recursion(group) for group in groups]
        self._names = {name for group in groups for name in group}
        self._boxes: dict[str, list[Range]] = {}  # the arguments that children use
        self._demand: dict[str, float] = {}  # the most variables that children can need
        self._sure_readers: dict[str, list[tuple[Site, Layout]]] = {}  # the sites that every world reaches
        self._held = Held({}, set(), {}, [], set())
        for group, recursion in zip(reversed(groups), reversed(recursions), strict=True):
            names = recursion.order if recursion else group
            self._held.order[:0] = (name for name in names if name not in self._pinned)
            if (type_name := population_type(names[0])) is not None:
                self._check_population(type_name)
            elif names[0] not in self._pinned:
                families = [self._model.families[name] for name in reversed(names)]
                for family, (box, findings) in zip(families, self._bound(families), strict=True):
                    self._lay_out(family, box, findings, recursion)
        for name, layout in self._held.layouts.items():
            if layout.together:
                self._check_kept(name, layout)
        return self._held

    def _recursion(self, group: Sequence[str]) -> Recursion | None:
        """How the group's families read themselves and each other, if they do."""
        families = [self._model.families[name] for name in group if name in self._model.families]
        inner = inner_sites([family.name for family in families], self._sites)
        if len(group) == 1 and not inner:
            return None
        is_plain = len(group) == 1 or sum(family.role is Role.RANDOM for family in families) == len(group)
        is_plain &= len(group) == 1 or all(family.type != REAL for family in families)
        if not is_plain or (recursion := find_recursion(families, self._sites)) is None:
            several = f"{' and '.join(sorted(group)[:3])} depend on each other"
            raise Unfit(several if len(group) > 1 else f"{group[0]} depends on itself")
        is_computed = len(group) == 1 and is_certain(families[0].body)  # it follows its other parents as a whole
        is_drawn_whole = self._draws_chains and is_markov(families, recursion, self._sites, self._ranges.families)
        for name, site in () if is_computed or is_drawn_whole else inner:
            if site.reaction < Reaction.KEPT:
                raise Unfit(f"the values that {name} allows depend on {site.parent}{' itself' * (name == site.parent)}")
        return recursion

    def _check_kept(self, name: str, layout: Layout) -> None:
        """Families that read each other are drawn forward only for a first world, and never along with a parent."""
        if layout.growing is not None:
            raise Unfit(f"{' and '.join(layout.together[:3])} depend on each other, for unknown objects")
        for site in (site for site in self._sites[name] if site.reaction < Reaction.KEPT):
            if site.kind is Reference.VARIABLE:
                slides = (
                    site.reaction is Reaction.LOOSE
                    and self._model.families[site.parent].type == REAL
                    and not site.switches
                )
                if slides or site.parent in layout.together or not self._held.layouts[site.parent].has_latent:
                    continue
            raise Unfit(f"{name} is one of several families in a recursion, and {site.parent} limits its values")

    def _is_open(self, type: Type) -> bool:
        return population(type.name) in self._names and not self._model.types[type.name].pinned

    def _check_pinned(self, declared: ObjectType) -> None:
        """The observed sets must hold every object: as one set, or as one for each value of an origin."""
        sets = [pinned for pinned in self._pinned.values() if pinned.binder.local.type == declared.type]
        if not declared.pinned:
            raise Unfit(f"the evidence leaves no object of {declared.type}")
        self._held.needed.add(population(declared.type.name))
        if isinstance(sets[0].condition, Const) and sets[0].condition.value is True:
            return
        tests = [_origin_test(pinned) for pinned in sets]
        function, values = tests[0][0], {value for _, value in tests}
        is_always_set = all(function in self._model.families[name].origins for name in declared.statements)
        if not is_always_set or any(other != function for other, _ in tests) or None in values:
            raise Unfit(f"only some of the objects of {declared.type} are observed")
        # The sets themselves are among those that look at an Integer origin, so their values lie within its bounds.
        if len(values) != self._ranges.of_origin(function, declared.origins[function]).size:
            raise Unfit(f"the objects of {declared.type} are observed for only some values of {function}")
        by_object = (value or 0 for pinned, (_, value) in zip(sets, tests, strict=True) for _ in range(pinned.count))
        self._held.known_origins[declared.type.name] = KnownOrigin(function, tuple(map(int, by_object)))

    def _check_population(self, type_name: str) -> None:
        declared = self._model.types[type_name]
        if any(pinned.binder.local.type == declared.type for pinned in self._pinned.values()):
            self._check_pinned(declared)
        for statement in (self._model.families[name] for name in declared.statements):
            known = self._held.known_origins.get(type_name)
            for function, local in zip(statement.origins, statement.parameters, strict=True):
                if local.type == INTEGER and known and known.function == function:
                    pairs = zip(statement.origins, statement.parameters, strict=True)
                    self._boxes[statement.name] = [self._ranges.origins.get(f, NOTHING) for f, _ in pairs]
                elif local.type in (INTEGER, REAL, STRING) or local.type == declared.type:
                    raise Unfit(f"{type_name} has an origin of type {local.type}")
                if self._is_open(local.type) and not declared.pinned:
                    raise Unfit(f"unobserved objects of {local.type} generate unobserved objects of {type_name}")
            if not declared.pinned and any(site.reaction < Reaction.KEPT for site in self._sites[statement.name]):
                raise Unfit(f"the counts that {statement.name} allows depend on other variables")
            if obstacle := self._obstacle(declared, statement):
                if not (self._regroups and self._counts.are_joined_by_regrouping(statement)):
                    raise Unfit(obstacle)
                self._held.regrouped.add(statement.name)
            self._demand[statement.name] = INF
            if population(type_name) in self._held.needed:
                self._held.needed.add(statement.name)
                self._held.needed.update(population(local.type.name) for local in statement.parameters)

    def _obstacle(self, declared: ObjectType, statement: Family) -> str | None:
        """What keeps moves of one or two objects from reaching every count."""
        if self._counts.may_have_gaps(statement):
            return f"the counts that {statement.name} allows may have gaps"
        has_rivals = bool(statement.origins) or len(declared.statements) > 1
        # Swaps move objects among a fixed set of places with fixed bounds.
        is_steady = not any(self._is_open(local.type) for local in statement.parameters) and all(
            site.reaction is Reaction.KEPT for name in declared.statements for site in self._sites[name]
        )
        if declared.pinned and has_rivals and not is_steady and self._counts.may_require_objects(statement):
            return f"{statement.name} may not allow 0, and so pins observed objects in place"
        return None

    def _lay_out(self, family: Family, box: list[Range], findings: Findings, recursion: Recursion | None) -> None:
        name, sites = family.name, self._sites[family.name]
        if family.observations and is_mixed(family):
            raise Unfit(f"the observed {name} may be a mass or a density")
        for site in (site for site in sites if site.kind is Reference.SET and site.reaction < Reaction.KEPT):
            is_hard = site.switches or (site.reaction is Reaction.DETERMINED and family.observations)
            if is_hard and self._is_open(self._model.types[site.parent].type):
                # One birth at a time cannot pass a size that is ruled out; the general form's fresh worlds can.
                raise Unfit(f"{name} may rule out some sizes of a set of {site.parent}")
        only_observed = name not in self._demand and not recursion
        dimensions = tuple(self._dimension(family, i, bounds, only_observed) for i, bounds in enumerate(box))
        layout = Layout(dimensions, observed_count(family), only_observed)
        if recursion:
            together = recursion.order if len(recursion.order) > 1 else ()
            layout = replace(layout, recursion=(recursion.positions[name], recursion.direction), together=together)
        if sum(dimension.size is None for dimension in dimensions) > 1:
            raise Unfit(f"{name} takes more than one unknown object")
        demand = INF if recursion else self._demand.get(name, 0) + observed_count(family)
        if layout.fixed_size > min(
            max(_FREELY_HELD, (_MOST_GAPS if only_observed else _MOST_WASTE) * demand), _MOST_HELD
        ):
            raise Unfit(f"few of the variables of {name} are needed at once")
        if family.role is Role.NUMBER and findings.value.low < 0:
            raise Unfit(f"{name} may be negative")
        self._held.layouts[name] = layout
        if not layout.has_latent or self._is_needed(name, layout):
            self._held.needed.add(name)
        elif findings.can_fail and (not recursion or fails_in_some_state(self._ranges, family, box, recursion.order)):
            raise Unfit(f"{name} may fail where it is not needed")
        self._pass_up(family, layout, findings, min(demand, layout.fixed_size if layout.growing is None else INF))

    def _used(self, family: Family) -> list[Range]:
        """Bounds on the arguments that the evidence and the children use."""
        box = list(self._boxes.get(family.name, [NOTHING] * len(family.parameters)))
        for position, local in enumerate(family.parameters):
            if local.type != INTEGER:
                box[position] = self._ranges.of_type(local.type)
            elif observed := [argument or 0 for argument in observed_arguments(family, position)]:
                box[position] |= Range(min(observed), max(observed))
        return box

    def _bound(self, families: Sequence[Family]) -> list[tuple[list[Range], Findings]]:
        """The same for each of a group, closed under their references to each other."""
        boxes = {family.name: self._used(family) for family in families}
        bodies = [family.body for family in families if INTEGER in (local.type for local in family.parameters)]
        constants = (t.value for t in walk(*bodies) if isinstance(t, Const) and t.type == INTEGER)
        # A recursion ends near a constant that its tree compares with, so only those ends are tried.
        stops = sorted({-INF, INF, *(c + step for c in constants if c is not None for step in (-1, 0, 1))})
        rounds = itertools.count(1)
        while True:
            found = [self._ranges.explore(f.body, f.parameters, boxes[f.name]) for f in families]
            wider = {name: list(box) for name, box in boxes.items()}
            has_spread = next(rounds) >= len(families)  # from the children's families to all the others
            reads = ((read.family, arguments) for findings in found for read, arguments in findings.reads)
            for box, arguments in ((wider[name], arguments) for name, arguments in reads if name in wider):
                for position, used in enumerate(arguments):
                    low, high = min(box[position].low, used.low), max(box[position].high, used.high)
                    if has_spread and low < box[position].low:
                        low = max(stop for stop in stops if stop <= low)
                    if has_spread and high > box[position].high:
                        high = min(stop for stop in stops if stop >= high)
                    box[position] = Range(low, high)
            if wider == boxes:
                return list(zip(boxes.values(), found, strict=True))
            boxes = wider

    def _dimension(self, family: Family, position: int, bounds: Range, only_observed: bool) -> Dimension:
        local = family.parameters[position]
        if local.type in (REAL, STRING) or (local.type == INTEGER and bounds.size == INF):
            raise Unfit(f"the argument {local.name} of {family.name} has no bound")
        if local.type == INTEGER:
            return Dimension(INTEGER, whole(bounds.low) if bounds.has_values else 0, whole(bounds.size), complete=False)
        if not generated(self._model, local.type):
            return Dimension(local.type, 0, whole(bounds.size), complete=True)
        if self._is_open(local.type) and not only_observed:
            return Dimension(local.type, 0, None, complete=True)
        declared = self._model.types[local.type.name]
        closed = population(local.type.name) in self._names and bool(declared.pinned)
        return Dimension(local.type, 0, declared.named_count, complete=closed)

    def _is_needed(self, name: str, layout: Layout) -> bool:
        """Whether a child that is always needed always reads each of these variables."""
        if name in self._held.needed:
            return True
        readers = self._sure_readers.get(name, ())
        return any(_spans(site, child, layout) for site, child in readers if not (child.has_gaps and layout.dimensions))

    def _pass_up(self, family: Family, layout: Layout, findings: Findings, count: float) -> None:
        has_sets = any(isinstance(term, Aggregate | Choice) for term in walk(family.body))
        for site in self._sites[family.name]:
            is_sure = site.always and family.name in self._held.needed
            if site.kind is Reference.VARIABLE:
                self._demand[site.parent] = self._demand.get(site.parent, 0) + (INF if has_sets else count)
                self._sure_readers.setdefault(site.parent, []).extend([(site, layout)] * is_sure)
            elif is_sure and isinstance(site.term, Binder) and not site.term.origins and layout.growing is None:
                self._held.needed.update([population(site.parent)] if layout.fixed_size else [])
        for read, arguments in findings.reads:
            used = self._boxes.setdefault(read.family, [NOTHING] * len(arguments))
            used[:] = [old | Range(new.low, new.high) for old, new in zip(used, arguments, strict=True)]


def _spans(site: Site, child: Layout, parent: Layout) -> bool:
    """Whether the site reaches every variable of the parent as the child goes through its own."""
    used = [pattern.parameter for pattern in site.arguments if isinstance(pattern, Shifted) and not pattern.offset]
    if len(set(used)) != len(parent.dimensions):
        return False
    others = math.prod(d.size or 0 for i, d in enumerate(child.dimensions) if i not in used)
    return others > 0 and all(child.dimensions[i] == own for i, own in zip(used, parent.dimensions, strict=True))


def _origin_test(pinned: PinnedSet) -> tuple[str, Constant]:
    """The origin function and its value, if to compare them is the set's whole condition."""
    match pinned.condition:
        case Op(name="equal", operands=(Origin() as origin, Const() as value) | (Const() as value, Origin() as origin)):
            if origin.subject == pinned.binder.local:
                return origin.function, value.value
    return "", None
