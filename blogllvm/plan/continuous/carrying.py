"""A step of a location or scale that carries its latent members along, each at its own standardised distance.

Members that the data say little about would otherwise pin it: a small scale keeps them close, and they keep it small.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...analysis import Facts
from ...analysis.continuous.coupling import LOCATION_AND_SCALE
from ...analysis.sites import Reaction
from ...core.terms import Draw, Leaf
from ...core.traversal import tails
from ..moves import Derived, Move
from .reach import is_few, listed, smooth_moves, whole_steps

_MOST_STEPS = 16  # each is code


@dataclass(frozen=True, eq=False)
class Carrying(Derived):
    """The first step is the family that moves. Followers that are not determined are carried."""


def standard_form(facts: Facts, name: str) -> Draw | None:
    """One of the family's leaves, if they all have the same distribution, with a location and a scale."""
    leaves = [end for end in tails(facts.model.families[name].body) if isinstance(end, Leaf)]
    draws = [end for end in leaves if isinstance(end, Draw) and end.distribution.name in LOCATION_AND_SCALE]
    is_uniform = len(draws) == len(leaves) and len({draw.distribution.name for draw in draws}) == 1
    return draws[0] if is_uniform else None


def carrying_moves(
    facts: Facts, sweep: Sequence[Move], exact: Sequence[Derived], *, every_move: bool
) -> Iterator[Carrying]:
    """A location in one of the `exact` blocks already moves with its members."""
    served = {name for move in exact for name in move.subjects}
    singly = smooth_moves(facts, sweep)
    standard = {name for name in singly if standard_form(facts, name)}
    crowds = {name for name in standard if facts.layouts[name].dimensions and not facts.layouts[name].observed}
    for name in singly if crowds or every_move else ():
        if not is_few(facts, name) or name in served:
            continue
        steps = whole_steps(facts, [name], standard.__contains__)
        carried = [step.family for step in steps if step.follows and step.family in standard]
        is_valid = all(step.follows or step.reaction > Reaction.MIXED for step in steps[1:])
        if is_valid and len(steps) <= _MOST_STEPS and (carried if every_move else crowds.intersection(carried)):
            yield Carrying(
                f"direction.{name}.carrying",
                steps=steps,
                subjects=(name,),
                description=f"proposes a step that shifts and stretches {listed(carried)} along with it.",
            )
