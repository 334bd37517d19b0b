"""Which held variables a change reaches, and how to find them without a search."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ..core.model import Role
from ..library.types import INTEGER, REAL, Kind, Type
from .dependencies import population, population_type
from .facts import Facts
from .recursions import inner_sites, stays_in_line
from .sites import Pattern, Reaction, Reference, Shifted, Site, Through

_MOST_SELECTORS = 4  # with more ways than this to a family's variables, all of them are taken
_MOST_LISTS = 100_000  # an inverse list has a head for each Integer that its function can give


@dataclass(frozen=True)
class Exactly:
    """One of the arguments of the variable that moves, plus a constant."""

    argument: int
    offset: int = 0


@dataclass(frozen=True)
class Inverse:
    """A function of one argument whose inverse is kept as lists, such as the blips of each aircraft."""

    type: Type
    function: str
    is_origin: bool


@dataclass(frozen=True)
class Among:
    """The arguments at which a function gives one of some values."""

    inverse: Inverse
    values: Exactly | Among


Pick = Exactly | Among | None  # None is every value
Selector = tuple[Pick, ...]  # some of a family's variables: a pick for each parameter


@dataclass(frozen=True)
class Step:
    """The variables of a family that a change reaches. A follower's latent ones are redrawn; the rest are weighed."""

    family: str
    selectors: tuple[Selector, ...]
    follows: bool
    reaction: Reaction

    @property
    def is_one_to_one(self) -> bool:
        """Whether each selector finds a single variable, so that no loop is needed."""
        return all(isinstance(pick, Exactly) for selector in self.selectors for pick in selector)


@dataclass(frozen=True)
class Change:
    parent: str  # a family or a population
    kind: Reference
    selector: Selector


def blanket(facts: Facts, change: Change, level: Reaction) -> tuple[Step, ...]:
    """The steps, parents first. A latent child follows if its reaction is at least as strong as `level`."""
    return _steps(facts, [change], level, with_own=False)


def joint_blanket(facts: Facts, changes: Sequence[Change], level: Reaction = Reaction.MIXED) -> tuple[Step, ...]:
    """The same for several variables at once. One may be another's child, so their own factors are among the steps."""
    return _steps(facts, changes, level, with_own=True)


def _steps(facts: Facts, changes: Sequence[Change], level: Reaction, *, with_own: bool) -> tuple[Step, ...]:
    order = {name: position for position, name in enumerate(facts.held)}
    reached: dict[str, list[tuple[Site, Sequence[Selector]]]] = {}
    moved = {change.parent for change in changes}
    changed = set(moved)

    def spread(parent: str, kind: Reference, selectors: Sequence[Selector]) -> None:
        for child, site in facts.children.get(parent, ()):
            if site.kind is kind:
                reached.setdefault(child, []).append((site, selectors))

    for change in changes:
        spread(change.parent, change.kind, [change.selector])
        if with_own:
            reached.setdefault(change.parent, [])
    steps = []
    while reached:
        name = min(reached, key=order.__getitem__)
        references, layout = reached.pop(name), facts.layouts[name]
        reaction = min((site.reaction for site, _ in references), default=Reaction.KEPT)
        if name not in facts.needed:
            reaction = min(reaction, Reaction.LOOSE)  # where it is outside the core, Figure 5 would drop it
        can_follow = layout.has_latent and name not in moved and facts.model.families[name].role is not Role.NUMBER
        can_follow &= not layout.together  # steps take one family after another
        follows, everything = can_follow and reaction <= level, (None,) * len(layout.dimensions)
        found = dict.fromkeys(_selector(facts, changed, name, site, s) for site, given in references for s in given)
        found |= {change.selector: None for change in changes if with_own and change.parent == name}
        if follows and layout.recursion:
            found = dict.fromkeys(_whole_line(facts, name, selector) for selector in found)
        too_many = len(found) > _MOST_SELECTORS * len(changes) and (with_own or name not in moved)
        if everything in found or too_many:
            found = {everything: None}
        steps.append(Step(name, tuple(found), follows, reaction if can_follow else Reaction.KEPT))
        if follows:
            changed.add(name)
            spread(name, Reference.VARIABLE, tuple(found))
            reached.pop(name, None)
    return tuple(steps)


