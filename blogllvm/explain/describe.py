"""Put a plan into words."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ..analysis import Facts
from ..analysis.blanket import Among, Exactly, Pick, Step
from ..analysis.dependencies import population, population_type
from ..analysis.measures import has_finite_domain
from ..analysis.sites import Reference, Site
from ..core.model import Role
from ..core.terms import Origin
from ..plan import Births, Conjugate, ConjugateMatrix, Derived, Fresh, Idle, Method, OriginMove, Plan, Tabulated, Update
from .report import Child, Entry, Explanation, Move, Switch
from .subjects import defining_family, subjects, title

_VALUE_MOVES = {
    Method.GIBBS: "weighs each of its values, and draws one (Gibbs).",
    Method.PRIOR: "proposes a value given its parents, and accepts or rejects it (Metropolis-Hastings).",
    Method.SLICE: "draws from a slice of its distribution given the rest, with a width tuned in warm-up.",
    Method.WALK: "proposes a random step of a size tuned in warm-up, and accepts or rejects it.",
}
_ORIGIN_MOVES = {
    Method.GIBBS: "weighs each origin that an object could have, and draws one (Gibbs).",
    Method.PRIOR: "proposes another origin for an object, and accepts or rejects it (Metropolis-Hastings).",
}
_BIRTHS = "proposes the birth of an object, or the death of one that nothing refers to."
_FRESH = "now and then proposes new values for it and all that it is connected to, from their prior."
_DEEP = " It runs now and then, and redraws every latent descendant."
_WIDE = " Children that could hold it back are redrawn with it."
_ACROSS = "Gibbs steps move away from the current value where they can (across)."
_RECORDED = "through the edges recorded when it was evaluated"


def explain(plan: Plan) -> Explanation:
    facts = plan.facts
    entries = (_entry(plan, name) for name in subjects(facts.model) if name not in facts.pinned)
    has_gibbs = any(isinstance(move, Update | OriginMove) and move.method is Method.GIBBS for move in plan.sweep)
    notes = (_ACROSS,) if has_gibbs and plan.steps_across else ()
    return Explanation(plan.engine, tuple(sorted(entries, key=lambda entry: entry.line)), notes)


def _entry(plan: Plan, name: str) -> Entry:
    facts, type_name = plan.facts, population_type(name)
    family = defining_family(facts.model, name)
    form = "held" if name in facts.held else "general" if name in facts.general else "query"
    return Entry(
        title(facts.model, name),
        family.span.line,
        form,
        _storage(facts, name),
        type_name is not None or has_finite_domain(family),
        tuple(_switches(facts, name)),
        _leaving(facts, name),
        tuple(_held_moves(plan, name) if form == "held" else _general_moves(plan, name)),
    )


def _storage(facts: Facts, name: str) -> str:
    if name in facts.general:
        return f"Instantiated on demand, in the general form, because {facts.general[name]}."
    if name not in facts.held:
        is_asked = name in facts.forward or name in facts.on_demand
        return "No evidence depends on it. " + ("It is drawn for queries alone." if is_asked else "It is never drawn.")
    if (type_name := population_type(name)) is not None:
        return "The evidence names them all." if facts.model.types[type_name].pinned else "Held in a list that grows."
    layout = facts.layouts[name]
    observed = f" {layout.observed:,} observed." if layout.observed else ""
    if layout.growing is not None:
        return f"Held in a column, for every {layout.dimensions[layout.growing].type} that exists.{observed}"
    if not layout.dimensions:
        return "Observed." if observed else "Held as a single value."
    return f"Held in a column of {layout.fixed_size:,}.{observed}"


def _parent(site: Site) -> str:
    if isinstance(site.term, Origin):
        return site.term.function
    return site.parent if site.kind is Reference.VARIABLE else f"the set of {site.parent}"


def _contingent(sites: tuple[Site, ...], site: Site) -> Iterator[Site]:
    return (sites[number] for number in site.contingent if sites[number].term is not site.term)


def _switches(facts: Facts, name: str) -> Iterator[Switch]:
    sites, found = facts.sites.get(name, ()), dict[str, list[str]]()
    for site in sites:
        contingent = [_parent(other) for other in _contingent(sites, site) if other.term != site.term]
        if site.switches or contingent:
            found.setdefault(_parent(site), []).extend(contingent)
    return (Switch(parent, tuple(dict.fromkeys(contingent))) for parent, contingent in found.items())


def _leaving(facts: Facts, name: str) -> tuple[str, ...]:
    """The variables whose edges are contingent on this one, and their ancestors, where nothing is sure to need them."""
    pending = [
        other.parent
        for child, site in facts.children.get(name, ())
        for other in _contingent(facts.sites[child], site)
        if other.kind is Reference.VARIABLE
    ]
    found: dict[str, None] = {}
    while pending:
        parent = pending.pop(0)
        family = facts.model.families[parent]
        is_anchored = parent in facts.needed or (not family.parameters and (parent == name or family.observations))
        if parent not in found and not is_anchored:
            found[parent] = None
            pending += (site.parent for site in facts.sites[parent] if site.kind is Reference.VARIABLE)
    return tuple(found)


def _held_moves(plan: Plan, name: str) -> Iterator[Move]:
    for move in plan.sweep:
        if isinstance(move, Update) and move.family == name:
            lanes = " Many of them move at once, in vector lanes." * move.in_lanes
            lanes += " First, objects are born and die with these choices summed out." * move.with_births
            yield Move(
                move.name,
                _VALUE_MOVES[move.method] + (_DEEP if move.is_rare else _WIDE * move.wide) + lanes,
                children_of(plan.facts, move.steps),
            )
        elif isinstance(move, Conjugate | ConjugateMatrix) and move.family == name:
            role = (move.conjugacy.pairing if isinstance(move, Conjugate) else move.conjugacy.part).name.lower()
            description = (
                f"draws from its exact distribution given the rest, as the {role} of its children (conjugate)."
            )
            if isinstance(move, ConjugateMatrix) and move.in_one_pass and name in move.conjugacy.bodies:
                description += " All its variables are drawn at once, along the chain."
            children = children_of(plan.facts, move.steps)
            in_one_pass = tuple(replace(child, found="in one pass over them all") for child in children)
            yield Move(move.name, description, in_one_pass if move.in_one_pass else children)
        elif isinstance(move, Tabulated) and any(draw.family == name for draw in move.draws):
            company = f", together with {len(move.draws) - 1} more" * (len(move.draws) > 1)
            exactness = " Each draw is exact and independent." * move.is_exact
            yield Move(
                move.name, f"draws it from a table of its distribution given the rest{company} (Gibbs).{exactness}"
            )
        elif isinstance(move, OriginMove) and population(move.type.name) == name:
            yield Move(move.name, _ORIGIN_MOVES[move.method] + _WIDE * move.wide, children_of(plan.facts, move.steps))
        elif isinstance(move, Derived) and name in move.subjects:
            yield Move(move.name, move.description, children_of(plan.facts, move.steps))
        elif isinstance(move, Fresh) and any(step.family == name and step.follows for step in move.steps):
            yield Move(move.name, _FRESH)
        elif isinstance(move, Idle) and population(move.type.name) == name:
            yield Move(move.name, "draws how many of the objects nothing has chosen (Gibbs).")
        elif isinstance(move, Births) and population(move.type.name) == name:
            counted = tuple(
                Child(chooser, "all at once, by their number", False) for chooser in (*move.choosers, *move.weighers)
            )
            yield Move(move.name, _BIRTHS, counted + children_of(plan.facts, move.steps))
            if move.wide_steps is not None:
                yield Move(f"{move.name}.wide", _BIRTHS + _WIDE, children_of(plan.facts, move.wide_steps))


def _general_moves(plan: Plan, name: str) -> Iterator[Move]:
    if name not in plan.methods:
        return
    facts, method = plan.facts, plan.methods[name]
    readers = facts.readers(name)
    children = tuple(Child(title(facts.model, child), _RECORDED, False) for child in readers)
    if population_type(name) is not None:
        yield Move(f"general.{method.value}.origin", _ORIGIN_MOVES[method], children)
    elif facts.model.families[name].role is Role.NUMBER:
        yield Move("general.birth", _BIRTHS)
    else:
        yield Move(f"general.{method.value}", _VALUE_MOVES[method], children)


def children_of(facts: Facts, steps: Iterable[Step]) -> tuple[Child, ...]:
    def found(step: Step) -> str:
        if not facts.layouts[step.family].dimensions:
            return "its one variable"
        ways = (" and ".join(_way(pick) for pick in selector if pick) or "all of them" for selector in step.selectors)
        return "; ".join(dict.fromkeys(ways))

    return tuple(Child(title(facts.model, step.family), found(step), step.follows) for step in steps)


def _way(pick: Pick) -> str:
    if isinstance(pick, Among):
        return f"through the inverse list of {pick.inverse.function}"
    return (
        f"at the argument shifted by {pick.offset}"
        if isinstance(pick, Exactly) and pick.offset
        else "at the same argument"
    )
