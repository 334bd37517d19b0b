"""The nodes, and the hash table that finds a variable by its family and arguments. Node 0 is no node."""

from __future__ import annotations

import enum
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..arrays import Column, Records, Stack
from ..lists import Numbers, Roster
from ..staging import Array, Bool, Cell, Int, Real, Var, for_range, loop, native, otherwise, when


class State(enum.IntEnum):
    FREE = 0
    LIVE = 1
    BUSY = 2  # being evaluated, so that to meet it again is a cycle
    LIMBO = 3  # dropped in this transaction, which may yet need it again


class Task(enum.IntEnum):
    """What the transaction still has to do for a node."""

    NONE = 0
    WEIGH = 1  # a parent changed, and it keeps its value
    CHANGED = 2  # the move itself set its value
    REDRAW = 3
    CHECK = 4  # keep its value if that is possible, else redraw it


class Trait(enum.IntFlag):
    MOVES = 1  # the schedule may pick it
    OBSERVED = 2
    FORGIVEN = 4  # it gets the slack while a first world is sought
    OWNS = 8  # its value is the number of objects that it owns
    OBJECTS_MOVE = 16
    IS_OBJECT = 32
    MAY_CYCLE = 64


# The rest of a node's traits: reasons not to redraw it that a transaction may invoke, and its objects' family.
FIRST_BAR, OBJECT_FAMILY_SHIFT = 1 << 8, 32
UNCUT = 2**24 - 1  # a threshold above every site
IMPOSSIBLE, FAILED = 1, 2  # what may be wrong with a node: its value has no weight, or its tree met a fault

_NODES = Records("node", 17)
FAMILY, TRAITS, VALUE, STATE, READERS, TASK, FLAW, VISIT = (
    _NODES.field(Int, name) for name in ("family", "traits", "value", "state", "readers", "task", "flaw", "visit")
)
THRESHOLD = _NODES.field(Int, "threshold")  # its edges from this site on are cut, and are recorded anew
FIRST_PARENT, FIRST_CHILD = _NODES.field(Int, "first_parent"), _NODES.field(Int, "first_child")  # edges
OWNER, FIRST_OBJECT, NEXT_OBJECT = (_NODES.field(Int, name) for name in ("owner", "first_object", "next_object"))
_HASH, _NEXT_IN_BUCKET = _NODES.field(Int, "hash"), _NODES.field(Int, "next_in_bucket")
LOG_DENSITY = _NODES.field(Real, "log_density")
_CLEARED = (VALUE, READERS, TASK, FLAW, VISIT, THRESHOLD, FIRST_PARENT, FIRST_CHILD, OWNER, FIRST_OBJECT, NEXT_OBJECT)

NUMBERS = Numbers("node")
CREATED = Stack(Int, "node.created")  # in this transaction
MOVABLE = Roster("node.movable")  # as of the last commit
MOVABLE_COUNT = Cell(Int, "node.movable.now")  # within the transaction: the paper's |V|
_BUCKETS, _MASK = Column(Int, "node.bucket"), Cell(Int, "node.bucket.mask")
_KEYS = Column(Int, "node.key")
_FEWEST_BUCKETS = 16


def has(node: Int, trait: int) -> Bool:
    return (TRAITS[node] & int(trait)) != 0


def movable_share(node: Int) -> Int:
    """How much a variable and its objects add to the count of movable nodes."""
    return has(node, Trait.MOVES).to_int() + has(node, Trait.OBJECTS_MOVE).to_int() * VALUE[node]


def reserve(more: Int) -> None:
    _NODES.reserve(NUMBERS.limit.value + more)


def reset() -> None:
    _NODES.reserve(1)
    THRESHOLD[0] = UNCUT
    NUMBERS.reset(1)
    MOVABLE.clear()
    CREATED.size.value = MOVABLE_COUNT.value = 0
    _rehash(_MASK.value | (_FEWEST_BUCKETS - 1))


@native()
def create(family: Int, traits: Int) -> Int:
    node = NUMBERS.take()
    _NODES.reserve(node + 1)
    for cleared in _CLEARED:
        cleared[node] = 0
    FAMILY[node], TRAITS[node], STATE[node], LOG_DENSITY[node] = family, traits, State.LIVE, 0
    MOVABLE_COUNT.value += has(node, Trait.MOVES).to_int()
    CREATED.push(node)
    return node


@native()
def free(node: Int) -> None:
    with when(~has(node, Trait.IS_OBJECT), "unhash"):
        bucket = _HASH[node] & _MASK.value
        before = Var(_BUCKETS[bucket], "before")
        with when(before.value == node, "first"):
            _BUCKETS[bucket] = _NEXT_IN_BUCKET[node]
        with otherwise():
            with loop("search") as search:
                search.leave_if(_NEXT_IN_BUCKET[before.value] == node)
                before.value = _NEXT_IN_BUCKET[before.value]
            _NEXT_IN_BUCKET[before.value] = _NEXT_IN_BUCKET[node]
    STATE[node] = State.FREE
    NUMBERS.give_back(node)


@contextmanager
def each_variable() -> Iterator[Int]:
    with for_range(1, NUMBERS.limit.value, "node") as node:
        with when((STATE[node] != State.FREE) & ~has(node, Trait.IS_OBJECT), "variable"):
            yield node


@contextmanager
def each_linked(first: Int, following: Array[Int], name: str) -> Iterator[Int]:
    """Walk a list that ends in 0. The body may take the current item out of it."""
    upcoming = Var(first, name)
    with loop(f"each.{name}") as walk:
        item = upcoming.value
        walk.leave_if(item == 0)
        upcoming.value = following[item]
        yield item


@native("noinline")
def _rehash(mask: Int) -> None:
    _BUCKETS.reserve(mask + 1)
    _MASK.value = mask
    with for_range(0, mask + 1, "bucket") as bucket:
        _BUCKETS[bucket] = 0
    with each_variable() as node:
        _file(node)


def _file(node: Int) -> None:
    bucket = _HASH[node] & _MASK.value
    _NEXT_IN_BUCKET[node], _BUCKETS[bucket] = _BUCKETS[bucket], node


class Directory:
    """Finds variables by keys of `width` words."""

    def __init__(self, width: int) -> None:
        self.width = width

    def key(self, node: Int, position: Int | int) -> Int:
        return _KEYS[node * self.width + position]

    def find(self, family: Int, keys: Sequence[Int]) -> Int:
        node = Var(_BUCKETS[_hash(family, keys) & _MASK.value], "found")
        with loop("search") as search:
            search.leave_if(node.value == 0)
            matches = FAMILY[node.value] == family
            for position, key in enumerate(keys):
                matches &= self.key(node.value, position) == key
            search.leave_if(matches)
            node.value = _NEXT_IN_BUCKET[node.value]
        return node.value

    def add(self, family: Int, traits: Int, keys: Sequence[Int]) -> Int:
        with when(NUMBERS.limit.value > _MASK.value, "crowded", rare=True):
            _rehash(_MASK.value * 4 + 3)
        node = create(family, traits)
        _KEYS.reserve((node + 1) * self.width)
        for position, key in enumerate(keys):
            _KEYS[node * self.width + position] = key
        _HASH[node] = _hash(family, keys)
        _file(node)
        return node


def _hash(family: Int, keys: Sequence[Int]) -> Int:
    mixed = family * 0x9E3779B97F4A7C15
    for key in keys:
        high, low = (mixed ^ key).wide_product(0xD1342543DE82EF95)
        mixed = high ^ low
    return mixed
