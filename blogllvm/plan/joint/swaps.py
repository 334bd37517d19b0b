"""Where one factor constrains many variables, change a few of them at once, picked at random."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from blogllvm_rt.varying import nominal

from ...analysis import Facts
from ...analysis.blanket import Change, Exactly, Step, blanket, joint_blanket
from ...analysis.joint.ties import is_determined, is_free_and_discrete, is_steep, states_of, tied_by
from ...analysis.sites import Reaction, Reference
from ...analysis.totals import running_totals
from ...library.types import INTEGER
from ...options import Options
from ..moves import Derived, Move
from .coverage import drawn_together, shares_a_constraint
from .enumerated import Block

REDRAWN = 3  # two can keep a count or a parity, but only more can trade unlike weights
_MOST_POOLED_STATES = 256  # a proposal is uniform over them


@dataclass(frozen=True, eq=False)
class Swap(Derived):
    """Exchanges the values of two variables of a family. The selectors take the arguments of one, then the other's."""

    transfers: bool  # half of the tries pass an amount from one Integer to the other instead
    pairs: int  # 2 for the rows of a rectangle in a family of two arguments, which keeps the sums along both


@dataclass(frozen=True, eq=False)
class Redraw(Derived):
    """Proposes some variables of a family from their own distributions, which cancel and are not among the steps."""


@dataclass(frozen=True, eq=False)
class Reshuffle(Derived):
    """Exchanges the values of two single variables among its subjects, or gives some of them any values."""


def with_swaps(facts: Facts, moves: list[Move], options: Options) -> list[Move]:
    blocks = [move for move in moves if isinstance(move, Block)]
    together = [
        *drawn_together(moves),
        *(frozenset(b.subjects) for b in blocks if b.is_whole or not b.members[0].offsets),
    ]
    together = [] if options.every_move else together
    drawn = {name for group in together for name in group}
    swaps: list[Move] = []
    pools: list[frozenset[str]] = []
    for name in facts.held_families:
        layout = facts.layouts[name]
        has_several = layout.growing is not None or nominal(layout.fixed_size) > 1
        if has_several and name not in drawn and is_free_and_discrete(facts, name):
            swaps += _family_moves(facts, name, options) if shares_a_constraint(facts, name, options) else ()
        for pool in _pools(facts, name):
            is_new = not any(group.issuperset(pool) for group in (*together, *pools))
            if is_new and (options.every_move or is_steep(facts, name)):
                pools.append(frozenset(pool))
                swaps.append(_reshuffle(facts, pool, len(pools)))
    return [*moves, *swaps]


def _changes(facts: Facts, name: str, count: int) -> list[Change]:
    width = len(facts.layouts[name].dimensions)
    return [Change(name, Reference.VARIABLE, tuple(Exactly(k * width + i) for i in range(width))) for k in range(count)]


def _family_moves(facts: Facts, name: str, options: Options) -> Iterator[Move]:
    family, layout = facts.model.families[name], facts.layouts[name]
    alone = blanket(facts, _changes(facts, name, 1)[0], Reaction.MIXED)
    is_by_object = len(family.parameters) == 1 and not layout.recursion
    totals = running_totals(facts, family.parameters[0].type, name, alone) if is_by_object else ()
    transfers = family.type == INTEGER and facts.ranges.families[name].size > 2
    description = f"Exchanges the values of two variables{', or passes an amount between them' * transfers}."
    yield Swap(
        f"swap.{name}", transfers, 1, steps=joint_blanket(facts, _changes(facts, name, 2)), totals=totals,
        subjects=(name,), description=description, turn=0,
    )  # fmt: skip
    lines = {selector for step in alone for selector in step.selectors}
    if len(layout.dimensions) == 2 and (options.every_move or lines >= {(Exactly(0),), (Exactly(1),)}):
        yield Swap(
            f"swap.{name}.rectangle", transfers, 2, steps=joint_blanket(facts, _changes(facts, name, 4)),
            subjects=(name,), turn=0,
            description="Changes the four corners of a rectangle at once, which can keep every row's and column's sum.",
        )  # fmt: skip
    if not layout.recursion:
        steps: tuple[Step, ...] = tuple(
            s for s in joint_blanket(facts, _changes(facts, name, REDRAWN)) if s.family != name
        )
        yield Redraw(
            f"swap.{name}.redraw", steps=steps, totals=totals, subjects=(name,), turn=0,
            description="Proposes new values for three variables at once, from their distributions.",
        )  # fmt: skip


def _pools(facts: Facts, name: str) -> Iterator[list[str]]:
    """The single variables that an observed family weighs together."""
    for tied in tied_by(facts, name) if facts.layouts[name].observed else ():
        singles = (member.family for member in tied if not member.offsets)
        pool = [
            one for one in singles if not is_determined(facts, one) and states_of(facts, [one]) <= _MOST_POOLED_STATES
        ]
        if len(pool) >= REDRAWN:
            yield pool


def _reshuffle(facts: Facts, pool: list[str], number: int) -> Reshuffle:
    return Reshuffle(
        f"swap.{pool[0]}{f'.{number}' if number > 1 else ''}", subjects=tuple(pool), turn=0,
        steps=joint_blanket(facts, [Change(name, Reference.VARIABLE, ()) for name in pool]),
        description=f"Changes two or three at once of the {len(pool)} variables that one observation constrains.",
    )  # fmt: skip
