"""The model as a contingent Bayesian network, in Graphviz's DOT language."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from ..names import short_name
from ..typecheck import typed
from .contingency import Condition, Parents, Tracer, merged, parameter_name

_LONGEST_TEXT, _MOST_ALTERNATIVES, _MOST_TESTS = 60, 3, 4
_HEADING = """// A model's variables, from blogllvm (format 1). A dashed edge is there only when its label holds.
digraph model {
  graph [fontname="Helvetica", fontsize=10, labeljust=r, labelloc=b, color="#999999", fontcolor="#666666"];
  node [fontname="Helvetica", fontsize=12, fillcolor="#d9d9d9"];
  edge [fontname="Helvetica", fontsize=10, fontcolor="#1f5fa8"];"""


@dataclass
class _Node:
    label: str
    parents: Parents
    plate: tuple[str, ...] = ()  # the types of its parameters
    shape: str = "ellipse"
    is_observed: bool = False
    is_queried: bool = False


def dot_text(model: typed.Model) -> str:
    nodes = _nodes(model)
    ids = {name: f"n{number}" for number, name in enumerate(nodes)}
    plates: dict[tuple[str, ...], list[str]] = {}
    for name, node in nodes.items():
        marks = ", style=filled" * node.is_observed + ", peripheries=2" * node.is_queried
        plates.setdefault(node.plate, []).append(
            f"{ids[name]} [label={_label(node.label)}, shape={node.shape}{marks}];"
        )
    lines = [_HEADING, *(f"  {line}" for line in plates.pop((), ()))]
    for number, (types, members) in enumerate(plates.items()):
        lines += [f"  subgraph cluster_{number} {{", f"    label={_label('each ' + ', '.join(types))}; style=rounded;"]
        lines += [*(f"    {line}" for line in members), "  }"]
    for name, node in nodes.items():
        lines += (f"  {ids[parent]} -> {ids[name]}{_edge(when)};" for parent, when in node.parents.items())
    return "\n".join([*lines, "}"])


def _nodes(model: typed.Model) -> dict[str, _Node]:
    tracer, nodes = Tracer(model), dict[str, _Node]()
    for number in model.number_statements:
        origins = [
            f"{short_name(origin)} = {each.name}"
            for origin, each in zip(number.origins, number.parameters, strict=True)
        ]
        parents = merged([*(tracer.counts(each.type) for each in number.parameters), tracer.parents(number.body)])
        plate = tuple(each.type.name for each in number.parameters)
        nodes[number.name] = _Node(_applied(f"#{number.generates}", origins), parents, plate, "box")
    for name, function in model.functions.items():
        if isinstance(function, typed.RandomFunction):
            label = _applied(short_name(name), [each.name for each in function.parameters])
            nodes[name] = _Node(label, tracer.parents(function.body), tuple(p.type.name for p in function.parameters))
        elif isinstance(function, typed.OriginFunction):
            label, setters = _applied(short_name(name), [parameter_name(model, function, 0)]), model.number_statements
            parents = {each.name: [()] for each in setters if name in each.origins}
            nodes[name] = _Node(label, parents, (function.subject.name,), "hexagon")
    for name in (values.function for values in model.data.bound.values if values.function in nodes):
        nodes[name].is_observed = True
    for query in model.queries:
        if isinstance(query.subject, typed.Apply) and query.subject.function in nodes:
            nodes[query.subject.function].is_queried = True
    # Many statements of one shape share a node.
    alike: dict[tuple[str, ...], list[tuple[str, Parents]]] = {}
    for text, parents in _other_evidence(model, tracer, nodes):
        alike.setdefault(tuple(parents), []).append((text, parents))
    for position, ((text, parents), *more) in enumerate(alike.values()):
        label = _shortened(text) + f"\nand {len(more):,} like it" * bool(more)
        every = merged([parents, *(each for _, each in more)])
        nodes[f"obs.{position}"] = _Node(label, every, shape="note", is_observed=True)
    return nodes


def _other_evidence(model: typed.Model, tracer: Tracer, nodes: dict[str, _Node]) -> Iterator[tuple[str, Parents]]:
    """Mark the functions that are observed themselves, and give the rest."""
    for each in model.evidence:
        subject, parents = each.subject, merged([tracer.parents(each.subject), tracer.parents(each.value)])
        if isinstance(subject, typed.Apply) and list(parents) == [subject.function]:
            nodes[subject.function].is_observed = True
        elif parents:
            yield " ".join(each.span.text.split()), parents
    for named in model.set_evidence:
        if parents := tracer.parents(named.members):
            text = " ".join(named.span.text.split())
            yield text if text.startswith("obs") else f"the data's set of {named.members.type}", parents


def _applied(name: str, arguments: list[str]) -> str:
    return name + f"({', '.join(arguments)})" * bool(arguments)


def _edge(conditions: list[Condition]) -> str:
    if () in conditions:
        return ""
    shown = [
        ",\n".join([*map(_shortened, tests[:_MOST_TESTS]), *["..."] * (len(tests) > _MOST_TESTS)])
        for tests in conditions[:_MOST_ALTERNATIVES]
    ]
    label = "\nor ".join(shown + ["..."] * (len(conditions) > _MOST_ALTERNATIVES))
    return f" [style=dashed, label={_label(label, margin='  ')}]"


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 3] + "..."


def _label(text: str, margin: str = "") -> str:
    """Graphviz reads escapes and HTML's entities even in a plain string."""

    def escaped(line: str) -> str:
        visible = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)
        return margin + visible.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + margin

    return '"' + "\\n".join(map(escaped, text.split("\n"))) + '"'
