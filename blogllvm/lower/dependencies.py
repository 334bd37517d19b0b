"""Which definitions refer to which, and the cycles among them that no world can escape."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ..core.graphs import Graph, components, is_cyclic
from ..core.model import Family, FixedFunction
from ..core.terms import Aggregate, Call, Case, Categorical, Choice, If, Multiset, Read, Term
from ..core.traversal import children, ends, walk
from ..library.types import Kind, Type
from .knowledge import Knowledge

# The nodes are families, fixed functions and types. A set over a type depends on the type, and so on its objects.


def type_node(type_: Type) -> str:
    return f"type {type_}"


def type_graph(known: Knowledge) -> Graph:
    return {
        type_node(type_): [
            *(statement.name for statement in statements),
            *(type_node(p.type) for s in statements for p in s.parameters if p.type.kind is Kind.OBJECT),
        ]
        for type_, statements in known.statements.items()
    }


def references(*terms: Term) -> list[str]:
    found: dict[str, None] = {}
    for node in walk(*terms):
        if isinstance(node, Read):
            found[node.family] = None
        elif isinstance(node, Call):
            found[node.function] = None
        elif isinstance(node, Aggregate | Choice):
            types = [binder.local.type for binder in node.members.binders]
            found |= {type_node(type_): None for type_ in types if type_.kind is Kind.OBJECT}
    return list(found)


def report_certain_cycles(known: Knowledge, definitions: Mapping[str, Family | FixedFunction]) -> None:
    """An error for each cycle whose every step is taken on every path. It loops or descends for ever."""
    graph = {
        name: sorted(_certain(known, definition.body) & definitions.keys()) for name, definition in definitions.items()
    }
    for component in components(graph):
        if is_cyclic(component, graph):
            start = min(component, key=lambda name: definitions[name].span.start)
            path = [_spoken(definitions[name]) for name in _shortest_cycle(graph, start)]
            shown = path if len(path) <= 12 else [*path[:8], "...", *path[-3:]]
            hint = "remove one of these dependencies, or put it under a condition that ends the chain"
            known.error(f"`{path[0]}` always depends on itself: {' -> '.join(shown)}", definitions[start].span, hint)


def _spoken(definition: Family | FixedFunction) -> str:
    return f"the names on line {definition.span.line}" if definition.name.startswith("names.") else definition.name


def _shortest_cycle(graph: Graph, start: str) -> list[str]:
    came_from: dict[str, str] = {}
    queue = [start]
    for node in queue:
        for successor in graph[node]:
            if successor not in came_from:
                came_from[successor] = node
                queue.append(successor)
    path = [start, came_from[start]]
    while path[-1] != start:
        path.append(came_from[path[-1]])
    return path[::-1]


def _certain(known: Knowledge, term: Term) -> set[str]:
    """The families and functions that every evaluation of the term consults."""

    def of_all(terms: Iterable[Term]) -> set[str]:
        return set().union(*[_certain(known, item) for item in terms])

    def of_each(terms: Iterable[Term]) -> set[str]:
        return set.intersection(*[_certain(known, item) for item in terms])

    match term:
        case Read(_, name, arguments) | Call(_, name, arguments):
            return of_all(arguments) | (set() if known.any_may_be_null(arguments) else {name})
        case If():
            first = _certain(known, term.arms[0][0])
            if known.any_may_be_null(condition for condition, _ in term.arms):
                return first
            return first | of_each([term.otherwise, *(value for _, value in term.arms)])
        case Case():
            rest = [] if known.covers(term.keys, len(term.arms)) else [term.otherwise]
            return of_all(term.keys) | of_each([*rest, *(value for _, value in term.arms)])
        case Categorical():
            return of_all(term.weights)
        case Aggregate() | Choice():
            stops_early = isinstance(term, Aggregate) and term.kind == "any"
            return of_all(ends(term.members.binders[0])) | (set() if stops_early else _counted(known, term.members))
    return of_all(children(term))


def _counted(known: Knowledge, members: Multiset) -> set[str]:
    binder = members.binders[0]
    statements = [] if binder.origins else known.statements.get(binder.local.type, [])
    return {statement.name for statement in statements if not statement.origins}
