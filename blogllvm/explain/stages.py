"""The core model, the facts and the plan, for someone who reads the generated code."""

from __future__ import annotations

import enum
import math
from collections.abc import Iterator
from dataclasses import fields, replace

from ..analysis import Facts
from ..analysis.dependencies import population_type
from ..analysis.intervals import Range
from ..analysis.layout import Dimension
from ..analysis.sites import Reference, Site
from ..core.model import Model
from ..core.show import show_constant, show_model, show_term
from ..core.terms import Binder
from ..library.types import Kind, Type
from ..plan import Move, Plan
from ..plan.filtering import FilterPlan
from ..plan.subjects import moved_by
from .describe import children_of
from .selection import Selection
from .subjects import defining_family, subjects, title

_MOST_SITES = 24
_MOST_NAMED = 8


def core_text(model: Model, selection: Selection) -> str:
    if selection.is_whole:
        return show_model(model)
    chosen = replace(
        model,
        families={name: family for name, family in model.families.items() if name in selection},
        functions={name: function for name, function in model.functions.items() if name in selection},
        pinned_sets=(),
        queries=(),
    )
    lines = [line for line in show_model(chosen).split("\n") if not line.startswith(("type ", "distinct ", "origin "))]
    return "\n".join(lines) or "// Lowering has written it out wherever it was used."


def facts_text(facts: Facts, selection: Selection) -> str:
    parts = [f"Held together, parents first: {', '.join(part)}" for part in facts.parts if selection.is_whole]
    names = (name for name in subjects(facts.model) if name in selection)
    entries = ["\n".join(parts), *("\n".join(_facts(facts, name)) for name in names)]
    return "\n\n".join(filter(None, entries)) or "It is not random, so analysis finds nothing."


def _facts(facts: Facts, name: str) -> Iterator[str]:
    model, family = facts.model, defining_family(facts.model, name)
    yield f"{name} (line {family.span.line})"
    if name in facts.general:
        yield f"  form: general, because {facts.general[name]}" + "; it may be in a cycle" * (name in facts.cyclic)
    elif name in facts.held:
        yield "  form: held" + ", and every world needs all of it" * (name in facts.needed)
    elif name in facts.pinned:
        yield "  form: met in every world, since the members of this observed set are constants"
    else:
        outside = "drawn for each record" if name in facts.forward else "instantiated when a query reads it"
        yield f"  form: outside the world, {outside if name in (*facts.forward, *facts.on_demand) else 'never drawn'}"
    if population_type(name) is None:
        yield f"  values: {_range(facts.ranges.families[name], family.type, model)}"
    if layout := facts.layouts.get(name):
        shape = " x ".join(map(_dimension, layout.dimensions)) or "one cell"
        along = f"; recursive in {family.parameters[layout.recursion[0]].name}" if layout.recursion else ""
        yield f"  layout: {shape}; {layout.observed:,} observed{along}"
    sites = facts.sites.get(name, ())
    yield from (f"  site {site.number}: {_site(site, model)}" for site in sites[:_MOST_SITES])
    if len(sites) > _MOST_SITES:
        yield f"  ... {len(sites) - _MOST_SITES} more sites"
    if readers := facts.readers(name):
        yield f"  children: {', '.join(readers)}"


def _range(bounds: Range, type: Type, model: Model) -> str:
    if not bounds.has_values:
        return "only null"
    if type.kind is Kind.BOOLEAN and bounds.size == 1:
        text = show_constant(bool(bounds.low), type, model)
    elif type.kind in (Kind.INTEGER, Kind.REAL) and (math.isfinite(bounds.low) or math.isfinite(bounds.high)):
        text = f"{type} from {bounds.low:.15g} to {bounds.high:.15g}"
    else:
        text = f"any {type}"
    return text + ", or null" * bounds.null


def _dimension(dimension: Dimension) -> str:
    if dimension.size is None:
        return f"every {dimension.type} that exists"
    if dimension.type.kind is Kind.INTEGER:
        return f"{dimension.low} to {dimension.low + dimension.size - 1}"
    return f"{dimension.size:,} of {dimension.type}"


def _site(site: Site, model: Model) -> str:
    if isinstance(site.term, Binder):
        what = f"the {'objects' if site.kind is Reference.SET else 'ancestors'} of {site.parent}"
    else:
        what = show_term(site.term, model)
    notes = ["always read" if site.always else "sometimes read", *["a switch"] * site.switches]
    if site.contingent:
        notes.append(f"decides site{'s' * (len(site.contingent) > 1)} {_listed(list(map(str, site.contingent)))}")
    return f"{what}; {', '.join(notes)}; reaction {site.reaction.name.lower()}"


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)


def plan_text(plan: Plan, selection: Selection) -> str:
    return "\n".join([f"Engine: {plan.engine}", *_plan(plan, selection)])


def _plan(plan: Plan, selection: Selection) -> Iterator[str]:
    facts = plan.facts
    moves = [(n, move) for n, move in enumerate(plan.sweep, 1) if any(name in selection for name in moved_by(move))]
    if moves := [(n, move) for n, move in moves if move.name == selection.kernel] or moves:
        yield "A sweep calls these kernels in turn:"
    for number, move in moves:
        yield f"  {number}. {move.name}: {type(move).__name__} of {_listed(list(moved_by(move)))}{_choices(move)}"
        for child in children_of(facts, move.steps):
            yield f"       {'redraws' if child.redrawn else 'weighs'} {child.name}: {child.found}"
        for average in (each for each in plan.averages if each.kernel == move.name):
            yield f"       averages the query {facts.model.queries[average.query].text}"
    if methods := {name: method for name, method in plan.methods.items() if name in selection}:
        yield "The general form moves nodes picked at random:"
        yield from (f"  {title(facts.model, name)}: {method.value}" for name, method in methods.items())
    if not moves and not methods:
        yield "No move is made."
    if selection.is_whole and plan.redraws_general:
        yield "  all of them at once, now and then: fresh"
    if selection.is_whole and plan.inverses:
        yield f"Inverse lists: {', '.join(inverse.function for inverse in plan.inverses)}"


def _choices(move: Move) -> str:
    """Its flags and enumerations, whatever its kind."""
    choices = []
    for field in fields(move):
        value, name = getattr(move, field.name), field.name.removeprefix("is_").replace("_", " ")
        if value is True:
            choices.append(name)
        elif isinstance(value, enum.Enum):
            choices.append(f"{name} {value.name.lower()}")
    choices += [f"thinned by {move.thinned_by}"] * bool(move.thinned_by)
    return f" ({', '.join(choices)})" * bool(choices)


def filter_plan_text(plan: FilterPlan, selection: Selection) -> str:
    lines = ["Engine: pf", f"{len(plan.steps):,} steps, up to timestep {plan.timeline.end:,}. A particle keeps:"]
    for name in (name for name in plan.kept if name in selection):
        if slots := plan.slots.get(name):
            lines.append(f"  {name}: {slots.count} in its row from slot {slots.first}, as a ring of {slots.ring}")
        else:
            lines.append(f"  {name}: in its hash table")
    return "\n".join(lines)
