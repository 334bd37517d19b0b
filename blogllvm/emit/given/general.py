"""Put a given world into the general form.

Given variables wait as if a transaction had dropped them, so each returns with its value when something needs it.
That one transaction lasts until the world is feasible, and its commit discards those that nothing needed.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from blogllvm_rt import random
from blogllvm_rt.arrays import Column, Stack
from blogllvm_rt.faults import check_stop
from blogllvm_rt.graph import building, edges, journal, marking, nodes, objects, transaction
from blogllvm_rt.graph.nodes import FAMILY, FLAW, STATE, TASK, TRAITS, VALUE, State, Task, Trait
from blogllvm_rt.staging import Bool, Cell, Function, Int, Var, for_range, loop, region, ret, select, switch, when
from blogllvm_rt.weights import Weight, be_strict

from ...core.model import Family
from ...library.types import INTEGER
from ...program.storage import Census
from ..evaluation.leaves import Leaf
from ..general.world import BROKEN, GeneralWorld
from ..matrices.collection import safe_point
from ..moves.transaction import RELAXED
from ..start.starting_values import IS_FIRST_ATTEMPT
from ..values import Val, from_bits
from .table import ROUNDS, GivenTable, be_lenient, has_tried_enough, refuse, refuse_homeless, refuse_other_value

_BUDGET = 10_000_000  # variables touched, read and evaluated
_IS_STARTING = Cell(Int, "given.starting")
_GIVEN_LIMIT = Cell(Int, "given.nodes")  # those below it are observed or given
_LENT = Stack(Int, "given.lent")  # the nodes that are FORGIVEN only so that they keep their values
_MARKED, _IS_MARKED = Stack(Int, "given.marked"), Column(Int, "given.is_marked")


class GivenGeneral:
    def __init__(self, general: GeneralWorld, table: GivenTable) -> None:
        self._general, self._encoding, self._table = general, general.encoding, table
        self._types = [stored.name for stored in table.storage.types if stored.node_family]
        general.variables.overrule_count = self._count
        self._rebuild = Function("given.rebuild", [("all", Bool)], None, self._emit_rebuild, attributes=["noinline"])

    def start(self) -> None:
        """Emit this as the whole body of a function."""
        general, attempt = self._general, Var(Int(-1), "attempt")
        be_lenient()
        _IS_STARTING.value = RELAXED.value = 1
        with loop("attempt"), region("rounds") as rounds:
            attempt.value += 1
            general.lay_evidence()
            _MARKED.size.value, IS_FIRST_ATTEMPT.value = 0, (attempt.value == 0).to_int()
            self._lay_given()
            general.draw_rest(attempt.value, self._rebuild)
            IS_FIRST_ATTEMPT.value = 0
            with for_range(0, ROUNDS, "round"):
                check_stop()
                marking.WORK.value += 10
                flawed, is_certain = self._mark()
                with when((flawed == 0) & (BROKEN.value == 0), "feasible"):
                    self._finish()
                    ret()
                is_hopeless = is_certain & self._table.has_all_objects
                with when(is_hopeless | has_tried_enough(marking.WORK.value, _BUDGET), "exhausted"):
                    self._blame(flawed, is_certain)
                rounds.leave_if((_MARKED.size.value == 0) | (BROKEN.value != 0))
                self._rebuild(Bool(True))

    def _count(self, family: Family, leaf: Leaf, drawn: Int) -> Int:
        """For a place where the world lists no object."""
        if family.generates is None or family.generates.name not in self._types:
            return drawn
        count = Var(drawn, "count")
        with when(_IS_STARTING.value != 0, "given", rare=True):
            census, empty = self._table.census(family.generates.name), Weight()
            leaf.weigh(Val.constant(INTEGER, 0), empty)
            is_empty = (census == Census.COMPLETE) | ((census == Census.PARTIAL) & ~empty.is_zero)
            count.value = select(is_empty, Int(0), drawn)
        return count.value

    def _lay_given(self) -> None:
        encoding, first = self._encoding, nodes.NUMBERS.limit.value
        for name in self._types:
            with self._table.each_object(name) as (obj, _, _), when(obj >= encoding.model.types[name].named_count):
                # The driver numbered them in this order.
                nodes.create(
                    Int(encoding.object_family(name)), Int(Trait.IS_OBJECT | Trait.MOVES * encoding.moves(name))
                )
        for name in self._types:
            declared = encoding.model.types[name]
            with self._table.each_object(name) as (obj, statement, origins):
                for position, family in enumerate(encoding.model.families[each] for each in declared.statements):
                    with when(statement == position, family.name):
                        owner = self._variable(family, [origins[function] for function in family.origins])
                        objects.give(owner, encoding.node_of(declared.type, obj))
        for family in encoding.families:
            if self._table.has_values(family) and family.name in encoding.facts.general:
                with self._table.each_value(family) as (arguments, value):
                    node = self._variable(family, arguments)
                    with when(nodes.has(node, Trait.OBSERVED) & (VALUE[node] != value), "contradicts"):
                        refuse_other_value(family, arguments, from_bits(family.type, value), self._observation(node))
                    VALUE[node] = value
        _GIVEN_LIMIT.value, _LENT.size.value = nodes.NUMBERS.limit.value, 0
        with for_range(first, _GIVEN_LIMIT.value, "node") as node, when(~nodes.has(node, Trait.IS_OBJECT), "variable"):
            with when(~nodes.has(node, Trait.FORGIVEN), "lent"):
                TRAITS[node] |= Trait.FORGIVEN
                _LENT.push(node)
            marking.touch(node)
            nodes.THRESHOLD[node] = 0
            with when(nodes.READERS[node] == 0, "unread"):
                STATE[node] = State.LIMBO
                edges.DROPPED.push(node)

    def _variable(self, family: Family, arguments: Sequence[Int]) -> Int:
        builder, number = self._general.builder, Int(self._encoding.numbers[family.name])
        keys = builder.padded(arguments)
        node = Var(builder.directory.find(number, keys), "node")
        with when(node.value == 0, "new"):
            node.value = builder.directory.add(number, Int(self._encoding.traits(family)), keys)
        return node.value

    def _observation(self, node: Int) -> Int:
        is_set = node <= len(self._encoding.constraints)
        return select(nodes.has(node, Trait.OBSERVED), select(is_set, node, node - self._encoding.pinned_count), 0)

    def _emit_rebuild(self, everything: Bool) -> None:
        with when(BROKEN.value != 0, "broken"):
            ret()
        journal.IS_KEPT.value, building.RETURNING.value, building.THOROUGH.value = 0, building.Return.CHECKED, 1
        with when(everything, "everything"):
            safe_point(self._encoding.model)
            marking.TOUCHED.size.value = 0
            with nodes.each_variable() as node:
                TASK[node] = Task.NONE
            marking.touch_all(Int(Task.CHECK), Int(Trait.FORGIVEN))
            with for_range(0, _MARKED.size.value, "position") as position:
                TASK[_MARKED[position]] = Task.REDRAW
            marking.reduce_to_core()
        self._general.builder.build()

    def _mark(self) -> tuple[Int, Bool]:
        """List the variables to draw again. Gives one of no weight, if possible one that they cannot help, or 0."""
        blamed, is_certain = Var(Int(0), "blamed"), Var(Bool(False), "certain")
        _MARKED.size.value = 0
        _IS_MARKED.reserve(nodes.NUMBERS.limit.value)
        with nodes.each_variable() as node, when((FLAW[node] != 0) & (STATE[node] == State.LIVE), "flawed"):
            has_free_parent = self._mark_parents(node)
            # A given value that is impossible in itself may be why an observation is.
            outranks = ~is_certain.value | (nodes.has(blamed.value, Trait.OBSERVED) & ~nodes.has(node, Trait.OBSERVED))
            with when((blamed.value == 0) | (outranks & ~has_free_parent), "worst"):
                blamed.value, is_certain.value = node, ~has_free_parent
        done = Var(Int(0), "done")
        with loop("further") as going:
            going.leave_if(done.value == _MARKED.size.value)
            node = _MARKED[done.value]
            with when(random.coin() | ~nodes.has(node, Trait.MOVES), "parents"):
                self._mark_parents(node)
            done.value += 1
        with for_range(0, done.value, "position") as position:
            _IS_MARKED[_MARKED[position]] = 0
        return blamed.value, is_certain.value

    def _mark_parents(self, node: Int) -> Bool:
        has_any = Var(Bool(False), "has_free_parent")
        with edges.to_parents(node) as edge:
            parent = edges.PARENT[edge]
            with when((parent >= _GIVEN_LIMIT.value) & ~nodes.has(parent, Trait.IS_OBJECT | Trait.FORGIVEN), "free"):
                has_any.value = Bool(True)
                with when(_IS_MARKED[parent] == 0, "new"):
                    _IS_MARKED[parent] = 1
                    _MARKED.push(parent)
        return has_any.value

    def _blame(self, node: Int, is_certain: Bool) -> None:
        encoding = self._encoding

        def complain(family: Family) -> None:
            arguments = [self._general.builder.directory.key(node, at) for at in range(len(family.parameters))]
            refuse(family, arguments, from_bits(family.type, VALUE[node]), self._observation(node), is_certain)

        if encoding.constraints:
            with when(BROKEN.value != 0, "homeless"):
                refuse_homeless(encoding.model.families[encoding.constraints[0]], BROKEN.value)
        families = (family for family in encoding.families if family.name in encoding.facts.general)
        switch(FAMILY[node], [([encoding.numbers[f.name]], partial(complain, f)) for f in families], lambda: None)

    def _finish(self) -> None:
        if self._encoding.facts.cyclic:
            self._general.refuse_cycle(Bool(True))
        with for_range(0, _LENT.size.value, "position") as position:
            TRAITS[_LENT[position]] &= ~Trait.FORGIVEN.value
        transaction.commit()
        nodes.MOVABLE_COUNT.value = nodes.MOVABLE.size.value
        _IS_STARTING.value = RELAXED.value = 0
        be_strict()
        self._general.penalty_changed()
        self._general.unmet()  # which also sizes a sweep
