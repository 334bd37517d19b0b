"""Put a given world into the held form."""

from __future__ import annotations

import enum
import math
from collections.abc import Callable
from functools import partial
from typing import Any, cast

from blogllvm_rt import random
from blogllvm_rt.arrays import Column
from blogllvm_rt.faults import PENDING, check_depth, check_stop, fail_if_pending
from blogllvm_rt.staging import Bool, Cell, Function, Int, for_range, loop, otherwise, region, ret, select, when
from blogllvm_rt.staging.maths import maximum, minimum
from blogllvm_rt.weights import Weight, be_strict

from ...analysis.dependencies import population_type
from ...core.model import Role
from ...core.terms import Read
from ...program.storage import Census
from ..culprits import blame
from ..evaluation.access import Access, Trouble
from ..evaluation.trees import decide
from ..held.audit import log_density
from ..held.columns import HeldFamily
from ..held.joint.steps import each_in_step
from ..held.places import Place, Places
from ..held.populations import Population
from ..held.store import Store
from ..matrices.collection import safe_point
from ..observations import Evidence
from ..start.starting_values import IS_FIRST_ATTEMPT
from ..storage import draws
from ..values import Val, any_null, from_bits, same_word, word_kind
from .table import ROUNDS, GivenTable, be_lenient, has_tried_enough, refuse, refuse_homeless, refuse_other_value

_BUDGET = 5_000_000  # variables checked
_CHECKED, _FLAWS, _MARKS = (Cell(Int, f"given.{name}") for name in ("checked", "flaws", "marks"))
_IS_PLACED, _IS_HOMELESS = Column(Int, "given.placed"), Cell(Int, "given.homeless")


class State(enum.IntEnum):
    DUE = 0  # free, and to be drawn
    DRAWN = 1
    GIVEN = 2
    IMPOSSIBLE = 3  # given, but it holds a drawn value for now, since that is safe to compute with


class Blame(enum.IntEnum):
    NOBODY = 0
    CERTAIN = 1  # a variable that no drawing can help
    ANY = 2


def _function(name: str, body: Callable[[Int], None]) -> Function:
    return Function(f"given.{name}", [("how", Int)], None, body, attributes=["noinline", "optsize"])


