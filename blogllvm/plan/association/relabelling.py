"""When two named owners may exchange their members and their attributes all at once."""

from __future__ import annotations

from dataclasses import dataclass

from ...analysis import Facts
from ...analysis.dependencies import generated, population
from ...analysis.measures import is_mixed
from ...core.model import ObjectType, Role
from ...library.types import MATRIX, REAL, Kind, Type
from ...options import Options
from ..moves import Derived, Move, OriginMove
from .guesses import FEW_VALUES


@dataclass(frozen=True, eq=False)
class Relabelling(Derived):
    type: Type  # of the members
    function: str
    exchanged: tuple[tuple[str, int], ...]  # the owners' attributes and counts, and the parameter that takes an owner
    weighed: tuple[str, ...]


def with_relabellings(facts: Facts, moves: list[Move], options: Options) -> list[Move]:
    """Attributes that have come to fit an owner's members keep those from going to another owner."""
    types = dict.fromkeys(move.type for move in moves if isinstance(move, OriginMove) and "swap" not in options.without)
    observed = (declared for declared in (facts.model.types[type.name] for type in types) if declared.pinned)
    found = (_relabelling(facts, declared, function, options) for declared in observed for function in declared.origins)
    return [*moves, *filter(None, found)]


def _relabelling(facts: Facts, declared: ObjectType, function: str, options: Options) -> Relabelling | None:
    owner, families = declared.origins[function], facts.model.families
    known, members = facts.known_origins.get(declared.type.name), population(declared.type.name)
    if owner.kind is not Kind.OBJECT or generated(facts.model, owner) or (known and known.function == function):
        return None
    counts = {s: families[s].origins.index(function) for s in declared.statements if function in families[s].origins}
    readers, attributes = {child for child, _ in facts.children.get(members, ())}, dict[str, int]()
    for name in next(part for part in facts.parts if members in part):
        layout = facts.layouts.get(name)
        if layout and layout.has_latent and not layout.observed and families[name].role is not Role.NUMBER:
            positions = [i for i, dimension in enumerate(layout.dimensions) if dimension.type == owner]
            attributes |= {name: positions[0]} if len(positions) == 1 else {}
    children = {name: {child for child, _ in facts.children.get(name, ())} for name in attributes}
    weighed = readers.union(counts, attributes, *children.values())

    def is_fitted(name: str) -> bool:
        is_fine = families[name].type in (REAL, MATRIX) or facts.ranges.families[name].size > FEW_VALUES
        return (is_fine or options.every_move) and not readers.isdisjoint(children[name])

    if not any(map(is_fitted, attributes)) or any(is_mixed(families[name]) for name in weighed):
        return None
    return Relabelling(
        f"swap.{function}.whole", declared.type, function, tuple((counts | attributes).items()),
        tuple(name for name in facts.held_families if name in weighed), subjects=(members,), turn=2,
        description="lets two owners exchange all their members and their attributes.",
    )  # fmt: skip
