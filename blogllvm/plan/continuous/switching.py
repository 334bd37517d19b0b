"""A jump of a discrete variable with the Gaussians that hold it in place integrated out, and then drawn anew."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from blogllvm_rt.varying import nominal

from ...analysis import Facts
from ...analysis.anchoring import anchors
from ...analysis.blanket import Step
from ...analysis.continuous.linearity import LinearFamilies, is_gaussian
from ...analysis.measures import is_mixed
from ...analysis.trees import is_certain
from ...core.traversal import tails
from ..moves import Derived, Method, Move, Support, Update
from .linear import LinearBlock
from .reach import listed, whole_steps

_MOST_FAMILIES = 16  # each is code
_MOST_VARIABLES = 256  # a jump moves one of them, and weighs them all


@dataclass(frozen=True, eq=False)
class Switching(Derived):
    """The first subject jumps. The steps are all the factors that it or the block is in."""

    update: Update  # lists its values
    block: LinearBlock
    redrawing: tuple[Step, ...]  # the same, where those of the block that are not Gaussian in every world follow


def switching_moves(facts: Facts, sweep: list[Move]) -> list[Switching]:
    return list(islice(_each_move(facts, sweep), _MOST_FAMILIES))


def _each_move(facts: Facts, sweep: list[Move]) -> Iterator[Switching]:
    updates = {move.family: move for move in sweep if isinstance(move, Update) and _has_few_values(facts, move)}
    linear = None
    for name, update in updates.items():
        if nominal(facts.layouts[name].fixed_size) > _MOST_VARIABLES or not (held_by := anchors(facts, name)):
            continue
        linear = linear or LinearFamilies(facts)
        if not (block := linear.block_around(held_by, lambda family: _can_integrate(facts, family))):
            continue
        steps = whole_steps(facts, [name, *block])
        if any(is_mixed(facts.model.families[s.family]) for s in steps if not s.follows and s.family not in block):
            continue  # a mass cannot be weighed against a density
        sometimes = {family for family in block if not all(map(is_gaussian, tails(facts.model.families[family].body)))}
        yield Switching(
            f"collapse.{name}.jump",
            update,
            LinearBlock(f"collapse.{name}.block", steps=whole_steps(facts, block), subjects=block, description=""),
            tuple(replace(step, follows=step.follows or step.family in sometimes) for step in steps),
            steps=steps,
            subjects=(name, *block),
            description=f"proposes another value of {name} with {listed(block)} integrated out, then draws those.",
        )


def _has_few_values(facts: Facts, update: Update) -> bool:
    """The same ones in every world."""
    type = facts.model.families[update.family].type
    is_fixed = update.support is Support.OBJECTS and not facts.model.types[type.name].statements
    return update.method is Method.GIBBS and (is_fixed or update.support is Support.RANGE)


def _can_integrate(facts: Facts, name: str) -> bool:
    """Whether each of its variables is Gaussian, or else certain, as a spike is beside its slab."""
    ends, layout = list(tails(facts.model.families[name].body)), facts.layouts[name]
    can_follow = not (layout.together or layout.observed)
    return all(is_gaussian(end) or (can_follow and is_certain(end)) for end in ends)
