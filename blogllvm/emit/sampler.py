"""Put a chain together: its start, its sweeps, and what it records."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace

from blogllvm_rt.entry import export_entry
from blogllvm_rt.faults import check_stop
from blogllvm_rt.graph import nodes, transaction
from blogllvm_rt.staging import Cell, Function, Int, Module, Real, emitting, for_range, otherwise, when
from blogllvm_rt.weights import be_strict

from ..analysis.sites import Reaction
from ..options import Options
from ..plan import Method, Plan, Tabulated, Update
from ..plan.joint.coverage import drawn_exactly
from ..program import Program
from ..program.protocol import BLOCKED, Command
from .culprits import culprits_of
from .general.reading import Objects
from .general.world import GeneralWorld
from .held.world import HeldWorld
from .matrices.collection import safe_point
from .moves.transaction import UPDATES, monitor_name
from .moves.tuning import IS_RECORDING, WAITED
from .observations import UNMET, Evidence
from .packaging import package
from .recording.queries import Queries
from .recording.statistics import Recording
from .start.search import find_first_world
from .storage import describe


def emit(plan: Plan, options: Options | None = None) -> Program:
    with emitting("model") as module:
        sampler = Sampler(plan, weighted=plan.engine == "lw", options=options)
        export_entry(sampler.obey)
    return sampler.program(module)


class Sampler:
    def __init__(self, plan: Plan, *, weighted: bool, options: Options | None = None) -> None:
        facts, self.plan, self._options = plan.facts, plan, options or Options()
        self.evidence = Evidence(facts)
        self.held = HeldWorld(plan, self.evidence)
        self.general = GeneralWorld(plan, self.held.store, self.evidence)
        self._is_weighted = weighted
        populations = self.held.store.populations
        self._monitored = [*(name for name, own in populations.items() if own.is_open), *self.general.monitored]
        queries = facts.model.queries
        self.recording = Recording(
            facts.model,
            facts.integer_bounds(),
            [facts.is_constant(query) for query in queries],
            [monitor_name(name) for name in self._monitored],
            Objects(self.held.store, self.general.encoding, self.general.builder),
            self._is_weighted,
        )
        self.held.prepare_kernels(self.recording)
        self.queries = Queries(self.held.store, self.general, self.recording)
        self.storage = describe(self.held.store, self.general, self.evidence)
        self._sharing = None
        if self._options.shared_origins is not None:
            from .recording.shared_origins import Sharing

            self._sharing = Sharing(self.held.store, self.general, self._options.shared_origins)
            self.storage = replace(self.storage, links=self._sharing.links)
        self._given = None
        if self._options.given_start:
            from .given.start import GivenStart

            self._given = GivenStart(self.held.store, self.general, self.evidence, self.storage)

    def program(self, module: Module) -> Program:
        program = package(
            module,
            self.plan.facts.model,
            self.recording,
            list(culprits_of(module)),
            self.evidence.spans,
            self.plan.engine,
            self.evidence.rows,
        )
        return program if self._is_weighted else replace(program, storage=self.storage)

    def obey(self, command: Int, count: Int) -> None:
        with when(command == Command.START, "start"):
            _function("start", self._start)
        with otherwise():
            IS_RECORDING.value = (command == Command.SAMPLE).to_int()
            with for_range(0, count, "draw"):
                check_stop()
                safe_point(self.plan.facts.model)
                if self._is_weighted:
                    self._weighted_draw()
                    return
                self._sweep()
                with when(command == Command.WARM, "warm"):
                    self._adapt()
                with otherwise():
                    self.record(None)

    def set_up(self) -> None:
        be_strict()
        self.recording.start()
        self.held.set_up()
        if self.general.encoding.numbers:
            transaction.reset()

    def _start(self) -> None:
        facts = self.plan.facts
        self.set_up()
        Cell(Int, BLOCKED).value = int(not _reaches_everything(self.plan))
        if self._given:
            self._given.prepare()
        if facts.held:
            with self._given.unless_held() if self._given else nullcontext():
                _function("held.search", lambda: find_first_world(self.held))
        if facts.general and not self._is_weighted:
            with self._given.unless_general() if self._given else nullcontext():
                _function("graph.search", lambda: find_first_world(self.general))
            self.general.finish_search()

    def _sweep(self) -> None:
        if self.plan.sweep:
            self.held.sweep()
        if self.plan.methods:
            self.general.sweep()
        if not self.plan.sweep:
            UPDATES.value += int(not self.plan.methods)  # drawing the queries forward counts as one

    def _adapt(self) -> None:
        if self.plan.waiting:
            WAITED.value += 1
        if self.plan.methods:
            self.general.schedule.adapt()

    def _weighted_draw(self) -> None:
        UPDATES.value += 1
        if not self.plan.facts.general:
            self.record(Real(0))
            return
        self.general.lay_evidence()
        log_weight = self.general.weigh_evidence()
        UPDATES.value += nodes.CREATED.size.value
        with when(log_weight > -math.inf, "agrees"):
            self.record(log_weight)
        with otherwise():
            UNMET.value = self.general.flawed()
            self.recording.skip()

    def record(self, log_weight: Real | None) -> None:
        with self.recording.draw(log_weight):
            self.queries.record()
            for index, name in enumerate(self._monitored):
                held = self.held.store.populations.get(name)
                self.recording.monitor(index, held.generated_count if held else self.general.population_size(name))
        if self._sharing:
            self._sharing.record()


def _function(name: str, body: Callable[[], None]) -> None:
    Function(name, [], None, body, attributes=["noinline", "optsize"])()


def _reaches_everything(plan: Plan) -> bool:
    """Whether every move weighs all of a variable's values, and no other variable can rule one out or hold it back."""
    facts = plan.facts
    if plan.engine == "lw":
        return True  # its draws are independent, and the driver judges their weights
    exact = {name for move in plan.sweep for name in drawn_exactly(move)}
    moves = [move for move in plan.sweep if not isinstance(move, Tabulated) and not drawn_exactly(move)]
    if facts.general or not all(isinstance(move, Update) and move.method is Method.GIBBS for move in moves):
        return False
    edges = (
        (facts.layouts[name], site) for name in facts.layouts for site in facts.sites[name] if site.parent not in exact
    )
    latent = {name for name, layout in facts.layouts.items() if layout.has_latent}
    return all(
        site.reaction is Reaction.KEPT and not (child.has_latent and site.parent in latent) for child, site in edges
    )
