"""Graphs of what refers to what, by name."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

Graph = dict[str, list[str]]


def components(graph: Graph) -> Iterator[list[str]]:
    """The strongly connected components, each after all that it refers to. Tarjan's method, without recursion."""
    lowest: dict[str, float] = {}
    stack: list[str] = []
    for root in graph:
        if root in lowest:
            continue
        lowest[root] = 0
        stack.append(root)
        path = [(root, 0, iter(graph[root]))]
        while path:
            node, place, successors = path[-1]
            for successor in successors:
                if successor not in lowest:
                    lowest[successor] = len(stack)
                    path.append((successor, len(stack), iter(graph[successor])))
                    stack.append(successor)
                    break
                lowest[node] = min(lowest[node], lowest[successor])
            else:
                path.pop()
                if lowest[node] == place:
                    component = stack[place:]
                    del stack[place:]
                    lowest |= dict.fromkeys(component, float("inf"))
                    yield component
                else:
                    lowest[path[-1][0]] = min(lowest[path[-1][0]], lowest[node])


def is_cyclic(component: Sequence[str], graph: Graph) -> bool:
    return len(component) > 1 or component[0] in graph[component[0]]


def ancestors(graph: Graph, roots: Iterable[str]) -> set[str]:
    """The roots and all that they refer to."""
    found, pending = set(), list(roots)
    while pending:
        name = pending.pop()
        if name not in found:
            found.add(name)
            pending += graph[name]
    return found


def connected(graph: Graph) -> Iterator[list[str]]:
    """The parts of the graph that no edge joins."""
    both_ways = {name: list(above) for name, above in graph.items()}
    for name, above in graph.items():
        for parent in above:
            both_ways[parent].append(name)
    return components(both_ways)
