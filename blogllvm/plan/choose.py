"""The engines, as rules that pick a move for each family."""

from __future__ import annotations

from collections.abc import Iterator

from ..analysis import Facts
from ..analysis.blanket import Change, Exactly, Step, blanket, inverses
from ..analysis.dependencies import population, population_type
from ..analysis.switching import Reaction, Reference, has_finite_domain
from ..analysis.trees import is_certain, whole_type
from ..core.model import Family, ObjectType, Role
from ..core.terms import Choice
from ..library.types import REAL
from ..options import Options
from .moves import Births, Method, Move, OriginMove, Plan, Support, Update

_WIDEST_RANGE = 32
_SUFFIXES = ("", ".wide")


def choose(facts: Facts, options: Options) -> Plan:
    engine = options.engine
    moves = [move for name in reversed(facts.direct) for move in _held_moves(facts, name, engine)]
    # Assignments come before the parameters that they choose among, or a mixture would start in a wrong mode.
    moves.sort(key=lambda move: 2 if isinstance(move, Births) else move.method is not Method.GIBBS)
    steps = [step for move in moves for step in move.all_steps]
    methods = {name: method for name in facts.general if (method := _general_method(facts, name, engine))}
    return Plan(engine, facts, tuple(moves), tuple(dict.fromkeys(inverses(steps))), methods, options.check_moves)


def _method(family: Family, engine: str) -> Method:
    return Method.GIBBS if engine != "mh" and has_finite_domain(family) else Method.PRIOR


def _origin_method(declared: ObjectType, engine: str) -> Method | None:
    if not declared.origins and len(declared.statements) < 2:
        return None
    return Method.PRIOR if engine == "mh" else Method.GIBBS


def _general_method(facts: Facts, name: str, engine: str) -> Method | None:
    if engine == "lw":
        return None
    if (type_name := population_type(name)) is not None:
        return _origin_method(facts.model.types[type_name], engine)
    family = facts.model.families[name]
    if family.role is not Role.NUMBER and (is_certain(family.body) or (family.observations and not family.parameters)):
        return None
    return _method(family, engine)


def _held_moves(facts: Facts, name: str, engine: str) -> Iterator[Move]:
    if (type_name := population_type(name)) is not None:
        yield from _population_moves(facts, facts.model.types[type_name], engine)
        return
    family = facts.model.families[name]
    if family.role is Role.NUMBER or is_certain(family.body) or not facts.layouts[name].has_latent:
        return
    change = Change(name, Reference.VARIABLE, tuple(Exactly(i) for i in range(len(family.parameters))))
    two_valued = family.type != REAL and facts.ranges.families[name].size <= 2
    method = _method(family, engine)
    for suffix, (steps, wide) in zip(_SUFFIXES, _styles(facts, change, engine, two_valued), strict=False):
        yield Update(f"{method.value}.{name}{suffix}", name, method, _support(facts, family), steps, wide)


def _population_moves(facts: Facts, declared: ObjectType, engine: str) -> Iterator[Move]:
    name, type = population(declared.type.name), declared.type
    if method := _origin_method(declared, engine):
        places = sum(
            facts.layouts[s].fixed_size if facts.layouts[s].growing is None else 3 for s in declared.statements
        )
        styles = _styles(facts, Change(name, Reference.ORIGIN, (Exactly(0),)), engine, places <= 2)
        subject = ".".join(declared.origins) or f"origin.{type.name}"
        for suffix, (steps, wide) in zip(_SUFFIXES, styles, strict=False):
            yield OriginMove(f"{method.value}.{subject}{suffix}", type, method, steps, wide)
    if not declared.pinned:
        blankets = [steps for steps, _ in _styles(facts, Change(name, Reference.SET, ()), "gibbs", False)]
        sites = [(child, site) for child, site in facts.children.get(name, ()) if site.kind is Reference.SET]
        choices = all(site.only_if_emptied or site.reaction is Reaction.KEPT for _, site in sites)
        only_if_emptied = choices and not any(step.follows for step in blankets[0])
        yield Births(f"birth.{type.name}", type, blankets[0], blankets[1] if blankets[1:] else None, only_if_emptied)


def _styles(facts: Facts, change: Change, engine: str, two_valued: bool) -> list[tuple[tuple[Step, ...], bool]]:
    """The blanket that keeps all that it can, and the wide one if that differs."""
    keeping, wide = blanket(facts, change, Reaction.MIXED), blanket(facts, change, Reaction.LOOSE)
    if engine == "noblock" or keeping == wide:
        return [(keeping, False)]
    if two_valued and any(_only_flips(facts, step) for step in keeping):
        return [(wide, True)]
    return [(keeping, False), (wide, True)]


def _only_flips(facts: Facts, step: Step) -> bool:
    """Whether the family is drawn on one side of a switch and null on the other, so that to keep it is futile."""
    sites = facts.sites[step.family]
    nullable = facts.ranges.families[step.family].null and not facts.layouts[step.family].observed
    return step.reaction is Reaction.FLIPS and nullable and len(sites) == 1 and _is_one_to_one(step)


def _is_one_to_one(step: Step) -> bool:
    return all(isinstance(pick, Exactly) for selector in step.selectors for pick in selector)


def _support(facts: Facts, family: Family) -> Support:
    if isinstance(family.body, Choice) and whole_type(family.body.members) is not None:
        return Support.OBJECTS
    small = family.type != REAL and 0 < facts.ranges.families[family.name].size <= _WIDEST_RANGE
    return Support.RANGE if small else Support.LISTED
