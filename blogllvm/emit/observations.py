"""Numbers the observations, so that native code can say which one it could not meet."""

from __future__ import annotations

from blogllvm_rt.staging import Cell, Int
from blogllvm_rt.varying import Varying

from ..analysis import Facts
from ..core.model import Family
from ..core.observations import listed_and_rows
from ..program import protocol
from ..program.description import DataRows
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
        self.rows: list[DataRows] = []
        first = 1
        for family in observed:
            listed, rows = listed_and_rows(family)
            self.first[family.name] = Varying(first, f"{family.name}.first") if facts.model.has_data else first
            self.spans += (observation.span for observation in listed)
            if rows is not None:
                self.rows.append((first + len(listed), len(rows.values), rows.place))
            first += len(family.observations)
