"""Which functions and types of a simulated world are written as data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..analysis import Facts
from ..analysis.dependencies import population
from ..core.model import Family, Model, Role
from ..core.terms import Read
from ..core.traversal import walk
from ..emit.storage import draws
from ..errors import BlogError, Diagnostic
from ..library.types import MATRIX, Kind, Type
from ..names import short_name
from ..source import Span
from ..worlds.words import suggestion
from .extents import Ends, Extents


@dataclass(frozen=True)
class Choice:
    names: tuple[str, ...]  # of types, origins and random functions
    headers: tuple[str, ...] | None  # if they make one table: those of its arguments
    spans: dict[tuple[str, str], Ends]  # of the Integer origins among them, by type and origin
    warnings: tuple[str, ...]


def choose_data(facts: Facts, extents: Extents, only: Sequence[str]) -> Choice:
    model = facts.model
    types = {name: declared for name, declared in model.types.items() if declared.statements}
    # For each name: the types of its arguments and value, and its place.
    subjects: dict[str, tuple[list[Type], Span]] = {}
    for name, declared in types.items():
        span = model.families[declared.statements[0]].span
        subjects[name] = [declared.type], span
        subjects |= {origin: ([declared.type, target], span) for origin, target in declared.origins.items()}
    families = {name: family for name, family in model.families.items() if family.role is Role.RANDOM}
    subjects |= {name: ([*(p.type for p in f.parameters), f.type], f.span) for name, f in families.items()}
    for name in only:
        if name not in {*subjects, *map(short_name, subjects)}:
            message = f"`{name}` is no random function, origin function, or type with a number statement"
            raise BlogError(Diagnostic(message, hint=suggestion(name, subjects)))
    chosen, warnings = [], []
    for name, (used, span) in subjects.items():
        is_asked = name in only or short_name(name) in only
        if not is_asked and (only or (name in families and not _is_drawn(model, families[name]))):
            continue
        if (obstacle := _obstacle(model, used)) is None:
            chosen += [name, *(type.name for type in used if type.name in types)]
        elif is_asked:
            raise BlogError(Diagnostic(f"`{name}` cannot be written as data: {obstacle}", span))
        else:
            warnings.append(f"{name} is left out: {obstacle}.")
    names = tuple(dict.fromkeys(chosen))
    for name in reversed(names):
        if name in types or (name in families and name not in facts.on_demand):
            _check_range(
                name, extents.lacking(types[name].type if name in types else families[name]), subjects[name][1]
            )
    tables = [name for name in names if population(name) in facts.on_demand]
    spans = {(t, f): ends for t in tables for f, ends in extents.of_origins(types[t].type).items() if f in names}
    headers = _headers(tables, [families[name] for name in names if name in families])
    return Choice(names, headers, spans, tuple(warnings))


def _is_drawn(model: Model, family: Family) -> bool:
    """A Real that a distribution of Integers gives is drawn by a helper."""
    reads = (term.family for term in walk(family.body) if isinstance(term, Read))
    return draws(family) or any(name.startswith(f"{family.name}.") for name in reads)


def _obstacle(model: Model, used: Sequence[Type]) -> str | None:
    if any(type.kind in (Kind.REAL, Kind.MATRIX) for type in used[:-1]):
        return "data cannot give a Real or a matrix as an argument"
    for declared in (model.types[type.name] for type in used if type.kind is Kind.OBJECT):
        if declared.distinct and declared.statements:
            return f"data cannot name objects of {declared.type}, since the model names some"
    return None


def _check_range(name: str, lacking: str | None, span: Span) -> None:
    if lacking is not None:
        hint = f"Give one, as in --over {lacking}=100 (over= in Python), or choose what to write with --only."
        raise BlogError(Diagnostic(f"to simulate `{name}`, `{lacking}` needs a range", span, hint))


def _headers(tables: Sequence[str], families: Sequence[Family]) -> tuple[str, ...] | None:
    kinds = {tuple(local.type.name for local in family.parameters) for family in families} | {(t,) for t in tables}
    is_flat = all(f.type != MATRIX or (f.type.columns == 1 and f.parameters) for f in families)
    if len(kinds) != 1 or not is_flat:
        return None
    return ("name",) if tables else tuple(local.name or local.type.name for local in families[0].parameters)
