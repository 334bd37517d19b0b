"""Choose for each form between the given world and the usual search."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager

from blogllvm_rt.staging import Bool, Function, otherwise, when

from ...program.storage import Storage
from ..general.world import GeneralWorld
from ..held.store import Store
from ..observations import Evidence
from .general import GivenGeneral
from .held import GivenHeld
from .table import GivenTable


class GivenStart:
    def __init__(self, store: Store, general: GeneralWorld, evidence: Evidence, storage: Storage) -> None:
        self._table = GivenTable(store.model, storage)
        self._held, self._general = GivenHeld(store, evidence, self._table), GivenGeneral(general, self._table)

    def prepare(self) -> None:
        self._table.make_constants()

    def unless_held(self) -> AbstractContextManager[None]:
        """What is emitted within runs only if nothing of the held form is given."""
        return _unless(self._table.has_held, "given.held", self._held.start)

    def unless_general(self) -> AbstractContextManager[None]:
        return _unless(self._table.has_general, "given.graph", self._general.start)


def _unless(is_given: Bool, name: str, start: Callable[[], None]) -> AbstractContextManager[None]:
    with when(is_given, "given"):
        Function(name, [], None, start, attributes=["noinline", "optsize"])()
    return otherwise()
