"""The first half of a transaction: find what a change reaches, and reduce the world to its core."""

from __future__ import annotations

from ..arrays import Stack
from ..staging import Bool, Cell, Int, for_range, loop, native, select, when
from . import edges, nodes
from .journal import put
from .nodes import FLAW, TASK, THRESHOLD, TRAITS, UNCUT, Task, Trait

LEVEL = Cell(Int, "transaction.level")  # a latent child is redrawn if its site's reaction is at most this
BARS = Cell(Int, "transaction.bars")  # unless it has one of these traits
WORK = Cell(Int, "transaction.work")  # counts the variables touched, read and evaluated
TOUCHED = Stack(Int, "node.touched")
_CHANGING = Stack(Int, "node.changing")


@native()
def touch(node: Int) -> None:
    """Have a variable weighed again."""
    with when(TASK[node] == Task.NONE, "untouched"):
        put(TASK, node, Task.WEIGH)
        # A tree that failed stopped short of some of its edges.
        put(THRESHOLD, node, select(FLAW[node] == nodes.FAILED, Int(edges.HOLDS_VALUE), UNCUT))
        TOUCHED.push(node)
        WORK.value += 1


def will_set(node: Int) -> None:
    """The move gives this variable a new value."""
    touch(node)
    put(TASK, node, Task.CHANGED)
    spread(node, Bool(False))


@native("noinline")
def spread(changed: Int, only_narrow: Bool) -> None:
    """Touch the children of a node that changes, and those of each child that is to be redrawn with it."""
    _touch_children(changed, only_narrow)
    with loop("spread") as spreading:
        spreading.leave_if(_CHANGING.size.value == 0)
        _touch_children(_CHANGING.pop(), Bool(False))


@native()
def _touch_children(parent: Int, only_narrow: Bool) -> None:
    with edges.to_children(parent) as edge:
        with when((edges.site_of(edge) >= edges.FIRST_SITE) & (~only_narrow | edges.is_narrow(edge)), "read"):
            child = edges.CHILD[edge]
            touch(child)
            with when(edges.cuts_from(edge) < THRESHOLD[child], "cuts"):
                put(THRESHOLD, child, edges.cuts_from(edge))
            reacts = (edges.reaction_of(edge) <= LEVEL.value) | (FLAW[child] == nodes.FAILED)
            is_free = (TRAITS[child] & (BARS.value | Trait.OBSERVED)) == 0
            with when(reacts & is_free & (TASK[child] == Task.WEIGH), "follows"):
                put(TASK, child, Task.REDRAW)
                _CHANGING.push(child)


def gets_new_value(node: Int) -> Bool:
    """Whether the variable lets go of the object that is its value, and takes hold again when it is evaluated."""
    return (TASK[node] > Task.WEIGH) | (THRESHOLD[node] <= edges.HOLDS_VALUE)


@native("noinline")
def reduce_to_core() -> None:
    """Cut the edges that are contingent on the change, and drop whatever only they needed."""
    dropped = edges.DROPPED.size.value
    with for_range(0, TOUCHED.size.value, "position") as position:
        node = TOUCHED[position]
        with when((THRESHOLD[node] != UNCUT) | gets_new_value(node), "contingent"):
            edges.cut(node, THRESHOLD[node], gets_new_value(node))
    edges.drop_unread(dropped)


@native("noinline")
def touch_all(task: Int, unless: Int) -> None:
    """Have every variable evaluated afresh. Each gets the task, unless it has one of some traits."""
    with nodes.each_variable() as node:
        touch(node)
        with when((TRAITS[node] & unless) == 0, "latent"):
            put(TASK, node, task)
        put(THRESHOLD, node, edges.HOLDS_VALUE)
