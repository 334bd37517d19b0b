"""Find the sizes and sums of sets that a move changes by one object's share, so that it need not recount them."""

from __future__ import annotations

from collections.abc import Sequence

from ..core.terms import Aggregate, Call, Leaf, Let, Local, Read
from ..core.traversal import tails, walk
from ..library.types import REAL, Kind, Type
from .blanket import Exactly, Step
from .facts import Facts


def running_totals(facts: Facts, type: Type, moved: str | None, steps: Sequence[Step]) -> tuple[Aggregate, ...]:
    """For a move of one object of the type: of its variable in the family `moved`, or else of its existence."""
    local = {moved} | {step.family for step in steps if step.follows and step.selectors == ((Exactly(0),),)}
    spread = {step.family for step in steps if step.follows} - local
    found: list[Aggregate] = []
    for body in (facts.model.families[step.family].body for step in steps if type.kind is Kind.OBJECT):
        # A Real total gathers rounding errors, which a value that must equal it exactly would not forgive.
        is_noisy = all(isinstance(end, Leaf) for end in tails(body))
        sums = (term for term in walk(body) if isinstance(term, Aggregate) and (term.type != REAL or is_noisy))
        found += (term for term in sums if _has_shares(facts, term, type, local, spread))
    return tuple(found)


def _has_shares(facts: Facts, term: Aggregate, type: Type, local: set[str | None], spread: set[str]) -> bool:
    binder, *others = term.members.binders
    if term.kind not in ("size", "any", "sum") or others or binder.local.type != type:
        return False
    inside = list(walk(term))[1:]
    bound = {binder.local, *(node.local for node in inside if isinstance(node, Let))}
    reads = [node for node in inside if isinstance(node, Read)]
    if any(isinstance(node, Aggregate | Call) or (isinstance(node, Local) and node not in bound) for node in inside):
        return False
    if any(read.family in spread or (read.family in local and read.arguments != (binder.local,)) for read in reads):
        return False
    # It is computed whether or not its branch is taken.
    is_safe = all(facts.layouts[read.family].complete for read in reads)
    return bool(reads) and is_safe and not facts.ranges.explore(term).can_fail
