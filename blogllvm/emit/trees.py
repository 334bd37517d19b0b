"""The one routine that emits a decision tree, whatever the storage and whatever happens at its leaves."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from blogllvm_rt.matrices.heap import Scratch
from blogllvm_rt.staging import (
    Bool,
    Int,
    Real,
    Var,
    current_module,
    for_range,
    load,
    located,
    otherwise,
    select,
    stack_words,
    store,
    when,
    word_at,
)
from blogllvm_rt.staging.maths import fabs

from ..analysis import Facts
from ..analysis.favourites import Favourite, favourite_of
from ..analysis.trees import branches
from ..core.model import Family, Role
from ..core.terms import Case, Categorical, Choice, Const, Draw, If, Let, Read, Term
from ..core.traversal import tails
from ..library.distributions import Parameter
from ..library.types import INTEGER, REAL
from . import sets
from .access import Access, naming
from .branching import branch, is_speculative, select_arm
from .leaves import Each, Leaf, Parametric, Point, Uniform, Weighted
from .matrices.expressions import lasting
from .matrices.leaves import pending_leaf
from .tables import Grid, Row, Tabulation, static_size
from .terms import Evaluator, evaluating
from .values import Val, Word, any_null, choose, table_of, word_kind

_MOST_IN_REGISTERS = 8


def decide(
    facts: Facts,
    access: Access,
    family: Family,
    arguments: Sequence[Int | Real],
    at_leaf: Callable[[Leaf], None],
    failed: Callable[[], None],
) -> None:
    """Emit `at_leaf` for each leaf that a variable's tree can reach, and `failed` for where it meets a fault."""
    values = [Val.of(local.type, word) for local, word in zip(family.parameters, arguments, strict=True)]
    with located(family.span), evaluating(facts, access, family.name, naming(family, values), failed) as evaluator:
        for local, value in zip(family.parameters, values, strict=True):
            evaluator.bind(local, value)
        _Walk(evaluator, family, at_leaf).end(family.body)


