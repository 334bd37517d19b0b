"""Emit loops over the members of a set, and what is computed from them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from blogllvm_rt import arithmetic
from blogllvm_rt.arrays import Stack
from blogllvm_rt.faults import check_stop
from blogllvm_rt.staging import Int, Real, Var, for_range, loop, only_if, when

from ...analysis.trees import whole_type
from ...core.terms import Aggregate, Binder, Multiset
from ...library.operations import OPERATIONS
from ...library.types import INTEGER, Type
from ..values import Val, Word, any_null, choose, from_bits, to_bits, word_kind
from .leaves import Each, Listing
from .tables import static_size

if TYPE_CHECKING:
    from .terms import Evaluator

OBJECTS, _MEMBERS = Stack(Int, "set.objects"), Stack(Int, "set.members")
SCRATCH = (OBJECTS, _MEMBERS)  # whoever pushes on one of these takes it all off again


def listing(evaluator: Evaluator, type: Type) -> Listing | None:
    size = static_size(evaluator.model, type)
    if size is None:
        return evaluator.access.listing(type)
    return Listing(Int(size), lambda index: index, lambda word: word.below(size))


@contextmanager
def each_integer(low: Val, high: Val) -> Iterator[Int]:
    """Both ends are included, and a null end leaves none."""
    with when(~any_null([low, high]) & (low.whole <= high.whole), "range"):
        current = Var(low.whole, "integer")
        with loop("each.integer") as counting:
            check_stop()
            yield current.value
            counting.leave_if(current.value == high.whole)
            current.value += 1


def each_member(evaluator: Evaluator, members: Multiset, visit: Callable[[Val], None]) -> None:
    """There is no early exit: which variables a set reads must not depend on the order of its objects."""

    def bind(remaining: tuple[Binder, ...]) -> None:
        if not remaining:
            with only_if(evaluator.value(members.condition).is_true, "member"):
                visit(evaluator.value(members.element))
            return
        binder = remaining[0]

        def enter(word: Int) -> None:
            evaluator.bind(binder.local, Val.of(binder.local.type, word.named(binder.local.name)))
            bind(remaining[1:])

        if binder.bounds:
            with each_integer(*evaluator.values(binder.bounds)) as integer:
                enter(integer)
        elif (objects := listing(evaluator, binder.local.type)) is not None:
            with for_range(0, objects.count, binder.local.name) as index:
                enter(Int(objects.at(index)))
        else:
            limits = {
                o.function: (evaluator.value(o.low), evaluator.value(o.high) if o.high else None)
                for o in binder.origins
            }
            evaluator.access.each_object(binder, limits, enter, evaluator.trouble)

    bind(members.binders)


def _whole_listing(evaluator: Evaluator, members: Multiset) -> Listing | None:
    local = whole_type(members)
    return listing(evaluator, local.type) if local else None


@contextmanager
def listed(evaluator: Evaluator, members: Multiset, change: Callable[[Val], Val]) -> Iterator[Listing]:
    """The members, each after `change` unless they are all the objects of a type."""
    if (whole := _whole_listing(evaluator, members)) is not None:
        yield whole
        return
    start, type = _MEMBERS.size.value, members.element.type
    each_member(evaluator, members, lambda member: _MEMBERS.push(to_bits(change(member).word)))
    repeats = len(members.binders) != 1 or members.element != members.binders[0].local
    yield Listing(_MEMBERS.size.value - start, lambda index: from_bits(type, _MEMBERS[start + index]), None, repeats)
    _MEMBERS.size.value = start


@contextmanager
def weighed(evaluator: Evaluator, members: Multiset, change: Callable[[Val], Val]) -> Iterator[tuple[Each, Int]]:
    """A walk over the members, each after `change`, with their weights; and how many they are."""
    start, type, weight = _MEMBERS.size.value, members.element.type, members.weight
    assert weight is not None

    def push(member: Val) -> None:
        share = evaluator.value(weight)
        _MEMBERS.push(to_bits(change(member).word))
        _MEMBERS.push(to_bits(share.word))

    each_member(evaluator, members, push)
    count = (_MEMBERS.size.value - start) >> 1

    def each(visit: Callable[[Word, Real], None]) -> None:
        with for_range(0, count, "member") as index:
            visit(from_bits(type, _MEMBERS[start + index * 2]), _MEMBERS[start + index * 2 + 1].bits_as_real())

    yield each, count
    _MEMBERS.size.value = start


def aggregate(evaluator: Evaluator, term: Aggregate) -> Val:
    if term.kind in ("sum", "min", "max"):
        return _fold(evaluator, term)
    if term.kind != "only" and (whole := _whole_listing(evaluator, term.members)) is not None:
        return Val.of(INTEGER, whole.count) if term.kind == "size" else Val.truth(whole.count > 0)
    count, last = Var(Int(0), "size"), Var(Val.constant(term.members.element.type, None).word, "member")

    def visit(member: Val) -> None:
        count.value += 1
        last.value = member.word

    each_member(evaluator, term.members, visit)
    if term.kind == "only":
        return Val.of(term.type, last.value, nullable=True).null_if(count.value != 1)
    return Val.of(INTEGER, count.value) if term.kind == "size" else Val.truth(count.value > 0)


def _fold(evaluator: Evaluator, term: Aggregate) -> Val:
    is_sum = term.kind == "sum"
    total: Var[Any] = Var(word_kind(term.type)(0) if is_sum else Val.constant(term.type, None).word, term.kind)

    def visit(member: Val) -> None:
        with only_if(~member.null, "counts"):
            if is_sum:
                name = "int_add" if term.type == INTEGER else "add"
                total.value, failed = getattr(arithmetic, name)(total.value, member.word)
                evaluator.trouble.fail_if(failed, (OPERATIONS[name].fault or "",), term.span)
            else:
                is_better = total.value > member.word if term.kind == "min" else total.value < member.word
                is_first = Val.of(term.type, total.value, nullable=True).null
                total.value = choose(is_better | is_first, member.word, total.value)

    each_member(evaluator, term.members, visit)
    return Val.of(term.type, total.value, nullable=not is_sum)
