"""What a tree's ends share: whose tree it is, and what is to be done at its leaves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from blogllvm_rt.staging import Bool, Int, otherwise, when

from ...core.model import Family, Role
from ...library.types import INTEGER
from ..matrices.expressions import lasting
from ..values import Val, choose
from .leaves import Leaf, Point
from .terms import Evaluator


@dataclass(frozen=True)
class Arrival:
    evaluator: Evaluator
    family: Family
    at_leaf: Callable[[Leaf], None]

    @property
    def is_count(self) -> bool:
        return self.family.role is Role.NUMBER

    @property
    def nothing(self) -> Val:
        return Val.constant(self.family.type, 0 if self.is_count else None)

    def counted(self, value: Val) -> Val:
        """As a variable holds it. Null counts as no objects."""
        return Val.of(INTEGER, choose(value.null, Int(0), value.word)) if self.is_count else lasting(value)

    def unless_null(self, null: Bool, proceed: Callable[[], None]) -> None:
        if null.known is False:
            proceed()
            return
        with when(null, "null"):
            self.at_leaf(Point(self.nothing))
        with otherwise():
            proceed()
