"""The kernel that proposes new values for all the latent variables of a held part at once, from their prior."""

from __future__ import annotations

from ...plan import Fresh
from ..moves.metropolis import metropolis
from ..moves.transaction import UPDATES
from .audit import Audit
from .store import Store
from .transaction import HeldTransaction


def emit_fresh(store: Store, move: Fresh) -> None:
    """No one variable moves: they all follow."""
    UPDATES.value += 1
    metropolis(HeldTransaction(store, move.steps, [], Audit(store)).open(), lambda: None)
