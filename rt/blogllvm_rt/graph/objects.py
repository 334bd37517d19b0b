"""The objects that a variable owns. Their order in its list means nothing."""

from __future__ import annotations

from contextlib import AbstractContextManager

from .. import random
from ..faults import check_depth
from ..staging import Bool, Int, Var, for_range, loop, native, otherwise, ret, select, when
from . import edges, nodes
from .journal import put
from .nodes import FIRST_OBJECT, NEXT_OBJECT, OWNER, READERS, STATE, TRAITS, VALUE, State, Trait


def each(owner: Int) -> AbstractContextManager[Int]:
    return nodes.each_linked(FIRST_OBJECT[owner], NEXT_OBJECT, "object")


def family_of_objects(owner: Int) -> Int:
    return TRAITS[owner] >> nodes.OBJECT_FAMILY_SHIFT


def create(owner: Int) -> Int:
    traits = select(nodes.has(owner, Trait.OBJECTS_MOVE), Int(Trait.IS_OBJECT | Trait.MOVES), Trait.IS_OBJECT)
    return nodes.create(family_of_objects(owner), traits)


@native()
def give(owner: Int, obj: Int) -> None:
    put(OWNER, obj, owner)
    put(NEXT_OBJECT, obj, FIRST_OBJECT[owner])
    put(FIRST_OBJECT, owner, obj)
    put(VALUE, owner, VALUE[owner] + 1)
    put(READERS, owner, READERS[owner] + READERS[obj])


@native()
def take(obj: Int) -> None:
    """Take an object from its owner, to give it to another."""
    owner, previous = OWNER[obj], Var(Int(0), "previous")
    with when(FIRST_OBJECT[owner] != obj, "later"):
        previous.value = FIRST_OBJECT[owner]
        with loop("search") as search:
            search.leave_if(NEXT_OBJECT[previous.value] == obj)
            previous.value = NEXT_OBJECT[previous.value]
    _unlink(owner, previous.value, obj)
    put(READERS, owner, READERS[owner] - READERS[obj])


def _unlink(owner: Int, previous: Int, obj: Int) -> None:
    with when(previous == 0, "first"):
        put(FIRST_OBJECT, owner, NEXT_OBJECT[obj])
    with otherwise():
        put(NEXT_OBJECT, previous, NEXT_OBJECT[obj])
    put(VALUE, owner, VALUE[owner] - 1)


@native("noinline")
def shrink(owner: Int, count: Int) -> Bool:
    """Destroy a uniformly random choice of objects, down to `count`. Says whether none of them was in use."""
    unseen, previous, unused = Var(VALUE[owner], "unseen"), Var(Int(0), "previous"), Var(Bool(True), "unused")
    with each(owner) as obj:
        with when(VALUE[owner] <= count, "enough"):
            ret(unused.value)
        with when(random.below(unseen.value) < VALUE[owner] - count, "victim"):
            unused.value &= READERS[obj] == 0
            _unlink(owner, previous.value, obj)
            put(STATE, obj, State.LIMBO)
            nodes.MOVABLE_COUNT.value -= nodes.has(obj, Trait.MOVES).to_int()
            edges.DROPPED.push(obj)
        with otherwise():
            previous.value = obj
        unseen.value -= 1
    return unused.value


@native("noinline")
def descends_from(owner: Int, obj: Int) -> Bool:
    """Whether the object is among the owner's origins, or theirs."""
    check_depth()
    with edges.to_parents(owner) as edge:
        with when(edges.site_of(edge) == edges.HOLDS_ARGUMENT, "origin"):
            origin = edges.PARENT[edge]
            with when(origin == obj, "found"):
                ret(Bool(True))
            with when(descends_from(OWNER[origin], obj), "found"):
                ret(Bool(True))
    return Bool(False)


@native("noinline")
def count(family: Int) -> Int:
    """How many objects of a family the movable owners have."""
    total = Var(Int(0), "total")
    with for_range(0, nodes.MOVABLE.size.value, "position") as position:
        owner = nodes.MOVABLE[position]
        total.value += select(family_of_objects(owner) == family, VALUE[owner], 0)
    return total.value
