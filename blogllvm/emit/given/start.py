"""Choose for each form between the given world and the usual search."""

from __future__ import annotations

from collections.abc import Callable

from blogllvm_rt.staging import Bool, Function, otherwise, when

from ...program.storage import Storage
from ..direct.store import Store
from ..evidence import Evidence
from ..general.world import GraphWorld
from .general import GivenGraph
from .held import GivenHeld
from .table import GivenTable


class GivenStart:
    def __init__(self, store: Store, graph: GraphWorld, evidence: Evidence, storage: Storage) -> None:
        self._table = GivenTable(store.model, storage)
        self._held, self._graph = GivenHeld(store, evidence, self._table), GivenGraph(graph, self._table)

    def prepare(self) -> None:
        self._table.make_constants()

    def held_or(self, search: Callable[[], None]) -> None:
        _either(self._table.has_held, "given.held", self._held.start, search)

    def general_or(self, search: Callable[[], None]) -> None:
        _either(self._table.has_general, "given.graph", self._graph.start, search)


def _either(is_given: Bool, name: str, start: Callable[[], None], search: Callable[[], None]) -> None:
    with when(is_given, "given"):
        Function(name, [], None, start, attributes=["noinline", "optsize"])()
    with otherwise():
        search()
