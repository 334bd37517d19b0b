"""Recompute from scratch all that transactions maintain, and compare."""

from __future__ import annotations

from collections.abc import Callable

from ..arrays import Column
from ..staging import Bool, Int, Var, for_range
from ..staging.maths import fabs
from . import edges, marking, nodes, objects
from .building import RETURNING, Builder, Return
from .journal import put
from .nodes import CREATED, LOG_DENSITY, OWNER, READERS, STATE, TASK, THRESHOLD, VALUE, State, Task, Trait
from .transaction import LOG_RATIO, Savepoint

_READERS = Column(Int, "audit.readers")
Require = Callable[[Bool, str], None]


def audit(builder: Builder, require: Require) -> None:
    """`require(condition, what)` is told each thing that must hold between transactions."""
    _audit_counts(require)
    with nodes.each_variable() as node:
        _audit_variable(builder, node, require)


def _audit_counts(require: Require) -> None:
    limit, movable = nodes.NUMBERS.limit.value, Var(Int(0), "movable")
    _READERS.reserve(limit)
    with for_range(0, limit, "node") as node:
        _READERS[node] = 0
    with nodes.each_variable() as node:
        require((STATE[node] == State.LIVE) & (TASK[node] == Task.NONE), "the state of a variable")
        movable.value += nodes.movable_share(node)
        with edges.to_parents(node) as edge:
            require(STATE[edges.PARENT[edge]] == State.LIVE, "the state of a parent")
            _READERS[edges.PARENT[edge]] += 1
    with nodes.each_variable() as node:
        owned, readers = Var(Int(0), "owned"), Var(_READERS[node] + nodes.has(node, Trait.OBSERVED).to_int(), "readers")
        with objects.each(node) as obj:
            # An object that the evidence names has one reader more.
            require((OWNER[obj] == node) & (READERS[obj] - _READERS[obj]).below(2), "an object's readers")
            owned.value += 1
            readers.value += READERS[obj]
        require(~nodes.has(node, Trait.OWNS) | (owned.value == VALUE[node]), "a count of objects")
        require((READERS[node] == readers.value) & (readers.value > 0), "a variable's readers")
    counts_agree = (movable.value == nodes.MOVABLE_COUNT.value) & (movable.value == nodes.MOVABLE.size.value)
    require(counts_agree, "the number of variables in the world")


def _audit_variable(builder: Builder, node: Int, require: Require) -> None:
    before, signature, density = Savepoint(), _signature(node), LOG_DENSITY[node]
    movable = nodes.MOVABLE_COUNT.value
    RETURNING.value = Return.KEPT
    marking.touch(node)
    put(THRESHOLD, node, edges.HOLDS_VALUE)
    marking.reduce_to_core()
    builder.build()
    require(fabs(LOG_RATIO.value) <= 1e-9 * (1 + fabs(density)), "a log density")
    is_minimal = (CREATED.size.value == before.created) & (nodes.MOVABLE_COUNT.value == movable)
    require(is_minimal & (_signature(node) == signature), "a variable's edges")
    before.restore()


def _signature(node: Int) -> Int:
    total = Var(Int(0), "signature")
    with edges.to_parents(node) as edge:
        total.value += (edges.PARENT[edge] * 0x9E3779B97F4A7C15) ^ edges.TAG[edge]
    return total.value
