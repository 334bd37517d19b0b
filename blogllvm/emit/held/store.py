"""All the held variables and objects: how to read them, walk them, draw them and weigh them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from blogllvm_rt.faults import PENDING, fail_if_pending
from blogllvm_rt.staging import Bool, Int, for_range, only_if, select, when
from blogllvm_rt.staging.maths import minimum
from blogllvm_rt.weights import LEAST_SLACK, SLACK, Weight, is_repairing

from ...analysis.blanket import Among, Exactly, Inverse, Pick, Selector, attributes
from ...analysis.dependencies import population_type
from ...analysis.layout import Dimension
from ...core.data import Rows
from ...core.model import Family, Role
from ...core.terms import Aggregate, Binder, Origin, Read
from ...library.types import MATRIX, Kind, Type
from ...plan import Conjugate, Plan
from ..evaluation.access import Limits, Trouble
from ..evaluation.data import DataTable
from ..evaluation.leaves import Leaf, Listing
from ..evaluation.trees import decide
from ..matrices.collection import add_roots, has_matrices
from ..start.starting_values import is_starting, starting_value
from ..values import Val
from .columns import HeldFamily
from .indexes import Index
from .populations import Population

_BEYOND_MEMORY = 2**36
Visit = Callable[[list[Int]], None]
Emitters = dict[type, Callable[["Store", Any], None]]  # for each class of derived move, the body of its kernel


class Store:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.facts, self.model = plan, plan.facts, plan.facts.model
        followers = {step.family for move in plan.sweep for step in move.all_steps if step.follows}
        followers |= {move.family for move in plan.sweep if isinstance(move, Conjugate)}
        self.families = {
            name: HeldFamily(
                self.model.families[name], layout, self.facts.ranges.families[name], follows=name in followers
            )
            for name in self.facts.held
            if (layout := self.facts.layouts.get(name))
        }
        if has_matrices(self.model):
            for held in (held for held in self.families.values() if held.family.type == MATRIX):
                add_roots(held.each_word)
        self.may_defer = False  # whether the code since the last `settle_fault` can leave a fault pending
        self.totals: dict[int, Callable[[], Val]] = {}  # those that the kernel being emitted keeps, by identity
        types = filter(None, map(population_type, self.facts.held))
        self.populations = {
            name: Population(self.model.types[name], self.facts.known_origins.get(name)) for name in types
        }
        self.indexes = {inverse: self._index(inverse) for inverse in plan.inverses}

    def _index(self, inverse: Inverse) -> Index:
        if inverse.is_origin:
            population = self.populations[inverse.type.name]
            target, column = population.declared.origins[inverse.function], population.origins[inverse.function]
            return Index(
                inverse.function, column.__getitem__, 0, target, self.facts.ranges.of_origin(inverse.function, target)
            )
        if (rows := self._rows(inverse)) is not None:
            table, bounds = DataTable.of(rows), self.facts.ranges.function(inverse.function).value
            return Index(
                rows.name, lambda key: Int(table.at([key], table.has([key]))), rows.box[0][0], rows.type, bounds
            )
        held = self.families[inverse.function]
        return Index(
            inverse.function, lambda argument: held.values[held.index([argument])], held.layout.dimensions[0].low,
            held.family.type, self.facts.ranges.families[inverse.function],
        )  # fmt: skip

    def _rows(self, inverse: Inverse) -> Rows | None:
        return self.model.functions[inverse.function].rows if inverse.function in self.model.functions else None

    def argument_count(self, inverse: Inverse) -> int:
        """How many arguments an inverse list files, not counting unnamed objects."""
        if inverse.type.kind is Kind.OBJECT:
            return self.model.types[inverse.type.name].named_count
        rows = self._rows(inverse)
        return rows.cell_count if rows else self.families[inverse.function].layout.fixed_size

    def index_of(self, family: str) -> Index | None:
        return next(
            (i for inverse, i in self.indexes.items() if inverse.function == family and not inverse.is_origin), None
        )

    def origin_indexes(self, type: Type) -> list[Index]:
        return [index for inverse, index in self.indexes.items() if inverse.is_origin and inverse.type == type]

    def indexes_of(self, type: Type) -> list[Index]:
        """The inverse lists that file the objects of an open type."""
        return [index for inverse, index in self.indexes.items() if inverse.type == type and not self._rows(inverse)]

    def statements(self, population: Population) -> list[HeldFamily]:
        return [self.families[name] for name in population.declared.statements]

    def reserve_objects(self, population: Population, limit: Int | int) -> None:
        """Make room everywhere for the objects of an open type whose numbers are below the limit."""
        type = population.declared.type
        population.reserve(limit)
        for name in attributes(self.facts, type):
            self.families[name].reserve(limit)
        for inverse, index in self.indexes.items():
            if inverse.type == type:
                index.reserve_arguments(limit)
            if index.target == type:
                index.reserve_values(limit)

    def reserve_more(self, population: Population, count: Int) -> None:
        """The same for so many new objects. A count that would overflow meets the memory limit."""
        self.reserve_objects(population, population.numbers.limit.value + minimum(count, _BEYOND_MEMORY))

    def file_all(self) -> None:
        """Build the inverse lists afresh."""
        for inverse, index in self.indexes.items():
            index.clear()
            self.each_argument(inverse, index.file)

    # What trees need, as `Access` describes it.

    def read(self, term: Read, arguments: list[Val], trouble: Trouble) -> Val:
        return self.families[term.family].read(arguments)

    def origin(self, term: Origin, subject: Val) -> Val:
        population = self.populations[subject.type.name]
        is_always_set = all(term.function in held.family.origins for held in self.statements(population))
        nullable = subject.nullable or bool(population.first_generated) or not is_always_set
        return Val.of(term.type, population.origins[term.function][subject.whole], nullable)

    def is_free(self, term: Read | Origin) -> bool:
        layouts = self.facts.layouts
        return isinstance(term, Origin) or all(dimension.complete for dimension in layouts[term.family].dimensions)

    def total(self, term: Aggregate) -> Val | None:
        return self.totals[id(term)]() if id(term) in self.totals else None

    def listing(self, type: Type) -> Listing:
        return self.populations[type.name].listing

    def each_object(self, binder: Binder, limits: Limits, visit: Callable[[Int], None], trouble: Trouble) -> None:
        raise TypeError("every held type has a listing")

    # Walks.

    def values_of(self, dimension: Dimension) -> Listing:
        if dimension.size is None:
            return self.listing(dimension.type)
        return Listing(Int(dimension.size), lambda index: index + dimension.low)

    def each(self, held: HeldFamily, visit: Visit) -> None:
        self.each_selected(held, [(None,) * len(held.layout.dimensions)], [], visit)

    def each_own(self, held: HeldFamily, obj: Int, visit: Visit) -> None:
        """Visit the variables that belong to one object of the growing dimension."""
        selector = tuple(Exactly(0) if i == held.layout.growing else None for i in range(len(held.layout.dimensions)))
        self.each_selected(held, [selector], [obj], visit)

    def each_argument(self, inverse: Inverse, visit: Callable[[Int], None]) -> None:
        """Visit all that an inverse list files."""
        if inverse.is_origin:
            with self.populations[inverse.type.name].each_generated() as obj:
                visit(obj)
        elif (rows := self._rows(inverse)) is not None:
            with for_range(0, rows.cell_count, "argument") as offset:
                visit(offset + rows.box[0][0])
        else:
            self.each(self.families[inverse.function], lambda arguments: visit(arguments[0]))

    def each_selected(
        self, held: HeldFamily, selectors: Sequence[Selector], moved: Sequence[Int], visit: Visit
    ) -> None:
        """Visit each selected variable once, and parents before children. `moved` has the mover's arguments."""
        layout = held.layout
        order = sorted(range(len(layout.dimensions)), key=lambda i: not layout.recursion or i != layout.recursion[0])

        def descend(number: int, chosen: dict[int, Int]) -> None:
            if len(chosen) == len(order):
                arguments = [chosen[position] for position in sorted(chosen)]
                is_wanted = held.is_observed(held.index(arguments)) if layout.has_gaps else Bool(True)
                for earlier in selectors[:number]:
                    is_wanted &= ~self._is_selected(earlier, arguments, moved)
                with only_if(is_wanted, "wanted"):
                    visit(arguments)
                return
            position = order[len(chosen)]
            dimension, pick, name = (
                layout.dimensions[position],
                selectors[number][position],
                held.family.parameters[position].name,
            )

            def enter(value: Int) -> None:
                is_sure = pick is None or dimension.complete or dimension.size is None
                with only_if(Bool(True) if is_sure else (value - dimension.low).below(dimension.size or 0), "held"):
                    descend(number, {**chosen, position: value.named(name)})

            if pick is not None:
                self._each_picked(pick, moved, enter)
                return
            values = self.values_of(dimension)
            with for_range(0, values.count, name) as index:
                enter(Int(values.at(values.count - 1 - index if layout.recursion == (position, 1) else index)))

        for number in range(len(selectors)):
            descend(number, {})

    def _each_picked(self, pick: Exactly | Among, moved: Sequence[Int], visit: Callable[[Int], None]) -> None:
        if isinstance(pick, Exactly):
            visit(moved[pick.argument] + pick.offset)
            return

        def walk(value: Int) -> None:
            with self.indexes[pick.inverse].each(value) as argument:
                visit(argument)

        self._each_picked(pick.values, moved, walk)

    def _is_selected(self, selector: Selector, arguments: Sequence[Int], moved: Sequence[Int]) -> Bool:
        result = Bool(True)
        for pick, argument in zip(selector, arguments, strict=True):
            result &= self._is_picked(pick, argument, moved)
        return result

    def _is_picked(self, pick: Pick, value: Int, moved: Sequence[Int]) -> Bool:
        if pick is None:
            return Bool(True)
        if isinstance(pick, Exactly):
            return value == moved[pick.argument] + pick.offset
        if pick.inverse.function in self.families:
            # An argument outside the array reads the null at index -1.
            held = self.families[pick.inverse.function]
            given = Val.of(pick.inverse.type, value, nullable=True).null_if(~held.has([value]))
            return self._is_picked(pick.values, held.read([given]).whole, moved)
        return self._is_picked(pick.values, self.indexes[pick.inverse].value_of(value), moved)

    # Trees.

    def decide(self, family: Family, arguments: Sequence[Int], at_leaf: Callable[[Leaf], None], weight: Weight) -> None:
        """A fault stands unless the weight so far is zero: parents come first, so the world is then impossible."""
        decide(self.facts, self, family, arguments, at_leaf, partial(_judge_fault, weight))

    def weigh(self, held: HeldFamily, arguments: Sequence[Int], weight: Weight) -> None:
        """A fault stays pending, since a later factor may yet be zero. End with `settle_fault`. An overflow is zero."""
        index = held.index(arguments)
        weight.forgiving = Bool(True) if held.family.role is Role.NUMBER else held.is_observed(index)

        def failed() -> None:
            self.may_defer = True
            weight.times(
                select(is_repairing() | (PENDING.value == 0), SLACK.value, 1), vanishes=False, least=LEAST_SLACK
            )

        decide(self.facts, self, held.family, arguments, lambda leaf: leaf.weigh(held.at(index), weight), failed)
        weight.forgiving = Bool(False)

    def settle_fault(self, weight: Weight) -> None:
        if self.may_defer:
            with when(PENDING.value != 0, "fault", rare=True):
                _raise_unless_impossible(weight)
        self.may_defer = False

    def draw(self, held: HeldFamily, arguments: Sequence[Int], weight: Weight, *, starting: bool = False) -> None:
        def at_leaf(leaf: Leaf) -> None:
            drawn = leaf.draw()
            held.set(drawn, arguments)
            if starting:
                with when(is_starting(), "starting"):
                    held.set(starting_value(self.facts, held.family, leaf, drawn), arguments)

        def failed() -> None:
            held.set(held.fallback, arguments)
            _judge_fault(weight)

        decide(self.facts, self, held.family, arguments, at_leaf, failed)


def _raise_unless_impossible(weight: Weight) -> None:
    with when(~weight.is_zero & ~is_repairing(), "real"):
        fail_if_pending()
    PENDING.value = 0


def _judge_fault(weight: Weight) -> None:
    _raise_unless_impossible(weight)
    weight.times(SLACK.value, vanishes=False, least=LEAST_SLACK)
