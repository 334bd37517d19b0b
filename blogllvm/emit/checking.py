"""What `--check-moves` reports."""

from __future__ import annotations

from blogllvm_rt.faults import fail_if
from blogllvm_rt.staging import Bool

from ..program.protocol import Fault


def require(condition: Bool, what: str) -> None:
    hint = "This is a fault in blogllvm, not in the model. Please report it."
    fail_if(~condition, Fault((f"after a move, {what} differs from its recomputation",), None, hint))
