"""Choose the moves of an engine from the facts."""

from .choose import choose
from .moves import (
    Average,
    Births,
    Conjugate,
    ConjugateMatrix,
    Derived,
    Fresh,
    Idle,
    Method,
    Move,
    OriginMove,
    Plan,
    Support,
    Tabulated,
    Update,
)

__all__ = [
    "Average", "Births", "Conjugate", "ConjugateMatrix", "Derived", "Fresh", "Idle", "Method", "Move", "OriginMove",
    "Plan", "Support", "Tabulated", "Update", "choose",
]  # fmt: skip
