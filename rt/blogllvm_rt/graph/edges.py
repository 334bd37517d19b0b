"""Edges from each variable to the nodes that it read, and the counts of readers that keep nodes in the world."""

from __future__ import annotations

from contextlib import AbstractContextManager

from ..arrays import Records, Stack
from ..staging import Bool, Cell, Int, Var, loop, native, otherwise, when
from . import nodes
from .journal import put
from .nodes import FIRST_CHILD, FIRST_PARENT, OWNER, READERS, STATE, THRESHOLD, UNCUT, State, Trait

# Two sites are no reads, but keep an object in the world: an owner's origins, and a variable's value.
HOLDS_ARGUMENT, HOLDS_VALUE, FIRST_SITE = 0, 1, 2
NO_REACTION = 7
_CUT_SHIFT, _REACTION_SHIFT, _NARROW = 24, 48, 1 << 52

_EDGES = Records("edge", 6)
PARENT, CHILD, TAG, NEXT_PARENT, _NEXT_CHILD, _PREVIOUS_CHILD = (
    _EDGES.field(Int, name) for name in ("parent", "child", "tag", "next_parent", "next_child", "previous_child")
)
LIMIT, SPARE = Cell(Int, "edge.limit"), Cell(Int, "edge.spare")  # spare edges are linked by NEXT_PARENT
DROPPED = Stack(Int, "node.dropped")  # in this transaction


def tag(site: int, cuts_from: int = UNCUT, reaction: int = NO_REACTION, *, narrow: bool = False) -> int:
    """What an edge knows of its site.

    When the parent changes, the child's edges from site `cuts_from` on are cut, and the child is redrawn in a
    transaction whose level is at least `reaction`. A narrow site cares which owner has an object.
    """
    return site | cuts_from << _CUT_SHIFT | reaction << _REACTION_SHIFT | _NARROW * narrow


def site_of(edge: Int) -> Int:
    return TAG[edge] & UNCUT


def cuts_from(edge: Int) -> Int:
    return (TAG[edge] >> _CUT_SHIFT) & UNCUT


def reaction_of(edge: Int) -> Int:
    return (TAG[edge] >> _REACTION_SHIFT) & NO_REACTION


def is_narrow(edge: Int) -> Bool:
    return (TAG[edge] & _NARROW) != 0


def reset() -> None:
    _EDGES.reserve(1)
    LIMIT.value, SPARE.value, DROPPED.size.value = 1, 0, 0


def to_parents(child: Int) -> AbstractContextManager[Int]:
    return nodes.each_linked(FIRST_PARENT[child], NEXT_PARENT, "edge")


def to_children(parent: Int) -> AbstractContextManager[Int]:
    return nodes.each_linked(FIRST_CHILD[parent], _NEXT_CHILD, "edge")


def record(child: Int, parent: Int, edge_tag: Int) -> None:
    """Note a read, unless the child kept that edge."""
    with when((edge_tag & UNCUT) >= THRESHOLD[child], "record"):
        attach(child, parent, edge_tag)


@native("noinline")
def attach(child: Int, parent: Int, edge_tag: Int) -> None:
    with when(SPARE.value == 0, "no.spare"):
        fresh = SPARE.value = LIMIT.value
        LIMIT.value = fresh + 1
        _EDGES.reserve(fresh + 1)
        NEXT_PARENT[fresh] = 0
    edge, sibling = SPARE.value, FIRST_CHILD[parent]
    SPARE.value = NEXT_PARENT[edge]
    for field, value in (
        (PARENT, parent), (CHILD, child), (TAG, edge_tag), (NEXT_PARENT, FIRST_PARENT[child]),
        (_NEXT_CHILD, sibling), (_PREVIOUS_CHILD, Int(0)),
    ):  # fmt: skip
        put(field, edge, value)
    put(_PREVIOUS_CHILD, sibling, edge)
    put(FIRST_CHILD, parent, edge)
    put(FIRST_PARENT, child, edge)
    retain(parent)


def retain(node: Int) -> None:
    """An object's readers count for its owner too."""
    put(READERS, node, READERS[node] + 1)
    with when(nodes.has(node, Trait.IS_OBJECT), "object"):
        put(READERS, OWNER[node], READERS[OWNER[node]] + 1)


@native()
def release(node: Int) -> None:
    """Take a reader away. The caller lets `drop_unread` finish the work."""
    put(READERS, node, READERS[node] - 1)
    with when(nodes.has(node, Trait.IS_OBJECT), "object"):
        with when(OWNER[node] != 0, "owned"):
            release(OWNER[node])
    with otherwise():
        with when(READERS[node] == 0, "unread"):
            put(STATE, node, State.LIMBO)
            nodes.MOVABLE_COUNT.value -= nodes.movable_share(node)
            DROPPED.push(node)


@native("noinline")
def cut(child: Int, first_site: Int, value_too: Bool) -> None:
    """Remove a variable's edges from a site on."""
    kept = Var(Int(0), "last_kept")
    with to_parents(child) as edge:
        with when((site_of(edge) >= first_site) | (value_too & (site_of(edge) == HOLDS_VALUE)), "cut"):
            with when(kept.value == 0, "first"):
                put(FIRST_PARENT, child, NEXT_PARENT[edge])
            with otherwise():
                put(NEXT_PARENT, kept.value, NEXT_PARENT[edge])
            _detach(edge)
        with otherwise():
            kept.value = edge


def _detach(edge: Int) -> None:
    following, previous = _NEXT_CHILD[edge], _PREVIOUS_CHILD[edge]
    put(_PREVIOUS_CHILD, following, previous)
    with when(previous == 0, "first"):
        put(FIRST_CHILD, PARENT[edge], following)
    with otherwise():
        put(_NEXT_CHILD, previous, following)
    put(NEXT_PARENT, edge, SPARE.value)
    SPARE.value = edge
    release(PARENT[edge])


@native("noinline")
def drop_unread(position: Int) -> None:
    """Cut all edges of the nodes dropped from this position on, and of those that this drops in turn."""
    done = Var(position, "done")
    with loop("drop") as dropping:
        dropping.leave_if(done.value == DROPPED.size.value)
        cut(DROPPED[done.value], Int(0), Bool(True))
        done.value += 1