def _whole_line(facts: Facts, name: str, selector: Selector) -> Selector:
    """All that a recursion can pass a change on to."""
    position, _ = facts.layouts[name].recursion or (0, 0)
    is_apart = all(stays_in_line(site, position) for _, site in inner_sites([name], facts.sites))
    return tuple(pick if is_apart and i != position else None for i, pick in enumerate(selector))


def _selector(facts: Facts, changed: set[str], child: str, site: Site, given: Selector) -> Selector:
    """The child's variables that may reach, at this site, one of the given variables of the parent."""
    picks: list[Pick] = [None] * len(facts.layouts[child].dimensions)
    for pattern, pick in zip(site.arguments, given, strict=False):
        solved = _solve(facts, changed, pattern, pick)
        if solved is not None and _narrowness(facts, solved[1]) >= _narrowness(facts, picks[solved[0]]):
            picks[solved[0]] = solved[1] if not isinstance(picks[solved[0]], Exactly) else picks[solved[0]]
    return tuple(picks)


def _narrowness(facts: Facts, pick: Pick) -> int:
    """Of two lists, the blips of an aircraft are likely fewer than those of a timestep."""
    if isinstance(pick, Among):
        is_given = any(known.function == pick.inverse.function for known in facts.known_origins.values())
        return 1 if is_given or pick.inverse.function in facts.model.functions else 2
    return 0 if pick is None else 3


def _solve(facts: Facts, changed: set[str], pattern: Pattern, pick: Pick) -> tuple[int, Pick] | None:
    """The parameter that a pattern constrains when its value is among those picked, and the pick for it."""
    if pick is None or pattern is None:
        return None
    if isinstance(pattern, Shifted):
        if isinstance(pick, Exactly):
            return pattern.parameter, Exactly(pick.argument, pick.offset - pattern.offset)
        return None if pattern.offset else (pattern.parameter, pick)
    if not _can_invert(facts, changed, pattern):
        return None
    inverse = Inverse(pattern.type, pattern.function, pattern.is_origin)
    return _solve(facts, changed, pattern.argument, Among(inverse, pick))


def _can_invert(facts: Facts, changed: set[str], through: Through) -> bool:
    """Lists are brought up to date only when a move commits, so those of a function that it changes are no use."""
    if through.is_origin:
        return population(through.type.name) in facts.held and population(through.type.name) not in changed
    if (fixed := facts.model.functions.get(through.function)) is not None:
        assert fixed.rows is not None
        is_narrow = 0 < facts.ranges.function(fixed.name).value.size <= max(_MOST_LISTS, len(fixed.rows.values))
        return fixed.type.kind in (Kind.INTEGER, Kind.OBJECT, Kind.BOOLEAN) and is_narrow and fixed.rows.is_dense
    type, values = facts.model.families[through.function].type, facts.ranges.families[through.function]
    return through.function not in changed and type != REAL and (type != INTEGER or 0 < values.size <= _MOST_LISTS)


def inverses(steps: Sequence[Step]) -> Iterator[Inverse]:
    for step in steps:
        for selector in step.selectors:
            for pick in selector:
                while isinstance(pick, Among):
                    yield pick.inverse
                    pick = pick.values


def attributes(facts: Facts, type: Type) -> Mapping[str, int]:
    """The held families that have variables for each object of an open type, and the parameter that takes it."""
    layouts = ((name, facts.layouts[name]) for name in facts.held if population_type(name) is None)
    growing = ((name, layout, layout.growing) for name, layout in layouts)
    return {name: at for name, layout, at in growing if at is not None and layout.dimensions[at].type == type}
