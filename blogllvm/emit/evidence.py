"""Numbers the observations, so that native code can say which one it could not meet."""

from __future__ import annotations

from blogllvm_rt.staging import Cell, Int

from ..analysis import Facts
from ..core.model import Family
from ..program import protocol
from ..source import Span

UNMET = Cell(Int, protocol.UNMET)


class Evidence:
    """Numbers start at 1: first the general form's pinned sets, then its other observations, then the held ones."""

    def __init__(self, facts: Facts) -> None:
        observed = [family for family in facts.model.families.values() if family.observations]
        observed.sort(key=lambda family: (family.name not in facts.general, family.name not in facts.pinned))
        self.general: list[Family] = [family for family in observed if family.name in facts.general]
        self.first: dict[str, int] = {}
        self.spans: list[Span] = []
        for family in observed:
            self.first[family.name] = len(self.spans) + 1
            self.spans += (observation.span for observation in family.observations)
