"""Which families and populations depend on which."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from ..core.model import Model
from ..core.terms import Aggregate, Choice, Origin, Read, Term
from .switching import generated
from .trees import subterms

Graph = Mapping[str, Sequence[str]]


def population(type_name: str) -> str:
    """The name, beside those of the families, that stands for a type's generated objects."""
    return f"{{{type_name}}}"


def population_type(name: str) -> str | None:
    return name[1:-1] if name.startswith("{") else None


def references(model: Model, term: Term) -> list[str]:
    found: dict[str, None] = {}
    for inner in subterms(term):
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


def ancestors(graph: Graph, roots: Iterable[str]) -> set[str]:
    """The roots and all that they depend on."""
    found, pending = set(), list(roots)
    while pending:
        name = pending.pop()
        if name not in found:
            found.add(name)
            pending += graph[name]
    return found


def ordered_groups(graph: Graph) -> list[list[str]]:
    """The strongly connected components, parents first, by Kosaraju's two passes."""
    children: dict[str, list[str]] = {name: [] for name in graph}
    for name, above in graph.items():
        for parent in above:
            children[parent].append(name)
    finished, seen = [], set()
    for root in reversed(list(graph)):
        path = [] if root in seen else [(root, iter(children[root]))]
        seen.add(root)
        while path:
            following = next((child for child in path[-1][1] if child not in seen), None)
            if following is None:
                finished.append(path.pop()[0])
            else:
                seen.add(following)
                path.append((following, iter(children[following])))
    groups = []
    for root in reversed(finished):
        group, pending = [], [root]
        while pending:
            name = pending.pop()
            if name in seen:
                seen.remove(name)
                group.append(name)
                pending += graph[name]
        if group:
            groups.append(group)
    return groups


def connected(graph: Graph) -> list[list[str]]:
    """The parts of the graph that no edge joins."""
    both_ways = {name: list(above) for name, above in graph.items()}
    for name, above in graph.items():
        for parent in above:
            both_ways[parent].append(name)
    return ordered_groups(both_ways)
