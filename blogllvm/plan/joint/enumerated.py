"""Draw a few tied variables at once, by weighing each of their joint states as the chain runs."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from blogllvm_rt.varying import nominal

from ...analysis import Facts
from ...analysis.blanket import Change, joint_blanket
from ...analysis.joint.ties import Member, is_determined, is_free_and_discrete, is_steep, states_of, tied_by
from ...analysis.sites import Reference
from ...options import Options
from ..moves import Derived, Move
from .coverage import drawn_together, shares_a_constraint
from .summed import summed_moves

_MOST_STATES = 64
_MOST_FAMILY_STATES = 256  # a whole family is weighed once a sweep, and not once for each variable


@dataclass(frozen=True, eq=False)
class Block(Derived):
    """A Gibbs step on the members, at the arguments of each variable of the first; or if `is_whole`, at zeros."""

    members: tuple[Member, ...]
    is_whole: bool


def with_blocks(facts: Facts, moves: list[Move], options: Options) -> list[Move]:
    together = [] if options.every_move else drawn_together(moves)
    names = facts.held_families
    drawn = {name for group in together for name in group}
    if all(name in drawn or not is_free_and_discrete(facts, name) for name in names) and len(together) <= 1:
        return moves
    blocks: list[Block] = []
    for members in _merged(facts, [tied for name in names for tied in _ties(facts, name, options)]):
        if not any(group.issuperset(member.family for member in members) for group in together):
            blocks.append(_block(facts, members, [member.change for member in members], blocks, is_whole=False))
    for name in (name for name in names if name not in drawn):
        if (members := _all_variables(facts, name)) and shares_a_constraint(facts, name, options):
            change = Change(name, Reference.VARIABLE, (None,) * len(members[0].offsets))
            blocks.append(_block(facts, members, [change], blocks, is_whole=True))
    return [*moves, *blocks, *summed_moves(facts, moves, options)]


def _block(
    facts: Facts, members: Sequence[Member], changes: Sequence[Change], others: Sequence[Block], *, is_whole: bool
) -> Block:
    subjects = tuple(dict.fromkeys(member.family for member in members))
    number = sum(other.subjects[0] == subjects[0] for other in others)
    description = (
        f"Draws {len(members)} tied variables of {' and '.join(subjects)} at once, from all their joint values."
    )
    return Block(
        f"block.{subjects[0]}.tied{f'.{number + 1}' if number else ''}", tuple(members), is_whole,
        steps=joint_blanket(facts, changes), subjects=subjects, description=description, turn=0,
    )  # fmt: skip


def _ties(facts: Facts, name: str, options: Options) -> Iterator[list[Member]]:
    """A determined variable that is latent ties nothing: it follows its parents."""
    if is_determined(facts, name) and not facts.layouts[name].observed:
        return
    for tied in tied_by(facts, name):
        members = [member for member in tied if not is_determined(facts, member.family)]
        if len(members) > 1 and (options.every_move or is_steep(facts, name)):
            yield [_shifted(member, members[0].offsets) for member in members]


def _shifted(member: Member, origin: Sequence[int]) -> Member:
    return Member(member.family, tuple(offset - zero for offset, zero in zip(member.offsets, origin, strict=True)))


def _merged(facts: Facts, ties: list[list[Member]]) -> list[list[Member]]:
    """Ties that overlap make one block while it is small. Where one is too large, its first member pairs with each."""

    def fits(members: Sequence[Member]) -> bool:
        return states_of(facts, (member.family for member in members)) <= _MOST_STATES

    blocks: list[list[Member]] = []
    for whole in ties:
        for tied in filter(
            fits, [whole] if fits(whole) or len(whole) > 4 else ([whole[0], other] for other in whole[1:])
        ):
            union = tied
            for block in [block for block in blocks if set(block) & set(tied)]:
                if fits(larger := list(dict.fromkeys([*block, *union]))):
                    union = larger
                    blocks.remove(block)
            blocks.append(union)
    return blocks


def _all_variables(facts: Facts, name: str) -> list[Member]:
    """Those of a family that is small enough to be one block."""
    layout = facts.layouts[name]
    count = nominal(layout.fixed_size)
    if layout.growing is not None or not 1 < count <= _MOST_FAMILY_STATES.bit_length():
        return []
    if not is_free_and_discrete(facts, name) or states_of(facts, [name] * count) > _MOST_FAMILY_STATES:
        return []
    arguments = (range(dimension.low, dimension.low + (dimension.size or 0)) for dimension in layout.dimensions)
    return [Member(name, each) for each in itertools.product(*arguments)]
