"""Draw a discrete variable with its many tied children summed out, and then draw those."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...analysis import Facts
from ...analysis.blanket import Among, Exactly, Selector, Step, joint_blanket
from ...analysis.joint.ties import Member, is_free_and_discrete, is_steep, states_of
from ...options import Options
from ..moves import Derived, Move
from .coverage import drawn_together

_MOST_STATES = 256  # of the variable and one child together
_MOST_STEPS = 16  # each is code


@dataclass(frozen=True)
class Branch:
    """Children that are independent given the variable."""

    children: Step
    factors: tuple[Step, ...]  # of one child, its own among them


@dataclass(frozen=True, eq=False)
class Summed(Derived):
    """A Gibbs step on each variable of the first subject together with its branches."""

    branches: tuple[Branch, ...]
    rest: tuple[Step, ...]  # the variable's own factor and those of its other children


def summed_moves(facts: Facts, moves: Sequence[Move], options: Options) -> Iterator[Summed]:
    together = [] if options.every_move else drawn_together(moves)
    for name in (name for name in facts.held_families if is_free_and_discrete(facts, name)):
        children = facts.readers(name)
        tied = [
            child
            for child in children
            if child != name
            and is_free_and_discrete(facts, child)
            and states_of(facts, [name, child]) <= _MOST_STATES
            and not any(group >= {name, child} for group in together)
            and (options.every_move or (facts.layouts[child].dimensions and is_steep(facts, child)))
        ]
        if tied and (move := _summed(facts, name, tied, options)):
            yield move


def _summed(facts: Facts, name: str, tied: Sequence[str], options: Options) -> Summed | None:
    steps = _factors(facts, name)
    if any(step.follows for step in steps):
        return None
    taken, branches = {step.family for step in steps}, list[Branch]()
    for step in (step for step in steps if step.family in tied):
        factors = _factors(facts, step.family)
        below = {factor.family for factor in factors} - {step.family}
        if _are_independent(facts, step.family, factors) and not below & taken:
            branches.append(Branch(step, factors))
            taken |= below
    picks = (pick for branch in branches for selector in branch.children.selectors for pick in selector)
    is_one_to_many = any(not isinstance(pick, Exactly) for pick in picks)  # else an enumerated block serves
    if not branches or len(taken) > _MOST_STEPS or not (is_one_to_many or options.every_move):
        return None
    summed = [branch.children.family for branch in branches]
    return Summed(
        f"block.{name}.summed", tuple(branches), tuple(step for step in steps if step.family not in summed),
        steps=(*steps, *(factor for branch in branches for factor in branch.factors)), subjects=(name, *summed), turn=0,
        description=f"Draws {name} with its children in {' and '.join(summed)} summed out, and then draws those.",
    )  # fmt: skip


def _factors(facts: Facts, name: str) -> tuple[Step, ...]:
    return joint_blanket(facts, [Member(name, (0,) * len(facts.layouts[name].dimensions)).change])


def _are_independent(facts: Facts, name: str, factors: Sequence[Step]) -> bool:
    """Whether no factor weighs two of the family's variables: each tells all the arguments of the one that it has."""
    arguments = set(range(len(facts.layouts[name].dimensions)))
    return all(not s.follows and len(s.selectors) == 1 and _told_by(s.selectors[0]) == arguments for s in factors)


def _told_by(selector: Selector) -> set[int]:
    told = set()
    for pick in selector:
        while isinstance(pick, Among):
            pick = pick.values
        if pick is not None:
            told.add(pick.argument)
    return told
