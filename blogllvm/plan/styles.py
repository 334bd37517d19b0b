"""Which children a move keeps, and which it redraws."""

from __future__ import annotations

from dataclasses import dataclass

from ..analysis import Facts
from ..analysis.blanket import Change, Step, blanket
from ..analysis.sites import Reaction

_MOST_DEEP_STEPS = 16  # each is code


@dataclass(frozen=True)
class Style:
    steps: tuple[Step, ...]
    wide: bool
    suffix: str = ""  # tells its kernel from the other style's

    @property
    def redraws(self) -> bool:
        return any(step.follows for step in self.steps)


def styles(facts: Facts, change: Change, engine: str, *, two_valued: bool = False) -> list[Style]:
    """The blanket that keeps all that it can, and the wide one if that differs."""
    keeping, wide = blanket(facts, change, Reaction.MIXED), blanket(facts, change, Reaction.LOOSE)
    if engine == "noblock" or keeping == wide:
        return [Style(keeping, False)]
    if two_valued and any(_only_flips(facts, step) for step in keeping):
        return [Style(wide, True)]
    return [Style(keeping, False), Style(wide, True, ".wide")]


def deep_style(facts: Facts, change: Change, usual: list[Style]) -> Style | None:
    """The blanket that redraws every latent descendant, if it differs and each variable has descendants of its own.

    Latent children that fit one value of a switch can hold it there, though they allow the others.
    """
    steps = blanket(facts, change, Reaction.KEPT)
    is_own = not change.selector or all(any(selector) for step in steps if step.follows for selector in step.selectors)
    if not is_own or len(steps) > _MOST_DEEP_STEPS or any(style.steps == steps for style in usual):
        return None
    return Style(steps, True, ".deep")


def _only_flips(facts: Facts, step: Step) -> bool:
    """Whether the family is drawn on one side of a switch and null on the other, so that to keep it is futile."""
    nullable = facts.ranges.families[step.family].null and not facts.layouts[step.family].observed
    return step.reaction is Reaction.FLIPS and nullable and len(facts.sites[step.family]) == 1 and step.is_one_to_one
