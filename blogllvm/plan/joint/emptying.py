"""A jump between a world with no objects of a type and one with a few.

Where null choices can explain the evidence and one object cannot, births and deaths never connect the two.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from blogllvm_rt.varying import nominal

from ...analysis import Facts
from ...analysis.blanket import Step, attributes
from ...analysis.dependencies import population
from ...analysis.intervals import ONLY_NULL
from ...core.model import Role
from ...core.terms import Choice, Draw, Op, Read, Term
from ...core.traversal import children, walk
from ...library.operations import OPERATIONS
from ...library.types import Type
from ...options import Options
from ..moves import Births, Derived, Move

_MOST_IN_EVERY_SWEEP = 64  # variables to weigh; the more there are, the less likely are both worlds to matter


@dataclass(frozen=True, eq=False)
class Emptying(Derived):
    """The objects, their attributes and the followers among the steps are proposed from their prior."""

    type: Type


def with_emptying(facts: Facts, moves: list[Move], options: Options) -> list[Move]:
    added: list[Move] = []
    for births in (move for move in moves if isinstance(move, Births) and move.wide_steps):
        declared, steps = facts.model.types[births.type.name], births.wide_steps or ()
        own, (statement, *others) = attributes(facts, births.type), declared.statements
        if others or declared.distinct or facts.model.families[statement].origins:
            continue
        if any(facts.model.families[name].role is Role.NUMBER for name in own) or any(s.family in own for s in steps):
            continue
        if facts.ranges.families[statement].low <= 0 and (options.every_move or _can_do_without(facts, steps)):
            size = sum(nominal(facts.layouts[step.family].fixed_size) for step in steps)
            move = Emptying(
                f"fresh.{births.type.name}.empty", births.type, steps=steps, is_rare=size > _MOST_IN_EVERY_SWEEP,
                subjects=(population(births.type.name),), turn=2,
                description="Proposes to remove all the objects, or where there are none, to draw some from the prior.",
            )  # fmt: skip
            added.append(move)
    return [*moves, *added]


def _can_do_without(facts: Facts, steps: tuple[Step, ...]) -> bool:
    """Whether something chooses among the objects, and all that is observed can have a value if it finds none."""
    families = [facts.model.families[step.family] for step in steps]
    choosers = {family.name for family in families if isinstance(family.body, Choice)}
    for family in (family for family in families if family.observations):
        if _is_null_with(family.body, choosers):
            return False
        nulls = [term for term in walk(family.body) if isinstance(term, Read) and _is_null_with(term, choosers)]
        bounds = [*(facts.ranges.of_type(local.type) for local in family.parameters), *[ONLY_NULL] * len(nulls)]
        known: list[Any] = [*family.parameters, *nulls]
        if not facts.ranges.explore(family.body, known, bounds).value.has_values:
            return False
    return bool(choosers)


def _is_null_with(term: Term, choosers: set[str]) -> bool:
    if isinstance(term, Read) and term.family in choosers:
        return True
    is_strict = isinstance(term, Read | Draw) or (isinstance(term, Op) and OPERATIONS[term.name].strict)
    return is_strict and any(_is_null_with(child, choosers) for child in children(term))
