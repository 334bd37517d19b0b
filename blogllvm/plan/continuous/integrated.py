"""A step of a variance or coefficient with a linear-Gaussian block integrated out, which is then drawn anew."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from ...analysis import Facts
from ...analysis.trees import is_certain
from ...options import Options
from ..moves import Derived, Move
from .carrying import Carrying, standard_form
from .linear import LinearBlock
from .reach import is_few, listed, smooth_moves, whole_steps

_MOST_FOR_A_BLOCK = 6  # each is code


@dataclass(frozen=True, eq=False)
class Integrated(Derived):
    """The first subject moves. The steps are all the factors that it or the block is in."""

    block: LinearBlock


def with_blocks_integrated_out(facts: Facts, sweep: list[Move], options: Options) -> list[Move]:
    blocks, singly = [move for move in sweep if isinstance(move, LinearBlock)], smooth_moves(facts, sweep)
    added: dict[str, Integrated] = {}
    for block in (block for block in blocks if _is_always_gaussian(facts, block)):
        free = (name for name in _pinned_by(facts, block, options) if name in singly and name not in added)
        for name in islice((name for name in free if is_few(facts, name)), _MOST_FOR_A_BLOCK):
            added[name] = Integrated(
                f"collapse.{name}",
                block,
                steps=whole_steps(facts, [name, *block.subjects]),
                subjects=(name, *block.subjects),
                description=f"steps {name} with {listed(block.subjects)} integrated out, then draws those.",
            )
    return [*(move for move in sweep if options.every_move or not _is_needless(facts, move, added)), *added.values()]


def _is_always_gaussian(facts: Facts, block: LinearBlock) -> bool:
    """Else a step might change which variables are integrated out."""
    return all(standard_form(facts, name) for name in block.subjects)


def _pinned_by(facts: Facts, block: LinearBlock, options: Options) -> Iterator[str]:
    """The other parents of a crowd in the block; and for a chain, which can follow the data or not, the data's too."""
    layouts = [facts.layouts[name] for name in block.subjects]
    crowds = [name for name, own in zip(block.subjects, layouts, strict=True) if own.dimensions and not own.observed]
    is_chain = any(layout.recursion for layout in layouts)
    factors = [step.family for step in block.steps] if is_chain or options.every_move else crowds
    seen = set(block.subjects)
    for name in factors:
        for site in facts.sites[name]:
            if site.parent not in seen and site.parent in facts.layouts:
                seen.add(site.parent)
                factors += [site.parent] * is_certain(facts.model.families[site.parent].body)
                yield site.parent


def _is_needless(facts: Facts, move: Move, added: dict[str, Integrated]) -> bool:
    if not isinstance(move, Carrying) or (better := added.get(move.subjects[0])) is None:
        return False
    carried = (step.family for step in move.steps if step.follows and standard_form(facts, step.family))
    return set(carried) <= set(better.subjects)
