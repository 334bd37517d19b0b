"""Draw a discrete chain whole: sum forward over its steps, and draw backward."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ...analysis import Facts
from ...analysis.blanket import Exactly
from ...analysis.intervals import Range
from ...analysis.joint.slices import Slices, slices_of, span_of
from ...analysis.joint.ties import is_determined, is_steep, states_of, tied_by
from ...analysis.recursions import MOST_CHAIN_STATES, fails_in_some_state, inner_sites
from ...analysis.sites import Reaction
from ...core.model import Family
from ...library.types import INTEGER
from ...options import Options
from ..moves import Derived, Fresh, Move, Update

# A step costs the square of its joint states.
_MOST_COUPLED = 12  # for chains that merely share a factor
_MOST_TIED = 64  # for families that a steep factor ties
_MOST_IN_EVERY_SWEEP = 32  # unless single moves may be stuck


@dataclass(frozen=True, eq=False)
class Chain(Derived):
    """The subjects take the same arguments. The slices' rest is left to a Metropolis-Hastings test."""

    position: int  # of the argument that counts the steps
    slices: Slices
    is_exact: bool  # nothing around it is latent, so each draw is an independent one from the posterior


def with_chains(facts: Facts, moves: list[Move], options: Options) -> list[Move]:
    for members, position in _chains(facts):
        is_tight = any(site.reaction < Reaction.KEPT for _, site in inner_sites(members, facts.sites))
        is_rare = _states(facts, members, position) > _MOST_IN_EVERY_SWEEP and not is_tight
        keeping = slices_of(facts, members, position, Reaction.MIXED)
        wide = slices_of(facts, members, position, Reaction.LOOSE)
        if not keeping.rest and not is_rare and not options.every_move:
            moves = list(_without_needless(facts, moves, members, keeping))
        moves = [
            *moves,
            _chain(facts, members, position, keeping, "", is_rare or (bool(keeping.rest) and not is_tight)),
        ]
        if (is_tight or options.every_move) and wide.rest != keeping.rest:
            moves.append(_chain(facts, members, position, wide, ".wide", is_rare=True))
    exact = exact_families(moves)
    return [m for m in moves if not (isinstance(m, Fresh) and all(s.family in exact for s in m.steps if s.follows))]


def exact_families(moves: Sequence[Move]) -> set[str]:
    """Those that a chain draws from their posterior in every sweep, or computes from its draws."""
    chains = [move for move in moves if isinstance(move, Chain) and move.is_exact]
    return {step.family for chain in chains for step in chain.steps if step.follows or step.family in chain.subjects}


def _is_exact(facts: Facts, members: Sequence[str], position: int, slices: Slices) -> bool:
    steps = (*slices.single, *slices.double)
    own = {*members, *(step.family for step in steps if step.follows)}
    around = {*(step.family for step in steps), *(site.parent for step in steps for site in facts.sites[step.family])}
    line = {Exactly(i) for i in range(len(facts.layouts[members[0]].dimensions)) if i != position}
    is_apart = not line or all(len(step.selectors) == 1 and line.issubset(step.selectors[0]) for step in steps)
    is_known = all(name in facts.layouts and not facts.layouts[name].has_latent for name in around - own)
    return is_apart and is_known and not slices.rest and facts.layouts[members[0]].growing is None


def _chain(facts: Facts, members: Sequence[str], position: int, slices: Slices, suffix: str, is_rare: bool) -> Chain:
    description = f"Draws all the steps of {' and '.join(members)} at once, forward and backward."
    if slices.rest:
        description += f" A Metropolis-Hastings test then allows for {', '.join(step.family for step in slices.rest)}."
    steps = (*slices.single, *slices.double, *slices.rest)
    is_exact = not is_rare and _is_exact(facts, members, position, slices)
    return Chain(
        f"chain.{members[0]}{suffix}", position, slices, is_exact, steps=steps, is_rare=is_rare,
        subjects=tuple(members), description=description, turn=0,
    )  # fmt: skip


def _without_needless(facts: Facts, moves: list[Move], members: Sequence[str], slices: Slices) -> Iterator[Move]:
    """A chain passes over the values at which a tree fails, so single moves stay to report those."""
    families = (facts.model.families[step.family] for step in (*slices.single, *slices.double))
    can_fail = any(fails_in_some_state(facts.ranges, family, _box(facts, family), members) for family in families)
    for move in moves:
        is_own = isinstance(move, Update) and move.family in members and not move.with_births
        if not is_own or any(
            s.follows and s.family not in members and not is_determined(facts, s.family) for s in move.steps
        ):
            yield move
        elif can_fail:
            yield replace(move, is_rare=True)


def _box(facts: Facts, family: Family) -> list[Range]:
    dimensions = facts.layouts[family.name].dimensions
    return [
        Range(d.low, d.low + (d.size or 0) - 1) if d.type == INTEGER else facts.ranges.of_type(d.type)
        for d in dimensions
    ]


def _chains(facts: Facts) -> Iterator[tuple[list[str], int]]:
    """Each discrete recursion, with the families that are best drawn along with it."""
    chain_of: dict[str, tuple[tuple[str, ...], int]] = {}
    for name, layout in facts.layouts.items():
        if layout.recursion and layout.has_latent:
            for group in (layout.together, (name,)):
                latent = tuple(other for other in group if facts.layouts[other].has_latent)
                if latent and _is_chain(facts, latent, layout.recursion[0], MOST_CHAIN_STATES):
                    chain_of[name] = latent, layout.recursion[0]
                    break
    factors = sorted(facts.held_families, key=lambda n: not is_steep(facts, n)) if chain_of else []
    for factor in factors:
        is_tie = is_steep(facts, factor)
        for tied in tied_by(facts, factor):
            names = [member.family for member in tied if is_tie or member.family in chain_of]
            chains = [chain_of[name] for name in names if name in chain_of]
            merged = tuple(dict.fromkeys([*(name for members, _ in chains for name in members), *names]))
            positions = {position for _, position in chains}
            if len(positions) == 1 and _is_chain(
                facts, merged, min(positions), _MOST_TIED if is_tie else _MOST_COUPLED
            ):
                chain_of |= dict.fromkeys(merged, (merged, min(positions)))
    for members, position in dict.fromkeys(chain_of.values()):
        if not all(is_determined(facts, name) for name in members):
            yield sorted(members, key=facts.held.index), position


def _states(facts: Facts, members: Sequence[str], position: int) -> float:
    return states_of(facts, [*members] * span_of(facts, members, position))


def _is_chain(facts: Facts, members: Sequence[str], position: int, most_states: int) -> bool:
    shapes = {tuple(dimension.type for dimension in facts.layouts[name].dimensions) for name in members}
    if len(shapes) > 1 or _states(facts, members, position) > most_states:
        return False
    return not any(step.family in members for step in slices_of(facts, members, position, Reaction.MIXED).rest)
