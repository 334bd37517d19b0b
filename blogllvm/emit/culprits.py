"""Numbers what a chain may be working on when it meets a limit."""

from __future__ import annotations

from blogllvm_rt.faults import CULPRIT
from blogllvm_rt.staging import Module, current_module, locate

from ..core.model import Family, FixedFunction, Query, Role
from ..program.protocol import Culprit

Subject = Family | FixedFunction | Query


def culprits_of(module: Module) -> dict[Culprit, int]:
    return module.once("culprits", dict)


def culprit_number(subject: Subject) -> int:
    if isinstance(subject, Query):
        name = f"the query {subject.text}"
    else:
        name = "an observation" if isinstance(subject, Family) and subject.role is Role.HELPER else subject.name
    numbers = culprits_of(current_module())
    return numbers.setdefault(Culprit(name, subject.span), len(numbers) + 1)


def blame(subject: Subject) -> None:
    locate(subject.span)
    CULPRIT.value = culprit_number(subject)
