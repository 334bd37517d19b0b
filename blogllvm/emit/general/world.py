"""The general part of a chain's world, from its first state to its sweeps."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from blogllvm_rt import random
from blogllvm_rt.graph import ancestry, building, edges, journal, marking, nodes, objects, transaction
from blogllvm_rt.graph.building import RETURNING, THOROUGH, Return
from blogllvm_rt.graph.nodes import FAMILY, FLAW, Trait
from blogllvm_rt.matrices import heap
from blogllvm_rt.staging import (
    Bool,
    Cell,
    Function,
    Int,
    Real,
    Table,
    Var,
    for_range,
    otherwise,
    ret,
    select,
    switch,
    when,
)
from blogllvm_rt.weights import is_repairing

from ...analysis.dependencies import population_type
from ...core.observations import observed_count
from ...library.types import MATRIX
from ...plan import Plan
from ..held.store import Store
from ..matrices.collection import add_roots, safe_point
from ..moves.transaction import UPDATES
from ..observations import Evidence
from ..values import stored_bits
from .encoding import Encoding
from .fresh import Fresh, take_turn
from .kernels import Kernels
from .schedule import Schedule
from .variables import DRAWS_EXTRAS, FEWEST_ANCESTORS, Variables

_SEARCH_BUDGET = 50_000_000  # variables touched, read and evaluated
BROKEN = Cell(Int, "repair.broken")  # the observation to blame for a world that no move can repair, or 0
_HAS_REPEATS = Cell(Int, "repair.has_repeats")  # whether a variable may have recorded an edge twice


class GeneralWorld:
    def __init__(self, plan: Plan, store: Store, evidence: Evidence) -> None:
        self.encoding, self._plan, self._evidence = Encoding(plan), plan, evidence
        self.variables = Variables(store, self.encoding)
        self.builder, model = self.variables.builder, plan.facts.model
        types = filter(None, map(population_type, plan.facts.general))
        observed = {pinned.binder.local.type.name for pinned in model.pinned_sets}
        self.monitored = [name for name in types if plan.methods and name not in observed]
        self.schedule = Schedule(plan, self.encoding, Kernels(self.encoding, self.variables, self.monitored))
        self.fresh = Fresh(self.encoding, self.variables).kernel
        self.has_pinned_objects = bool(self.encoding.constraints)
        add_roots(self._each_matrix)

    def _each_matrix(self, visit: Callable[[Int], None]) -> None:
        numbers = [self.encoding.numbers[family.name] for family in self.encoding.families if family.type == MATRIX]
        if numbers:
            with nodes.each_variable() as node:
                heap.count_root()
                switch(FAMILY[node], [(numbers, lambda: visit(nodes.VALUE[node]))], lambda: None)

    def population_size(self, type_name: str) -> Int:
        return objects.count(Int(self.encoding.object_family(type_name)))

    def lay_evidence(self) -> None:
        """Empty the world, and add the observed variables and objects, all waiting to be built."""
        Function("graph.evidence", [], None, self._emit_evidence, attributes=["noinline"])()

    def _emit_evidence(self) -> None:
        encoding, width = self.encoding, self.builder.directory.width
        journal.IS_KEPT.value = building.NEW_THRESHOLD.value = 0
        transaction.reset()
        safe_point(encoding.model)
        rows = []
        for family in self._evidence.general:
            traits = encoding.traits(family) & ~Trait.MOVES.value | Trait.OBSERVED.value | Trait.FORGIVEN.value
            for observation in family.observations:
                keys = [stored_bits(p.type, a) for p, a in zip(family.parameters, observation.arguments, strict=True)]
                heading = [encoding.numbers[family.name], traits, stored_bits(family.type, observation.value)]
                rows.append([*heading, *keys, *[0] * (width - len(keys))])
        table = Table(Int, "graph.observations", rows or [0])

        def observe(first: int, stop: int) -> None:
            with for_range(first, stop, "observation") as row:
                family, traits, value, *keys = (table[row * (width + 3) + column] for column in range(width + 3))
                node = self.builder.directory.add(family, traits, keys)
                nodes.VALUE[node], nodes.READERS[node] = value, 1
                marking.touch(node)
                nodes.THRESHOLD[node] = 0

        observe(0, len(encoding.constraints))
        for name in encoding.types:
            with for_range(0, encoding.model.types[name].pinned_count, name):
                traits = Trait.IS_OBJECT | Trait.MOVES * encoding.moves(name)
                nodes.READERS[nodes.create(Int(encoding.object_family(name)), Int(int(traits)))] = 1
        observe(len(encoding.constraints), sum(map(observed_count, self._evidence.general)))

    def weigh_evidence(self) -> Real:
        """Draw the rest of a world that has just its evidence, and give the evidence's log weight in it."""
        RETURNING.value = Return.KEPT
        self.builder.build()
        log_weight = transaction.LOG_RATIO.value
        if self._plan.facts.cyclic:
            with when(log_weight > -math.inf, "possible"):
                self.refuse_cycle(Bool(True))
        return log_weight

    def refuse_cycle(self, is_feasible: Bool) -> None:
        circular = ancestry.find_cycle()
        with when(circular != 0, "cycle", rare=True):
            with when(is_feasible, "real"):
                self.variables.fail_with_cycle(circular)
            BROKEN.value = self.flawed()

    def restart(self, attempt: Int) -> None:
        self.lay_evidence()
        self.draw_rest(attempt, self._rebuild)

    def draw_rest(self, attempt: Int, rebuild: Callable[[Bool], None]) -> None:
        """`rebuild` builds what is waiting, or if its argument holds, everything."""
        BROKEN.value, _HAS_REPEATS.value = 0, 0
        FEWEST_ANCESTORS.value = ((attempt > 1) & random.coin()).to_int()
        DRAWS_EXTRAS.value = ((attempt > 0) & random.coin()).to_int()
        ancestry.EXCUSED.value = len(self.encoding.constraints)
        rebuild(Bool(False))
        if self.has_pinned_objects:
            self._place_pinned(rebuild)
        FEWEST_ANCESTORS.value = DRAWS_EXTRAS.value = 0

    def _rebuild(self, everything: Bool) -> None:
        def body(everything: Bool) -> None:
            with when(BROKEN.value != 0, "broken"):
                ret()
            journal.IS_KEPT.value, RETURNING.value, THOROUGH.value = 0, Return.CHECKED, 1
            with when(everything, "everything"):
                _HAS_REPEATS.value = 1
                marking.touch_all(Int(nodes.Task.CHECK), Int(Trait.FORGIVEN))
                marking.reduce_to_core()
            self.builder.build()
            if self._plan.facts.cyclic:
                self.refuse_cycle(self.flawed() == 0)
            transaction.commit()
            journal.IS_KEPT.value, THOROUGH.value = 1, 0

        Function("graph.rebuild", [("everything", Bool)], None, body, attributes=["noinline"])(everything)

    def _place_pinned(self, rebuild: Callable[[Bool], None]) -> None:
        """Give each observed object to a random one of the owners that its set looks at, ancestors first."""
        encoding, rows = self.encoding, []
        for node, name in enumerate(encoding.constraints, 1):
            pinned = encoding.facts.pinned[name]
            type = pinned.binder.local.type.name
            first = encoding.first_pinned.get(type, 0) + pinned.first - len(encoding.model.types[type].distinct)
            rows.append((first, first + pinned.count, node))
        table = Table(Int, "graph.pinned", sorted(rows))
        with for_range(0, len(rows), "set") as row:
            constraint = table[row * 3 + 2]
            with (
                for_range(table[row * 3], table[row * 3 + 1], "object") as obj,
                when(nodes.OWNER[obj] == 0, "unplaced"),
            ):
                owner, seen = Var(Int(0), "owner"), Var(Int(0), "seen")
                with edges.to_parents(constraint) as edge:
                    with when(objects.family_of_objects(edges.PARENT[edge]) == FAMILY[obj], "owner"):
                        seen.value += 1
                        owner.value = select(random.below(seen.value) == 0, edges.PARENT[edge], owner.value)
                with when(owner.value == 0, "homeless"):
                    BROKEN.value = constraint
                with otherwise():
                    objects.give(owner.value, obj)
            ancestry.EXCUSED.value -= 1
            rebuild(Bool(True))

    def flawed(self) -> Int:
        """The number of an observation that has no weight, -1 if only something else has none, else 0."""

        def body() -> Int:
            first_plain, blamed = len(self.encoding.constraints) + 1, Var(Int(0), "blamed")
            with nodes.each_variable() as node:
                with when(FLAW[node] != 0, "flawed"):
                    with when(nodes.has(node, Trait.OBSERVED), "observed"):
                        ret(select(node < first_plain, node, node - self.encoding.pinned_count))
                    blamed.value = 1 if self.has_pinned_objects else -1
            return blamed.value

        number: Int = Function("graph.flawed", [], Int, body, attributes=["noinline"])()
        return number

    def unmet(self) -> Int:
        marking.WORK.value += 10
        self.schedule.reset()
        return select(BROKEN.value != 0, BROKEN.value, self.flawed())

    def penalty_changed(self) -> None:
        self._rebuild(Bool(True))

    def finish_search(self) -> None:
        with when(_HAS_REPEATS.value != 0, "repeats"):
            self._rebuild(Bool(True))

    def spent(self) -> Real:
        return marking.WORK.value.to_real() / _SEARCH_BUDGET

    def sweep(self) -> None:
        def body() -> None:
            with when(is_repairing(), "repairing"):
                with when(BROKEN.value != 0, "broken"):
                    ret()
                self.schedule.adapt(1)
            self.schedule.steps()
            if self._plan.redraws_general:
                with when(~is_repairing(), "strict"), when(take_turn(), "due"):
                    UPDATES.value += 1
                    self.fresh()

        Function("graph.sweep", [], None, body, attributes=["noinline"])()

    @contextmanager
    def querying(self) -> Iterator[None]:
        """What queries instantiate within this is discarded at its end."""
        before = transaction.Savepoint()
        building.NEW_THRESHOLD.value, journal.IS_KEPT.value, RETURNING.value = nodes.UNCUT, 1, Return.KEPT
        yield
        before.restore()
        building.NEW_THRESHOLD.value = 0
