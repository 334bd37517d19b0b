"""Which families and populations depend on which."""

from __future__ import annotations

from ..core.model import Model
from ..core.terms import Aggregate, Choice, Origin, Read, Term
from ..core.traversal import walk
from ..library.types import Kind, Type


def generated(model: Model, type: Type) -> bool:
    return type.kind is Kind.OBJECT and bool(model.types[type.name].statements)


def population(type_name: str) -> str:
    """The name, beside those of the families, that stands for a type's generated objects."""
    return f"{{{type_name}}}"


def population_type(name: str) -> str | None:
    return name[1:-1] if name.startswith("{") else None


def references(model: Model, term: Term) -> list[str]:
    found: dict[str, None] = {}
    for inner in walk(term):
        if isinstance(inner, Read):
            found[inner.family] = None
        elif isinstance(inner, Origin) and generated(model, inner.subject.type):
            found[population(inner.subject.type.name)] = None
        elif isinstance(inner, Aggregate | Choice):
            types = (binder.local.type for binder in inner.members.binders)
            found.update({population(type.name): None for type in types if generated(model, type)})
    return list(found)


def parents(model: Model) -> dict[str, list[str]]:
    graph = {name: references(model, family.body) for name, family in model.families.items()}
    for name, declared in model.types.items():
        if declared.statements:
            origins = (local.type for s in declared.statements for local in model.families[s].parameters)
            sources = {population(type.name): None for type in origins if generated(model, type)}
            graph[population(name)] = [*declared.statements, *sources]
    return graph