class GivenHeld:
    def __init__(self, store: Store, evidence: Evidence, table: GivenTable) -> None:
        self._store, self._evidence, self._table = store, evidence, table
        self._states = {name: Column(Int, f"given.state.{name}") for name in store.families}
        self._given: dict[str, Column[Any]] = {
            name: Column(word_kind(held.family.type), f"given.value.{name}") for name, held in store.families.items()
        }

    def start(self) -> None:
        """Emit this as the whole body of a function."""
        draw, check = _function("draw", self._draw), _function("check", self._check)
        be_lenient()
        with loop("attempt"), region("rounds") as rounds, for_range(0, ROUNDS, "round") as number:
            check_stop()
            IS_FIRST_ATTEMPT.value, _IS_HOMELESS.value = (_CHECKED.value == 0).to_int(), 0
            draw((number == 0).to_int())
            IS_FIRST_ATTEMPT.value = 0
            rounds.leave_if(_IS_HOMELESS.value != 0)
            check(select(self._table.has_all_objects, Int(Blame.CERTAIN), Blame.NOBODY))
            with when(_FLAWS.value == 0, "feasible"):
                self._store.file_all()
                be_strict()
                ret()
            with when(has_tried_enough(_CHECKED.value, _BUDGET), "exhausted"):
                check(Int(Blame.CERTAIN))
                check(Int(Blame.ANY))
            rounds.leave_if(_MARKS.value == 0)

    def _draw(self, is_first: Int) -> None:
        """Objects are made only in the first round of an attempt."""
        store = self._store
        safe_point(store.model)
        for name in store.facts.held:
            if (type_name := population_type(name)) is not None:
                with when(is_first != 0, "objects"):
                    _function(f"draw.{name}", partial(self._populate, store.populations[type_name]))(is_first)
                with when(_IS_HOMELESS.value != 0, "homeless"):
                    ret()
                continue
            names = store.families[name].layout.together or (name,)
            if name == names[0] and store.families[name].family.role is not Role.NUMBER:
                _function(f"draw.{name}", partial(self._draw_families, [store.families[n] for n in names]))(is_first)

    def _draw_families(self, families: list[HeldFamily], is_first: Int) -> None:
        with when(is_first != 0, "first"):
            for held in families:
                self._load(held)
        if len(families) > 1:
            each_in_step(self._store, families, self._draw_variable)
        elif families[0].layout.has_latent:
            self._store.each(families[0], partial(self._draw_variable, families[0]))

    def _load(self, held: HeldFamily) -> None:
        family = held.family
        states, given = self._states[family.name], self._given[family.name]
        size = held.values.records.capacity if family.parameters else Int(1)
        states.reserve(maximum(size, 1))
        given.reserve(size)
        with for_range(0, size, "variable") as index:
            states[index] = State.DUE
        if not self._table.has_values(family):
            return
        with self._table.each_value(family) as (arguments, bits):
            index, value = held.index(arguments), from_bits(family.type, bits)
            states[index], given[index] = State.GIVEN, value
            if held.layout.observed:
                with when(held.is_observed(index) & ~same_word(held.values[index], value), "contradicts"):
                    refuse_other_value(family, arguments, value, held.observation[index])

    def _draw_variable(self, held: HeldFamily, arguments: list[Int]) -> None:
        states, index = self._states[held.family.name], held.index(arguments)
        with when(~held.is_observed(index), "latent"):
            state = states[index]
            with when(state >= State.GIVEN, "given"):
                held.set(self._given[held.family.name][index], arguments)
            with when(state != State.DUE, "has.value"):
                with when(self._is_possible(held, arguments), "possible"):
                    states[index] = minimum(state, State.GIVEN)
                with otherwise():
                    states[index] = select(state == State.DRAWN, Int(State.DUE), State.IMPOSSIBLE)
            with when((states[index] == State.DUE) | (states[index] == State.IMPOSSIBLE), "draw"):
                self._store.draw(held, arguments, Weight(), starting=True)
                states[index] = maximum(states[index], State.DRAWN)

    def _is_possible(self, held: HeldFamily, arguments: list[Int]) -> Bool:
        PENDING.value = 0
        return log_density(self._store, held, arguments) > -math.inf

    def _populate(self, population: Population, _: Int) -> None:
        store, name = self._store, population.declared.type.name
        for held in store.statements(population):
            store.each(held, partial(held.set, Int(0)))
        if population.is_open:
            population.empty()
        else:
            _IS_PLACED.reserve(population.declared.named_count)
            with population.each_generated() as obj:
                _IS_PLACED[obj] = 0
        with self._table.each_object(name) as (obj, statement, origins):
            if population.is_open:
                self._create(population)  # the driver numbered them in this order
            else:
                _IS_PLACED[obj] = 1
            population.restore(obj, statement, list(origins.values()))
            Places(store, population).of(obj, lambda place: place.add(1))
        if population.is_open:
            for held in store.statements(population):
                store.each(held, partial(self._fill, population, held))
        else:
            with population.each_generated() as obj, when(_IS_PLACED[obj] == 0, "unplaced"):
                self._place(population, obj)

    def _create(self, population: Population) -> Int:
        obj = population.numbers.take()
        self._store.reserve_objects(population, obj + 1)
        population.enrol(obj)
        return obj

    def _fill(self, population: Population, held: HeldFamily, arguments: list[Int]) -> None:
        """Draw the objects of a place that the world says nothing of."""
        store, census = self._store, self._table.census(population.declared.type.name)
        is_lacking = (held.values[held.index(arguments)] == 0) & ~self._is_possible(held, arguments)
        with when((census == Census.UNLISTED) | ((census == Census.PARTIAL) & is_lacking), "open"):
            store.draw(held, arguments, Weight(), starting=True)
            count = held.values[held.index(arguments)]
            blame(held.family)
            store.reserve_more(population, count)
            with for_range(0, count, "object"):
                Place(store, population, held, arguments).assign(self._create(population))

    def _place(self, population: Population, obj: Int) -> None:
        check_stop()
        store = self._store
        places = Places(store, population, obj)
        with when(places.count == 0, "nowhere"):
            self._without_place(population)
        places.settle(obj)

    def _without_place(self, population: Population) -> None:
        """Emit the way out of the first round, for objects that have nothing to come from."""
        facts = self._store.facts
        name = next(n for n, pinned in facts.pinned.items() if pinned.binder.local.type == population.declared.type)
        _CHECKED.value += 100
        with when(has_tried_enough(_CHECKED.value, _BUDGET), "exhausted"):
            refuse_homeless(facts.model.families[name], Int(self._evidence.first[name]))
        _IS_HOMELESS.value = 1
        ret()

    def _check(self, whom: Int) -> None:
        _FLAWS.value = _MARKS.value = 0
        _CHECKED.value += 10
        for name, held in self._store.families.items():
            _function(f"check.{name}", partial(self._check_family, held))(whom)

    def _check_family(self, held: HeldFamily, whom: Int) -> None:
        family = held.family

        def check(arguments: list[Int]) -> None:
            _CHECKED.value += 1
            index, is_count = held.index(arguments), family.role is Role.NUMBER
            is_replaced = Bool(False) if is_count else self._states[family.name][index] == State.IMPOSSIBLE
            with when(is_replaced | ~self._is_possible(held, arguments), "flawed"):
                _FLAWS.value += 1
                before = _MARKS.value
                self._mark_parents(held, arguments)
                is_certain = _MARKS.value == before
                with when((whom == Blame.ANY) | ((whom == Blame.CERTAIN) & is_certain), "blamed"):
                    fail_if_pending()
                    if not is_count:
                        with when(is_replaced, "replaced"):
                            held.set(self._given[family.name][index], arguments)
                    observation = held.observation[index] if held.layout.observed else Int(0)
                    refuse(family, arguments, held.values[index], observation, is_certain)

        blame(family)
        self._store.each(held, check)

    def _mark_parents(self, held: HeldFamily, arguments: list[Int]) -> None:
        def body(*words: Int) -> None:
            reader = cast(Access, _MarkingReader(self._store, self._mark))
            value = held.at(held.index(words))
            decide(
                self._store.facts, reader, held.family, words, lambda leaf: leaf.weigh(value, Weight()), lambda: None
            )

        parameters = [(local.name, Int) for local in held.family.parameters]
        Function(f"given.mark.{held.family.name}", parameters, None, body, attributes=["noinline"])(*arguments)

    def _mark(self, held: HeldFamily, arguments: list[Int]) -> None:
        states, index = self._states[held.family.name], held.index(arguments)
        if not held.layout.has_latent or held.family.role is Role.NUMBER:
            return
        with when(~held.is_observed(index) & (states[index] <= State.DRAWN), "free"):
            is_new, states[index] = states[index] == State.DRAWN, State.DUE
            _MARKS.value += 1
            with when(is_new & (random.coin() if draws(held.family) else True), "further"):
                check_depth()
                self._mark_parents(held, arguments)


class _MarkingReader:
    """Reads as the store does, and tells of each variable."""

    def __init__(self, store: Store, tell: Callable[[HeldFamily, list[Int]], None]) -> None:
        self._store, self._tell = store, tell

    def __getattr__(self, name: str) -> Any:
        return getattr(self._store, name)

    def is_free(self, _: object) -> bool:
        return False

    def read(self, term: Read, arguments: list[Val], trouble: Trouble) -> Val:
        with when(~any_null(arguments), "variable"):
            self._tell(self._store.families[term.family], [argument.whole for argument in arguments])
        return self._store.read(term, arguments, trouble)
