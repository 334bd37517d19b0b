"""Numbers what a chain may be working on when it meets a limit."""

from __future__ import annotations

from ..core.model import Family, Query, Role
from ..program.protocol import Culprit


class Culprits:
    def __init__(self) -> None:
        self._numbers: dict[Culprit, int] = {}

    def number(self, subject: Family | Query) -> int:
        if isinstance(subject, Query):
            name = f"the query {subject.text}"
        else:
            name = "an observation" if subject.role is Role.HELPER else subject.name
        return self._numbers.setdefault(Culprit(name, subject.span), len(self._numbers) + 1)

    @property
    def all(self) -> list[Culprit]:
        return list(self._numbers)
