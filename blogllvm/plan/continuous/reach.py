"""What a change to whole families reaches."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

from blogllvm_rt.varying import nominal

from ...analysis import Facts
from ...analysis.blanket import Step
from ...analysis.sites import Reaction
from ...analysis.trees import is_certain
from ...core.model import Role
from ...library.types import REAL
from ..moves import Conjugate, Method, Move, Update

_FEW = 8


def whole_steps(
    facts: Facts, changed: Collection[str], also_follows: Callable[[str], bool] = lambda _: False
) -> tuple[Step, ...]:
    """The changed families and their children, parents first. Determined ones follow, and pass the change on."""
    follows, pending = dict.fromkeys(changed, False), list(changed)
    reactions: dict[str, Reaction] = {}
    while pending:
        for child, site in facts.children.get(pending.pop(), ()):
            family = facts.model.families[child]
            can_follow = facts.layouts[child].has_latent and family.role is not Role.NUMBER
            if can_follow:
                reactions[child] = min(reactions.get(child, Reaction.KEPT), site.reaction)
            if child not in follows:
                can_follow &= not facts.layouts[child].together  # steps take one family after another
                follows[child] = can_follow and (is_certain(family.body) or also_follows(child))
                pending += [child] * follows[child]
    return tuple(
        Step(name, ((None,) * len(facts.layouts[name].dimensions),), follows[name], reactions.get(name, Reaction.KEPT))
        for name in facts.held
        if name in follows
    )


def smooth_moves(facts: Facts, sweep: Sequence[Move]) -> dict[str, Move]:
    """By family, the moves of Reals whose conditional is fixed: they redraw nothing but determined children."""
    return {
        move.family: move
        for move in sweep
        if isinstance(move, Conjugate) or (isinstance(move, Update) and move.method is Method.SLICE)
        if facts.model.families[move.family].type == REAL
    }


def is_few(facts: Facts, name: str) -> bool:
    """Whether each of its variables can afford its own passes over the data."""
    layout = facts.layouts[name]
    return layout.growing is None and not layout.recursion and nominal(layout.fixed_size) <= _FEW


def is_positive(facts: Facts, name: str) -> bool:
    return facts.ranges.families[name].low >= 0


def is_scale(facts: Facts, name: str) -> bool:
    """Whether it is a Real that may have any positive value."""
    is_real = facts.model.families[name].type == REAL
    return is_real and is_positive(facts, name) and facts.ranges.families[name].high > 1e300


def listed(names: Sequence[str]) -> str:
    shown = [*names[:4], f"{len(names) - 4} more"] if len(names) > 5 else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
