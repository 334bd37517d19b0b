"""One island: a population that passes through every timestep. To the statistics it is one draw."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from blogllvm_rt.arrays import Column
from blogllvm_rt.entry import export_entry
from blogllvm_rt.faults import CULPRIT, PENDING, check_stop, fail, fail_if_pending
from blogllvm_rt.particles import weighing
from blogllvm_rt.particles.weighing import ANCESTORS, COUNT, EFFECTIVE, WEIGHTS
from blogllvm_rt.staging import (
    Cell,
    Function,
    Int,
    Real,
    Table,
    Var,
    emitting,
    for_range,
    loop,
    otherwise,
    region,
    select,
    when,
)
from blogllvm_rt.staging.maths import floor, maximum
from blogllvm_rt.statistics import snapshots, totals

from ...analysis.measures import is_mixed
from ...analysis.time.timeline import AlikeLines
from ...core.model import Family
from ...core.terms import Binder
from ...library.types import INTEGER
from ...plan.filtering import FilterPlan
from ...program import Program, protocol
from ...program.description import Filtering
from ...program.protocol import MASS_BONUS, Command, Fault
from ..culprits import culprits_of
from ..evaluation.access import IS_QUERYING, Trouble
from ..evaluation.sets import OBJECTS
from ..matrices.collection import add_roots, safe_point
from ..moves.transaction import UPDATES
from ..observations import UNMET, Evidence
from ..packaging import package
from ..recording.asking import ask
from ..recording.statistics import Recording
from .agenda import Agenda
from .forgetting import Forgetting, Kinds
from .naming import observe_set
from .particle import NOW, Storage
from .reading import Objects, Reader
from .variables import FAILED, shelve

_LOG_EVIDENCE = Cell(Real, protocol.LOG_EVIDENCE)
_FEWEST, _FEWEST_AT = Cell(Real, protocol.FEWEST_EFFECTIVE), Cell(Int, protocol.FEWEST_EFFECTIVE_AT)
_FOUNDERS, _TRACE = Column(Real, protocol.FOUNDERS), Column(Int, protocol.FILTER_TRACE)
_STORED = Cell(Int, protocol.STORED)
_FURTHEST = Cell(Int, "filter.furthest")  # the last piece of evidence at which a particle has died
_DIRECTORY_COST = 10  # how much dearer a variable is there than in a slot
_EXTINCT = Fault(
    ("none of ", INTEGER, " particles agrees with this observation and the evidence before it"),
    None,
    "The evidence is impossible, or too unlikely for the filter. Try more --draws, or --engine auto.",
    at_unmet=True,
)


def emit_filter(plan: FilterPlan) -> Program:
    with emitting("model") as module:
        island = Island(plan)
        export_entry(island.obey)
    model, evidence = plan.timeline.facts.model, island.evidence
    program = package(module, model, island.recording, [*culprits_of(module)], evidence.spans, "pf", evidence.rows)
    cost = 1 if len(plan.slots) == len(plan.kept) else _DIRECTORY_COST
    work = (len(plan.steps) + sum(len(lines.times) for lines in plan.timeline.all_lines)) * cost
    return replace(program, warnings=program.warnings + plan.warnings, filtering=Filtering(plan.watched, work))


class Island:
    def __init__(self, plan: FilterPlan) -> None:
        timeline, facts = plan.timeline, plan.timeline.facts
        self._plan, self._facts, self._storage = plan, facts, Storage(plan)
        self._reader, kinds, self.evidence = Reader(self._storage), Kinds(self._storage), Evidence(facts)
        self._rows, self._forgetting = self._storage.rows, Forgetting(self._storage, kinds)
        bounds, are_constant = facts.integer_bounds(), [False] * len(facts.model.queries)
        self.recording = Recording(facts.model, bounds, are_constant, (), Objects(self._reader), False)
        self.recording.is_shared = True
        # Sets have the lowest numbers, so their members have names before other evidence of the step uses them.
        first, observe = self.evidence.first, self._reader.variables.observe
        of_sets = np.array([first[name] for name in facts.pinned], np.int64)
        groups = [
            (lines.times, of_sets[list(lines.alike.members)], partial(observe_set, self._reader, kinds, lines))
            for lines in timeline.sets
        ]
        groups += (
            (lines.times, np.arange(len(lines.times)) + first[lines.family.name], partial(observe, lines.family))
            for lines in timeline.observations
        )
        self._observations = Agenda("observe", plan.steps, groups)
        asked = [(lines.times, np.array(lines.alike.members), partial(self._ask, lines)) for lines in timeline.queries]
        self._queries = Agenda("query", plan.steps, asked)
        add_roots(self._storage.each_matrix)
        self._steps = Table(Int, "filter.steps", np.append(len(plan.steps), plan.steps))

    def obey(self, command: Int, count: Int) -> None:
        """WARM runs a trial island, to be timed, and SAMPLE one that counts."""
        with when(command == Command.START, "start"):
            self.recording.start()
            self._reader.variables.set_up()
        with otherwise():
            CULPRIT.value = PENDING.value = FAILED.value = IS_QUERYING.value = 0  # a trial may have been cut short
            with (
                when(snapshots.DRAWS.value == 0, "first"),
                for_range(totals.HEADER, totals.SLOTS.value, "slot") as slot,
            ):
                totals.TOTALS[slot] = 0
            weighing.start(count)
            self._rows.start(count)
            _TRACE.reserve(_STORED.value * len(self.recording.queries))
            _FOUNDERS.reserve(len(self._plan.watched))
            _LOG_EVIDENCE.value, _FEWEST.value = 0, math.inf
            with for_range(0, self._steps[0], "step") as step:
                self._step(step)
            with when(command == Command.SAMPLE, "counts"):
                snapshots.end_draw(0)

    def _step(self, step: Int) -> None:
        NOW.value = self._steps[step + 1]
        self._rows.turn()
        Function("filter.advance", [("step", Int)], None, self._advance, attributes=["noinline"])(step)
        UPDATES.value += COUNT.value
        gain = weighing.normalise()
        with when(gain == -math.inf, "extinct", rare=True):
            UNMET.value = self._observations.numbers[_FURTHEST.value]
            fail(_EXTINCT, COUNT.value)
        if any(is_mixed(lines.family) for lines in self._plan.timeline.observations):
            gain -= maximum(floor(gain / (MASS_BONUS / 2) + 0.5), 0) * (MASS_BONUS / 2)
        _LOG_EVIDENCE.value += gain
        with when(EFFECTIVE.value < _FEWEST.value, "fewest"):
            _FEWEST.value, _FEWEST_AT.value = EFFECTIVE.value, NOW.value
        first, stop = self._queries.items(step)
        with when(first < stop, "queries"):
            Function("filter.answer", [("first", Int), ("stop", Int)], None, self._answer, attributes=["noinline"])(
                first, stop
            )
        last_read = [self._plan.lifetimes.expiry[name][0] for name in self._plan.watched]
        if last_read:
            times = Table(Int, "filter.watched", last_read)
            with for_range(0, len(last_read), "watched") as watched, when(times[watched] == NOW.value, "last"):
                _FOUNDERS[watched] = self._effective_founders(watched + min(self._storage.founders.values()))
        safe_point(self._facts.model)
        weighing.resample()

    def _advance(self, step: Int) -> None:
        (first, stop), (first_query, stop_query) = self._observations.items(step), self._queries.items(step)
        _FURTHEST.value, until = first, NOW.value + (first_query == stop_query).to_int()
        with for_range(0, COUNT.value, "particle") as particle, when(WEIGHTS[particle] > 0, "alive"):
            check_stop()
            self._rows.inherit(particle, ANCESTORS[particle])
            weighing.begin_particle()
            with region("step") as stepping:
                with for_range(first, stop, "observation") as item:
                    self._observations.run(item)
                    with when(~weighing.is_alive(), "dies"):
                        _FURTHEST.value, PENDING.value = maximum(item, _FURTHEST.value), 0
                        stepping.leave()
                fail_if_pending()
                for name, end in self._plan.lifetimes.carried.items():
                    if end:
                        with when(NOW.value.below(Table(Int, f"{name}.carried", [end])[0]), "carry"):
                            self._carry(self._plan.timeline.families[name], [])
                self._forgetting.keep_until(until)
            weighing.end_particle(particle)

    def _carry(self, family: Family, arguments: list[Int]) -> None:
        """Draw a chain's variables for this timestep. A fault in one waits until something reads it."""

        def onward(word: Int) -> None:
            self._carry(family, [*arguments, word])

        position = len(arguments)
        if position == len(family.parameters):
            self._reader.variables.read(family, arguments, _set_aside)
        elif position == family.times[0]:
            onward(NOW.value)
        elif (domain := self._plan.domains[family.name][position]) is not None:
            with for_range(domain.start, domain.stop, family.parameters[position].name) as word:
                onward(word)
        else:
            self._each_object(Binder(family.parameters[position]), onward)

    def _each_object(self, binder: Binder, visit: Callable[[Int], None]) -> None:
        base = OBJECTS.size.value
        with region("objects") as listing:

            def failed() -> None:
                OBJECTS.size.value = base
                _set_aside()
                listing.leave()

            self._reader.each_object(binder, {}, visit, Trouble((), failed))

    def _ask(self, lines: AlikeLines, row: Int) -> None:
        ask(self._facts, self._reader, self.recording, lines.alike, row, blames=False)

    def _answer(self, first: Int, stop: Int) -> None:
        """What the queries draw goes into a spare copy. The stored draws are a systematic sample of the particles."""
        passed, stored = Var(Real(0.5), "passed"), Var(Int(0), "stored")
        IS_QUERYING.value = 1
        with for_range(0, COUNT.value, "particle") as particle, when(WEIGHTS[particle] > 0, "alive"):
            check_stop()
            self._rows.borrow(COUNT.value, particle)
            totals.DRAW_WEIGHT.value = WEIGHTS[particle]
            with for_range(first, stop, "query") as item:
                self._queries.run(item)
            passed.value += WEIGHTS[particle] * _STORED.value.to_real()
            with loop("store") as storing:
                storing.leave_if(passed.value < 1)
                with for_range(first, stop, "query") as item:
                    index = self._queries.numbers[item]
                    _TRACE[index * _STORED.value + stored.value] = totals.LATEST[index]
                passed.value, stored.value = passed.value - 1, stored.value + 1
        IS_QUERYING.value = 0

    def _effective_founders(self, word: Int) -> Real:
        """How many distinct, equally weighted draws of a static variable are left. Kin lie next to each other."""
        squares, kin, founder = Var(Real(0), "squares"), Var(Real(0), "kin"), Var(Int(0), "founder")
        with for_range(0, COUNT.value, "particle") as particle, when(WEIGHTS[particle] > 0, "alive"):
            own = self._rows.newer[particle * self._rows.width + word]
            is_new = (own == 0) | (own != founder.value)
            squares.value += select(is_new, kin.value * kin.value, 0)
            kin.value, founder.value = select(is_new, 0, kin.value) + WEIGHTS[particle], own
        return 1 / (squares.value + kin.value * kin.value)


def _set_aside() -> None:
    FAILED.value = 0
    shelve()
