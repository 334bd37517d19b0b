"""From a `Categorical`, or a choice from a set, to its leaf, with the checks that its weights need."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from blogllvm_rt.staging import (
    Bool,
    Int,
    Real,
    Var,
    current_module,
    for_range,
    load,
    otherwise,
    select,
    stack_words,
    store,
    when,
    word_at,
)

from ...analysis.favourites import Favourite, favourite_of
from ...core.terms import Categorical, Choice, Const, Term
from ...library.types import REAL
from ..values import Val, Word, any_null, choose, table_of, word_kind
from . import sets
from .arrival import Arrival
from .branching import is_speculative
from .leaves import Counted, Each, Leaf, Point, Uniform, Weighted
from .tables import static_size

_MOST_IN_REGISTERS = 8


def reach_choice(arrival: Arrival, term: Choice) -> None:
    members = term.members
    if favourite := _favourite(arrival, term):
        _favouring(arrival, term, favourite)
    elif members.weight is not None:
        with sets.weighed(arrival.evaluator, members, arrival.counted) as (each, count):
            is_null = Var(count == 0, "null")
            each(lambda _, weight: setattr(is_null, "value", is_null.value | weight.is_nan()))
            repeats = members.element != members.binders[0].local or len(members.binders) > 1
            _weighted(arrival, term, [members.weight], each, is_null.value, repeats=repeats)
    else:
        with sets.listed(arrival.evaluator, members, arrival.counted) as listing:
            arrival.at_leaf(Uniform(listing, arrival.nothing))


def reach_categorical(arrival: Arrival, term: Categorical) -> None:
    evaluator = arrival.evaluator
    if len(term.values) > _MOST_IN_REGISTERS and all(isinstance(t, Const) for t in (*term.values, *term.weights)):
        each, null = _constant_pairs(arrival, term)
    else:
        values, weights = list(map(arrival.counted, evaluator.values(term.values))), evaluator.values(term.weights)
        each, null = _pairs(values, weights), any_null(weights)
    _weighted(arrival, term, term.weights, each, null, repeats=True)


def _favourite(arrival: Arrival, term: Choice) -> Favourite | None:
    found = favourite_of(term.members)
    if found is None or arrival.is_count or static_size(arrival.evaluator.model, found.type) is None:
        return None
    return found if is_speculative(arrival.evaluator, [found.weight, found.others_weight]) else None


def _favouring(arrival: Arrival, term: Choice, favourite: Favourite) -> None:
    count = Int(static_size(arrival.evaluator.model, favourite.type))
    with when(count == 0, "empty"):
        arrival.at_leaf(Point(arrival.nothing))
    with otherwise():
        own, other = (Real(w.word) for w in arrival.evaluator.values([favourite.weight, favourite.others_weight]))
        liked = arrival.evaluator.value(favourite.object).whole
        others = count - liked.below(count).to_int()
        sums = select(others < count, own, 0), select(others > 0, other * others.to_real(), 0)

        def weight_of(word: Word) -> Real:
            return select(Int(word).below(count), select(Int(word) == liked, own, other), 0)

        def each(visit: Callable[[Word, Real], None]) -> None:
            with for_range(0, count, "member") as member:
                visit(member, weight_of(member))

        def each_sum(visit: Callable[[Word, Real], None]) -> None:
            for part in sums:
                visit(liked, part)

        weights, null = [favourite.weight, favourite.others_weight], sums[0].is_nan() | sums[1].is_nan()
        _checked(
            arrival, term, weights, each_sum, null, lambda total: Weighted(term.type, each, total, False, weight_of)
        )


def _weighted(
    arrival: Arrival, term: Categorical | Choice, weights: Sequence[Term], each: Each, null: Bool, *, repeats: bool
) -> None:
    kind = Counted if arrival.is_count else Weighted
    _checked(arrival, term, weights, each, null, lambda total: kind(term.type, each, total, repeats))


def _checked(
    arrival: Arrival,
    term: Categorical | Choice,
    weights: Sequence[Term],
    each: Each,
    null: Bool,
    leaf: Callable[[Real], Leaf],
) -> None:
    """Go on to the `leaf` for the total of the weights, if they are valid."""
    evaluator, total, least = arrival.evaluator, Var(Real(0), "total"), Var(Real(0), "least")

    def add(_: Word, weight: Real) -> None:
        total.value += weight
        least.value = Real(choose(weight < least.value, weight, least.value))

    def overflowed() -> Bool:
        ranges = evaluator.facts.term_ranges
        return (total.value != 0) | any(id(weight) in ranges and ranges[id(weight)].low > 0 for weight in weights)

    def proceed() -> None:
        each(add)
        negative = ("a weight of Categorical must be at least 0, but is ", Val.of(REAL, least.value))
        evaluator.trouble.fail_if(least.value < 0, negative, term.span)
        empty = ("the weights of Categorical must have a positive, finite sum, not ", Val.of(REAL, total.value))
        evaluator.trouble.fail_if(
            ~((total.value > 0) & (total.value < math.inf)), empty, term.span, overflowed=overflowed
        )
        arrival.at_leaf(leaf(total.value))

    arrival.unless_null(null, proceed)


def _constant_pairs(arrival: Arrival, term: Categorical) -> tuple[Each, Bool]:
    given = [[t.value for t in terms if isinstance(t, Const)] for terms in (term.values, term.weights)]
    if arrival.is_count:
        given[0] = [value or 0 for value in given[0]]
    name = arrival.family.name
    values, weights = current_module().once(
        ("pairs", id(term)),
        lambda: (table_of(term.type, f"{name}.value", given[0]), table_of(REAL, f"{name}.weight", given[1])),
    )

    def each(visit: Callable[[Word, Real], None]) -> None:
        with for_range(0, len(term.values), "value") as index:
            visit(values[index], weights[index])

    return each, Bool(None in given[1])


def _pairs(values: list[Val], weights: list[Val]) -> Each:
    def in_registers(visit: Callable[[Word, Real], None]) -> None:
        for value, weight in zip(values, weights, strict=True):
            visit(value.word, Real(weight.word))

    if len(values) <= _MOST_IN_REGISTERS:
        return in_registers
    memory = stack_words(2 * len(values), "pairs")
    for index, (value, weight) in enumerate(zip(values, weights, strict=True)):
        store(value.word, word_at(memory, 2 * index))
        store(weight.word, word_at(memory, 2 * index + 1))

    def in_memory(visit: Callable[[Word, Real], None]) -> None:
        with for_range(0, len(values), "value") as pair:
            visit(load(word_kind(values[0].type), word_at(memory, pair * 2)), load(Real, word_at(memory, pair * 2 + 1)))

    return in_memory
