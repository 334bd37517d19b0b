"""The function that evaluates a variable of the graph: one branch for each family."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from blogllvm_rt.faults import CULPRIT, fail
from blogllvm_rt.graph import building, edges, nodes
from blogllvm_rt.graph.building import Builder, Purpose
from blogllvm_rt.staging import (
    Cell,
    Function,
    Int,
    Table,
    Var,
    current_module,
    otherwise,
    region,
    select,
    switch,
    unreachable,
    when,
)
from blogllvm_rt.staging.maths import maximum, minimum
from blogllvm_rt.varying import Varying
from blogllvm_rt.weights import Weight

from ...analysis.measures import has_finite_domain, is_mixed
from ...core.graphs import ancestors
from ...core.model import Family, Role
from ...core.terms import Aggregate
from ...library.types import INTEGER
from ...plan import Method
from ..culprits import culprit_number
from ..evaluation import sets
from ..evaluation.access import Trouble, as_fault, naming_at
from ..evaluation.candidates import Candidates
from ..evaluation.leaves import Leaf
from ..evaluation.terms import evaluating_variable
from ..evaluation.trees import decide
from ..held.store import Store
from ..moves.transaction import RELAXED
from ..start.starting_values import is_starting, starting_value
from ..values import Val, Word, from_bits, to_bits
from .encoding import Encoding
from .reading import CYCLE_HINT, Reader

DRAWS_EXTRAS = Cell(Int, "repair.draws_extras")  # 1 to draw unnamed objects too: a set's condition may need them
FEWEST_ANCESTORS = Cell(Int, "repair.fewest_ancestors")  # a floor on the counts that observed objects may need

_MOST_MISSES = 2**20


class Variables:
    def __init__(self, store: Store, encoding: Encoding) -> None:
        self._store, self._encoding = store, encoding
        self.candidates = Candidates()
        self.candidates.has_logs = True
        directory = nodes.Directory(max([1, *(len(family.parameters) for family in encoding.families)]))
        evaluate = Function("evaluate", [("node", Int), ("purpose", Int)], None, self._emit_evaluate)
        self.builder = Builder(directory, evaluate, self._blame)
        self.overrule_count: Callable[[Family, Leaf, Int], Int] = lambda family, leaf, drawn: drawn

    def _blame(self, node: Int) -> None:
        def table() -> Table[Int]:
            numbers = [0] * (len(self._encoding.numbers) + 1)
            for family in self._encoding.families:
                numbers[self._encoding.numbers[family.name]] = culprit_number(family)
            return Table(Int, "culprit", numbers)

        CULPRIT.value = current_module().once("culprit", table)[nodes.FAMILY[node]]

    def _emit_evaluate(self, node: Int, purpose: Int) -> None:
        def evaluate(family: Family) -> None:
            body = partial(self._count_members if family.name in self._encoding.constraints else self._run_tree, family)
            parameters = [("node", Int), ("purpose", Int)]
            Function(f"evaluate.{family.name}", parameters, None, body, attributes=["noinline"])(node, purpose)

        self._blame(node)
        numbers = self._encoding.numbers
        switch(
            nodes.FAMILY[node],
            [([numbers[f.name]], partial(evaluate, f)) for f in self._encoding.families],
            unreachable,
        )

    def _arguments(self, family: Family, node: Int) -> list[Word]:
        key = self.builder.directory.key
        return [from_bits(local.type, key(node, position)) for position, local in enumerate(family.parameters)]

    def _reader(self, family: Family, node: Int) -> Reader:
        return Reader(self._store, self._encoding, self.builder, family.span, node, self._encoding.tags(family))

    def _run_tree(self, family: Family, node: Int, purpose: Int) -> None:
        encoding, arguments, is_count = self._encoding, self._arguments(family, node), family.role is Role.NUMBER
        for local, argument in zip(family.parameters, arguments, strict=True):
            if is_count and encoding.has_objects(local.type):
                origin = encoding.node_of(local.type, Int(argument))
                with when(origin != 0, "generated"):
                    edges.record(node, origin, Int(edges.tag(edges.HOLDS_ARGUMENT)))
        value, weight = Var(from_bits(family.type, nodes.VALUE[node]), "value"), Weight()
        misses, is_in_world = Var(Int(1), "misses"), family.name in encoding.facts.general

        def use(leaf: Leaf) -> None:
            with when(purpose == Purpose.DRAW, "draw"):
                value.value = leaf.draw()
                if is_in_world and encoding.plan.engine != "lw":
                    with when(is_starting(), "starting", rare=True):
                        value.value = starting_value(encoding.facts, family, leaf, value.value)
                if is_count:
                    value.value = self.overrule_count(family, leaf, self._relaxed(family, Int(value.value)))
            if is_in_world:
                leaf.weigh(Val.of(family.type, value.value, nullable=not is_count), weight)
                if is_mixed(family) and family.observations:
                    leaf.outweigh_densities(lambda: Val.of(family.type, value.value, nullable=True).null, weight)
                if family.type == INTEGER and (is_count or family.observations) and (bounds := leaf.count_bounds()):
                    short, over = bounds[0] - Int(value.value), Int(value.value) - bounds[1]
                    misses.value = minimum(maximum(maximum(short, over), 1), _MOST_MISSES)

        def at_leaf(leaf: Leaf) -> None:
            if encoding.plan.methods.get(family.name, Method.PRIOR) is Method.PRIOR or not has_finite_domain(family):
                use(leaf)
                return
            with when(purpose == Purpose.LIST, "list"):
                leaf.list(self.candidates)
            with otherwise():
                use(leaf)

        def failed() -> None:
            misses.value = -1
            with when(purpose == Purpose.DRAW, "draw"):
                value.value = Val.constant(family.type, 0 if is_count else None).word

        decide(encoding.facts, self._reader(family, node), family, arguments, at_leaf, failed)
        if is_count:
            self._refuse_negative(family, arguments, Int(value.value), failed)
        building.DRAWN.value, building.DENSITY.value = to_bits(value.value), weight.log
        building.MISSES.value = select(weight.is_zero | (misses.value < 0), misses.value, 0)
        holds = encoding.has_objects(family.type)
        building.HELD.value = encoding.node_of(family.type, Int(value.value)) if holds else Int(0)

    def _relaxed(self, family: Family, count: Int) -> Int:
        """In a first world, observed objects are placed and not drawn, and they need ancestors to be placed under."""
        if not self._encoding.traits(family) & nodes.Trait.FORGIVEN or family.generates is None:
            return count
        is_observed = bool(self._encoding.model.types[family.generates.name].pinned)
        sources = (local.type.name for local in family.parameters if self._encoding.has_objects(local.type))
        if not is_observed and family.generates.name in ancestors(self._encoding.origin_types, sources):
            return count  # with a floor, the generations would never end
        relaxed = count * DRAWS_EXTRAS.value if is_observed else maximum(count, FEWEST_ANCESTORS.value)
        return select(RELAXED.value == 0, count, relaxed)

    def _refuse_negative(self, family: Family, arguments: list[Word], count: Int, failed: Callable[[], None]) -> None:
        with region("count") as counting:

            def leave() -> None:
                failed()
                counting.leave()

            what = ("a number of objects must be at least 0, but is ", Val.of(INTEGER, count))
            Trouble(naming_at(family, arguments), leave).fail_if(count < 0, what, family.span)

    def _count_members(self, family: Family, node: Int, _: Int) -> None:
        """A pinned set misses by one for each member without its name, and for each name without a member."""
        pinned, misses = self._encoding.facts.pinned[family.name], Var(Int(0), "misses")
        assert isinstance(family.body, Aggregate)
        first, count = pinned.first, pinned.count
        if self._encoding.model.types[pinned.binder.local.type.name].is_counted:
            first, count = Varying(first, f"{family.name}.from"), Varying(count, f"{family.name}.count")
        misses.value = count

        def visit(member: Val) -> None:
            misses.value += select((member.whole - first).below(count), Int(-1), 1)

        reader, failed = self._reader(family, node), partial(setattr, misses, "value", -1)
        with evaluating_variable(self._encoding.facts, reader, family, [], failed) as evaluator:
            sets.each_member(evaluator, family.body.members, visit)
        building.DENSITY.value, building.MISSES.value, building.HELD.value = 0, misses.value, 0

    def fail_with_cycle(self, node: Int) -> None:
        def complain(family: Family, of: Int) -> None:
            subject = naming_at(family, self._arguments(family, of))
            fault, details = as_fault((*subject, " depends on itself"), family.span, CYCLE_HINT)
            fail(fault, *(detail.word for detail in details))

        def body(of: Int) -> None:
            cyclic = [family for family in self._encoding.families if family.name in self._encoding.facts.cyclic]
            switch(
                nodes.FAMILY[of],
                [([self._encoding.numbers[f.name]], partial(complain, f, of)) for f in cyclic],
                unreachable,
            )

        Function("fault.cycle", [("node", Int)], None, body, attributes=["noinline", "cold"])(node)