class _Walk:
    def __init__(self, evaluator: Evaluator, family: Family, at_leaf: Callable[[Leaf], None]) -> None:
        self._evaluator, self._family, self._at_leaf = evaluator, family, at_leaf
        self._is_count = family.role is Role.NUMBER

    def end(self, term: Term) -> None:
        with located(getattr(term, "span", None)):
            self._end(term)

    def _end(self, term: Term) -> None:
        evaluator = self._evaluator
        if (table := self._tabulation(term)) is not None:
            row = Var(Int(0), "row")
            self._find_row(term, table, row)
            self._at_leaf(Row(table, row.value))
        elif not any(isinstance(end, Draw | Categorical | Choice) for end in tails(term)):
            self._at_leaf(Point(self._counted(evaluator.value(term))))
        elif isinstance(term, Let):
            evaluator.bind(term.local, evaluator.value(term.value))
            self.end(term.body)
        elif isinstance(term, If | Case):
            branch(evaluator, term, self.end)
        elif isinstance(term, Draw) and term.distribution.shape is not None:
            self._draw_with_matrices(term)
        elif isinstance(term, Draw):
            self._draw(term, evaluator.values(term.parameters))
        elif isinstance(term, Categorical):
            self._categorical(term)
        elif isinstance(term, Choice) and (favourite := self._favourite(term)):
            self._favouring(term, favourite)
        elif isinstance(term, Choice) and term.members.weight is not None:
            with sets.weighed(evaluator, term.members, self._counted) as (each, count):
                is_null = Var(count == 0, "null")
                each(lambda _, weight: setattr(is_null, "value", is_null.value | weight.is_nan()))
                repeats = term.members.element != term.members.binders[0].local or len(term.members.binders) > 1
                self._weighted(term, [term.members.weight], each, is_null.value, repeats=repeats)
        elif isinstance(term, Choice):
            with sets.listed(evaluator, term.members, self._counted) as members:
                self._at_leaf(Uniform(members, self._nothing))

    @property
    def _nothing(self) -> Val:
        return Val.constant(self._family.type, 0 if self._is_count else None)

    def _counted(self, value: Val) -> Val:
        """As a variable holds it. Null counts as no objects."""
        return Val.of(INTEGER, choose(value.null, Int(0), value.word)) if self._is_count else lasting(value)

    def _tabulation(self, term: Term) -> Tabulation | None:
        if self._is_count:
            return None
        model, name = self._evaluator.model, self._family.name
        return current_module().once(("tabulation", id(term)), lambda: Tabulation.of(model, name, term))

    def _find_row(self, term: Term, table: Tabulation, row: Var[Int]) -> None:
        evaluator = self._evaluator
        if isinstance(term, Case) and id(term) in table.rows:
            row.value = Grid(evaluator.model, term).cell(evaluator.values(term.keys)) + table.rows[id(term)]
        elif not branches(term):
            row.value = table.rows[id(term)]
        elif isinstance(term, Let):
            evaluator.bind(term.local, evaluator.value(term.value))
            self._find_row(term.body, table, row)
        elif isinstance(term, If) and is_speculative(evaluator, self._switches(term, table)):

            def row_of(arm: Term) -> Val:
                self._find_row(arm, table, row)
                return Val.of(INTEGER, row.value)

            row.value = select_arm(evaluator, term, row_of).whole
        elif isinstance(term, If | Case):
            branch(evaluator, term, lambda arm: self._find_row(arm, table, row), share=False)

    def _switches(self, term: Term, table: Tabulation) -> list[Term]:
        """What must be evaluated to find the row, for every branch."""
        if isinstance(term, If):
            below = [switch for arm in branches(term) for switch in self._switches(arm, table)]
            return [*(condition for condition, _ in term.arms), *below]
        if isinstance(term, Case) and id(term) in table.rows:
            return list(term.keys)
        return [term] if branches(term) else []

    def _unless_null(self, null: Bool, proceed: Callable[[], None]) -> None:
        if null.known is False:
            proceed()
            return
        with when(null, "null"):
            self._at_leaf(Point(self._nothing))
        with otherwise():
            proceed()

    def _draw_with_matrices(self, term: Draw) -> None:
        leaf = pending_leaf(self._evaluator.matrices, term)

        def proceed() -> None:
            scratch = Scratch()
            self._at_leaf(leaf.finish(scratch))
            scratch.end()

        self._unless_null(leaf.null, proceed)

    def _draw(self, term: Draw, parameters: list[Val]) -> None:
        distribution, trouble = term.distribution, self._evaluator.trouble

        def proceed() -> None:
            for declared, given, value in zip(distribution.parameters, term.parameters, parameters, strict=True):
                if not self._is_valid(declared, given, value):
                    what = f"the {declared.name} of {distribution.name} must be {declared.requirement}, but is "
                    trouble.fail_if(
                        ~_admits(declared, value.word),
                        (what, value),
                        term.span,
                        overflowed=partial(self._evaluator.is_out_of_reach, given, value),
                    )
            if distribution.order:
                low: Any = parameters[-2].word
                is_ordered = low < parameters[-1].word if distribution.order == "<" else low <= parameters[-1].word
                if not all(isinstance(given, Const) for given in term.parameters):
                    between = (f"{distribution.name} has no values from ", parameters[-2], " to ", parameters[-1])
                    trouble.fail_if(~is_ordered, between, term.span)
            self._at_leaf(Parametric(term, [parameter.word for parameter in parameters], self._evaluator.value_with))

        self._unless_null(any_null(parameters), proceed)

    def _is_valid(self, declared: Parameter, given: Term, value: Val) -> bool:
        """Whether the parameter needs no check: a constant, or a variable that is always drawn within bounds."""
        if value.word.known is not None:
            return declared.admits(value.word.known)
        if not isinstance(given, Read):
            return False
        facts = self._evaluator.facts
        bounds, source = facts.ranges.families[given.family], tails(facts.model.families[given.family].body)
        is_drawn = all(isinstance(end, Draw) and not end.distribution.bounded_by_parameters for end in source)
        is_free = (declared.low, declared.high) == (-math.inf, math.inf)
        if is_free:
            return all(isinstance(end, Draw) for end in tails(facts.model.families[given.family].body))
        return is_drawn and declared.admits(bounds.low) and bounds.high <= declared.high

    def _categorical(self, term: Categorical) -> None:
        evaluator = self._evaluator
        if len(term.values) > _MOST_IN_REGISTERS and all(isinstance(t, Const) for t in (*term.values, *term.weights)):
            each, null = self._constant_pairs(term)
        else:
            values, weights = list(map(self._counted, evaluator.values(term.values))), evaluator.values(term.weights)
            each, null = _pairs(values, weights), any_null(weights)
        self._weighted(term, term.weights, each, null, repeats=True)

    def _favourite(self, term: Choice) -> Favourite | None:
        found = favourite_of(term.members)
        if found is None or self._is_count or static_size(self._evaluator.model, found.type) is None:
            return None
        return found if is_speculative(self._evaluator, [found.weight, found.others_weight]) else None

    def _favouring(self, term: Choice, favourite: Favourite) -> None:
        count = Int(static_size(self._evaluator.model, favourite.type))
        with when(count == 0, "empty"):
            self._at_leaf(Point(self._nothing))
        with otherwise():
            own, other = (Real(w.word) for w in self._evaluator.values([favourite.weight, favourite.others_weight]))
            liked = self._evaluator.value(favourite.object).whole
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
            self._checked(
                term, weights, each_sum, null, lambda total: Weighted(term.type, each, total, False, weight_of)
            )

    def _weighted(
        self, term: Categorical | Choice, weights: Sequence[Term], each: Each, null: Bool, *, repeats: bool
    ) -> None:
        self._checked(term, weights, each, null, lambda total: Weighted(term.type, each, total, repeats))

    def _checked(
        self, term: Categorical | Choice, weights: Sequence[Term], each: Each, null: Bool, leaf: Callable[[Real], Leaf]
    ) -> None:
        """Go on to the `leaf` for the total of the weights, if they are valid."""
        evaluator, total, least = self._evaluator, Var(Real(0), "total"), Var(Real(0), "least")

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
            self._at_leaf(leaf(total.value))

        self._unless_null(null, proceed)

    def _constant_pairs(self, term: Categorical) -> tuple[Each, Bool]:
        given = [[t.value for t in terms if isinstance(t, Const)] for terms in (term.values, term.weights)]
        if self._is_count:
            given[0] = [value or 0 for value in given[0]]
        name = self._family.name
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


def _admits(declared: Parameter, word: Word) -> Bool:
    if isinstance(word, Int):
        return word >= int(declared.low) if declared.low > -math.inf else Bool(True)
    if declared.low == -math.inf:
        return fabs(word) < math.inf
    above = word > declared.low if declared.excludes_low else word >= declared.low
    return above & (word < math.inf if declared.high == math.inf else word <= declared.high)
