"""Searches through a variable's ancestors."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from ..arrays import Stack
from ..staging import Bool, Cell, Int, for_range, loop, native, ret, when
from . import edges, marking, nodes
from .nodes import FLAW, STATE, VISIT, State, Trait

_SEARCH = Cell(Int, "ancestry.search")  # numbers the searches, so that marks need no clearing
_PENDING = Stack(Int, "ancestry.pending")
EXCUSED = Cell(Int, "ancestry.excused")  # not 0 while the world lacks objects that it takes for granted


@contextmanager
def _each_ancestor(node: Int, trait: int) -> Iterator[Int]:
    """Each one once. With a trait, the search keeps to the nodes that have it."""
    _SEARCH.value += 1
    _PENDING.size.value = 0
    _PENDING.push(node)
    with loop("search") as search:
        search.leave_if(_PENDING.size.value == 0)
        with edges.to_parents(_PENDING.pop()) as edge:
            parent = edges.PARENT[edge]
            with when((VISIT[parent] != _SEARCH.value) & (nodes.has(parent, trait) if trait else True), "unseen"):
                VISIT[parent] = _SEARCH.value
                _PENDING.push(parent)
                yield parent


@native("noinline", "cold")
def is_excused() -> Bool:
    """Whether the world is impossible for a reason that no failed tree caused, so that the model is not at fault."""
    with for_range(0, marking.TOUCHED.size.value, "position") as position:
        node = marking.TOUCHED[position]
        with when((FLAW[node] == nodes.IMPOSSIBLE) & (STATE[node] == State.LIVE), "impossible"):
            with when(~_descends_from_failure(node), "on.its.own"):
                ret(Bool(True))
    return EXCUSED.value != 0


@native("noinline", "cold")
def _descends_from_failure(node: Int) -> Bool:
    with _each_ancestor(node, 0) as ancestor:
        with when(FLAW[ancestor] == nodes.FAILED, "failed"):
            ret(Bool(True))
    return Bool(False)


@native("noinline")
def find_cycle() -> Int:
    """A variable that this transaction made its own ancestor, or 0. Those that kept their values hide such a cycle."""
    with for_range(0, marking.TOUCHED.size.value, "position") as position:
        node = marking.TOUCHED[position]
        has_new_edges = nodes.THRESHOLD[node] != nodes.UNCUT
        with when(has_new_edges & nodes.has(node, Trait.MAY_CYCLE) & (STATE[node] == State.LIVE), "suspect"):
            with _each_ancestor(node, Trait.MAY_CYCLE) as ancestor:
                with when(ancestor == node, "cycle"):
                    ret(node)
    return Int(0)
