"""The moves of a held type's objects."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from blogllvm_rt.varying import nominal

from ..analysis import Facts
from ..analysis.association import share_of
from ..analysis.blanket import Change, Exactly, Step, attributes
from ..analysis.dependencies import population
from ..analysis.facts import query_term
from ..analysis.sites import Reaction, Reference
from ..analysis.totals import running_totals
from ..analysis.trees import whole_type
from ..core.model import ObjectType, Role
from ..core.terms import Aggregate, Choice
from ..core.traversal import walk
from ..library.types import Type
from ..options import Options
from .moves import Births, Idle, Method, Move, OriginMove, Update
from .styles import styles
from .variables import are_independent

_MOST_SUMMED = 512  # so that (1/2)^choices stays far inside the doubles
_EFFORT_IF_ASKED, _USUAL_EFFORT = 1.0, 0.1


def origin_method(declared: ObjectType, engine: str) -> Method | None:
    if not declared.origins and len(declared.statements) < 2:
        return None
    return Method.PRIOR if engine == "mh" else Method.GIBBS


def object_moves(facts: Facts, declared: ObjectType, options: Options) -> Iterator[Move]:
    name, type, engine = population(declared.type.name), declared.type, options.engine
    if method := origin_method(declared, engine):
        layouts = [facts.layouts[statement] for statement in declared.statements]
        two_valued = (
            all(layout.growing is None for layout in layouts) and nominal(sum(s.fixed_size for s in layouts)) <= 2
        )
        subject = ".".join(declared.origins) or f"origin.{type.name}"
        for style in styles(facts, Change(name, Reference.ORIGIN, (Exactly(0),)), engine, two_valued=two_valued):
            yield OriginMove(f"{method.value}.{subject}{style.suffix}", type, method, style.wide, steps=style.steps)
    if not declared.pinned:
        births = _births(facts, declared, engine)
        if engine == "auto" and "idle" not in options.without and _can_count_idle(facts, births):
            yield Idle(f"idle.{type.name}", type, births.choosers)
            births = replace(births, effort=0, backs_up_idle=True)
        yield births


def _can_count_idle(facts: Facts, births: Births) -> bool:
    return not births.weighers and _are_only_chosen(facts, births)


def _are_only_chosen(facts: Facts, births: Births) -> bool:
    """Whether the objects all come from one place, and one that is not chosen affects nothing but the choices."""
    first, *others = facts.model.types[births.type.name].statements
    has_offspring = any(facts.model.families[name].role is Role.NUMBER for name in attributes(facts, births.type))
    return bool(births.choosers or births.weighers) and not (
        births.steps or others or facts.model.families[first].origins or has_offspring
    )


def _births(facts: Facts, declared: ObjectType, engine: str) -> Births:
    name, type = population(declared.type.name), declared.type
    keeping, *wide = styles(facts, Change(name, Reference.SET, ()), "gibbs")
    sites = [site for _, site in facts.children.get(name, ()) if site.kind is Reference.SET]
    only_if_emptied = not keeping.redraws and all(s.only_if_emptied or s.reaction is Reaction.KEPT for s in sites)
    # A choice from an empty set is null, which only the wide move can change.
    is_never_empty = facts.ranges.always_has_objects(type) or (bool(wide) and only_if_emptied)
    wide = [] if only_if_emptied and facts.ranges.always_has_objects(type) else wide
    choosers = tuple(step.family for step in keeping.steps if is_never_empty and _just_chooses(facts, step))
    # A birth that changed the other objects' weights would change more than the denominators.
    are_steady = is_never_empty and not any(step.follows for step in keeping.steps)
    weighers = tuple(step.family for step in keeping.steps if are_steady and _just_chooses(facts, step, weighted=True))
    return Births(
        f"birth.{type.name}",
        type,
        wide[0].steps if wide else None,
        only_if_emptied,
        choosers,
        0 if engine != "auto" else _EFFORT_IF_ASKED if _is_asked(facts, type) else _USUAL_EFFORT,
        weighers,
        steps=tuple(step for step in keeping.steps if step.family not in (*choosers, *weighers)),
        totals=running_totals(facts, type, None, keeping.steps),
    )


def _just_chooses(facts: Facts, step: Step, *, weighted: bool = False) -> bool:
    body, layout = facts.model.families[step.family].body, facts.layouts[step.family]
    is_plain = isinstance(body, Choice) and whole_type(body.members) is not None
    if weighted:
        is_plain = share_of(facts, facts.model.families[step.family]) is not None
    return is_plain and not step.follows and layout.growing is None and not layout.observed


def with_choices_summed_out(facts: Facts, moves: list[Move], _: Options) -> list[Move]:
    """Where one independent family does all the choosing, its Gibbs kernel takes over births and deaths."""
    births = (m for m in moves if isinstance(m, Births) and _are_only_chosen(facts, m))
    sole = {names[0]: m for m in births if len(names := (*m.choosers, *m.weighers)) == 1}
    merged = {
        move.name: replace(move, name=f"marginal.{move.family}", in_lanes=True, with_births=True)
        for move in moves
        if isinstance(move, Update) and move.family in sole and move.method is Method.GIBBS
        if are_independent(facts, move.family, move.steps)
        and 0 < nominal(facts.layouts[move.family].fixed_size) <= _MOST_SUMMED
    }
    # The Idle move stays if it can average a query.
    served = {sole[move.family].type: sole[move.family] for move in merged.values()}
    kept = (m for m in moves if not (isinstance(m, Idle) and m.type in served and not _is_asked(facts, m.type)))
    backups = {births.name: replace(births, effort=0, backs_up_idle=True) for births in served.values()}
    return [merged.get(move.name) or backups.get(move.name, move) for move in kept]


def _is_asked(facts: Facts, type: Type) -> bool:
    """Whether a query looks at a set of these objects."""
    terms = (term for query in facts.model.queries for term in walk(query_term(query)) if isinstance(term, Aggregate))
    return any(binder.local.type == type for term in terms for binder in term.members.binders)
