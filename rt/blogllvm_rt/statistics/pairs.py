"""Numbers for pairs of words, from 1 up in order of first use. Pairs of such numbers spell out lists and trees."""

from __future__ import annotations

from ..arrays import Column, Records, Stack
from ..staging import Cell, Int, Var, for_range, loop, native, ret, when
from ..staging.maths import maximum

FIELDS = 4
PAIRS = Records("statistics.pairs", FIELDS)
LEFT, RIGHT, PAYLOAD, _NEXT = (PAIRS.field(Int, name) for name in ("left", "right", "payload", "next"))
COUNT = Cell(Int, "statistics.pairs.count")
_HEADS = Column(Int, "statistics.buckets")
_BUCKETS = Cell(Int, "statistics.buckets.count")

MEMBERS = Stack(Int, "statistics.members")  # what `intern_members` takes


def _bucket(left: Int, right: Int) -> Int:
    high, low = (left * 0x9E3779B97F4A7C15 + right).wide_product(0xD1B54A32D192ED03)
    return (high ^ low) & (_BUCKETS.value - 1)


def find(left: Int, right: Int) -> Int:
    """The pair's number, or 0 if it has none."""
    number = Var(Int(0), "pair")
    with when(_BUCKETS.value != 0, "any"):
        number.value = _HEADS[_bucket(left, right)]
        with loop("probe") as probing:
            probing.leave_if(number.value == 0)
            probing.leave_if((LEFT[number.value] == left) & (RIGHT[number.value] == right))
            number.value = _NEXT[number.value]
    return number.value


@native("noinline", "cold")
def insert(left: Int, right: Int) -> Int:
    """Number a pair that has no number yet."""
    number = COUNT.value + 1
    PAIRS.reserve(number + 1)
    COUNT.value, LEFT[number], RIGHT[number] = number, left, right
    first_unlinked = Var(number, "unlinked")
    with when(number * 2 > _BUCKETS.value, "rehash"):
        buckets = maximum(_BUCKETS.value * 2, 256)
        _HEADS.reserve(buckets)
        with for_range(0, _BUCKETS.value, "bucket") as bucket:
            _HEADS[bucket] = 0
        _BUCKETS.value, first_unlinked.value = buckets, 1
    with for_range(first_unlinked.value, number + 1, "pair") as pair:
        bucket = _bucket(LEFT[pair], RIGHT[pair])
        _NEXT[pair] = _HEADS[bucket]
        _HEADS[bucket] = pair
    return number


@native("noinline")
def intern(left: Int, right: Int) -> Int:
    known = find(left, right)
    with when(known != 0, "known"):
        ret(known)
    return insert(left, right)


@native("noinline")
def intern_members() -> Int:
    """The number of the multiset in MEMBERS: 0 if it is empty, else the pair of the rest and the largest member."""
    size = MEMBERS.size.value
    _shell_sort(size)
    number = Var(Int(0), "set")
    with for_range(0, size, "member") as position:
        number.value = intern(number.value, MEMBERS[position])
    return number.value


def _shell_sort(size: Int) -> None:
    gap = Var(size, "gap")
    with loop("gaps") as narrowing:
        narrowing.leave_if(gap.value <= 1)
        gap.value = (gap.value + 1) // 3
        with for_range(gap.value, size, "member") as position:
            member, hole = MEMBERS[position], Var(position, "hole")
            with loop("shift") as shifting:
                before = hole.value - gap.value
                shifting.leave_if(before < 0)
                shifting.leave_if(MEMBERS[before] <= member)
                MEMBERS[hole.value] = MEMBERS[before]
                hole.value = before
            MEMBERS[hole.value] = member
