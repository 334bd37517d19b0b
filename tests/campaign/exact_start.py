"""A sampler for tests: it draws worlds from the posterior itself, and puts each through every move in turn.

A world is drawn forward and weighed by the evidence. Objects that set evidence names get their names at random.
With `redraws_data`, the observed variables are drawn too, which gives the joint distribution of a Geweke test.
"""

import gc
import math
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from blogllvm.analysis import analyse
from blogllvm.core.model import Role
from blogllvm.emit.held.audit import log_density
from blogllvm.emit.held.forward import HOMELESS, Forward
from blogllvm.emit.held.places import Place
from blogllvm.emit.matrices.collection import safe_point
from blogllvm.emit.moves.tuning import IS_RECORDING
from blogllvm.emit.sampler import Sampler
from blogllvm.options import Options
from blogllvm.pipeline import core_model
from blogllvm.plan import Tabulated, choose
from blogllvm.plan.joint.coverage import Grounded
from blogllvm.program.protocol import Command
from blogllvm.syntax.decoding import source_from_text
from blogllvm_rt import random
from blogllvm_rt.arrays import Column, Stack
from blogllvm_rt.entry import export_entry
from blogllvm_rt.graph import journal, marking, nodes, objects, transaction
from blogllvm_rt.staging import Bool, Cell, Function, Int, Real, Var, emitting, for_range, otherwise, ret, select, when
from blogllvm_rt.staging.maths import log, maximum
from blogllvm_rt.statistics import totals
from blogllvm_rt.weights import Weight

ENGINES = ("auto", "gibbs", "mh")
SET_UP, FREEZE, WEIGH, MOVE = 10, 11, 12, 13  # commands
OUTPUT = Stack(Int, "test.output")
LOG_BAR = Cell(Real, "test.log_bar")  # a lighter world is kept in proportion to its weight, and then weighs this
_LOG_NAMING, _IS_NAMING = Cell(Real, "test.log_naming"), Cell(Int, "test.naming")
_IS_EXACT = Cell(Int, "test.exact")
_IS_PLACED = Column(Int, "test.placed")
_HELD_REPEATS, _GRAPH_STEPS = 3, 10


@contextmanager
def _collector_paused():
    """As in the compiler: searching the growing module for garbage would take a third of the time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


@_collector_paused()
def build(text, *, general=False, redraws_data=False, engines=ENGINES, as_auto=False, without=()):
    """The program, and the name of the move in each stage.

    An ordinary run of it records the exact starts. With `as_auto` it runs `auto` instead, which spares a compilation.
    The kinds of move in `without` are then there only if `auto` needs them.
    """
    options = Options(general=general, every_move=True, without=without)
    facts = analyse(core_model([source_from_text(text, "model.blog")], options), general=general, chains=True)
    usual = choose(facts, Options(general=general))
    plans = [*[usual] * as_auto, *(choose(facts, replace(options, engine=engine)) for engine in engines)]
    sweep = {}
    for plan in plans:
        for move in plan.sweep:
            if redraws_data and isinstance(move, Grounded):  # its tables are built once, from the model's own data
                continue
            name = move.name + ".table" * (isinstance(move, Tabulated) and plan.engine != "auto")
            sweep.setdefault(name, replace(move, name=name))
    inverses = tuple(dict.fromkeys(inverse for plan in plans for inverse in plan.inverses))
    united = replace(plans[0], sweep=tuple(sweep.values()), inverses=inverses, averages=usual.averages * as_auto)
    families = facts.model.families.values()
    redrawn = {f.name for f in families if redraws_data and f.role is Role.RANDOM and f.observations}
    with emitting("test") as module:
        sampler = _ExactStart(united, redrawn, weighted=not as_auto)
        stages = sampler.stages(plans)
        if as_auto:
            sampler.sweep_only(usual)
        export_entry(partial(sampler.obey_both if as_auto else sampler.obey_test, stages))
    return sampler.program(module), list(stages)


class _Forward(Forward):
    redrawn = frozenset()

    def draws(self, held):
        return held.family.name in self.redrawn or held.layout.has_latent

    def draw_variable(self, held, arguments):
        if held.family.name in self.redrawn:
            self.store.draw(held, arguments, Weight())
        else:
            super().draw_variable(held, arguments)

    def place_pinned(self, population, attempt):
        with when(_IS_EXACT.value != 0):
            self._name_at_random(population)
        with otherwise():
            super().place_pinned(population, attempt)

    def _name_at_random(self, population):
        """The counts have been drawn. If they add up, hand out the names in a random order."""
        store, first, count = self.store, population.first_generated, len(population.declared.pinned)
        _IS_PLACED.reserve(count + 1)
        with for_range(0, count) as position:
            _IS_PLACED[position] = 0

        def fill(held, arguments):
            origins = dict(zip(held.family.origins, arguments, strict=True))
            with for_range(0, held.values[held.index(arguments)]):
                options, chosen = Var(Int(0)), Var(Int(0))
                with for_range(0, count) as position:
                    fits = _IS_PLACED[position] == 0
                    for function, known in population.known_origins.items():
                        fits &= known[position] == origins[function]
                    with when(fits):
                        options.value += 1
                        chosen.value = select(random.below(options.value) == 0, position, chosen.value)
                with when(options.value == 0):
                    self.stop_at(population)
                Place(store, population, held, arguments).assign(chosen.value + first)
                _IS_PLACED[chosen.value] = 1

        for held in store.statements(population):
            store.each(held, partial(fill, held))
        with for_range(0, count) as position, when(_IS_PLACED[position] == 0):
            self.stop_at(population)


class _ExactStart(Sampler):
    def __init__(self, plan, redrawn, weighted):
        super().__init__(plan, weighted=weighted)
        self.held.forward = _Forward(self.held.store, self.evidence)
        self.held.forward.redrawn = self._redrawn = redrawn
        self._usual_recruit, self.general.builder.recruit = self.general.builder.recruit, self._recruit

    def stages(self, plans):
        stages = {kernel.name: partial(self._repeat, kernel) for kernel in self.held.kernels}
        if self.plan.redraws_general:
            stages["general.fresh"] = partial(self._repeat, self.general.fresh)
        served = {}
        for plan in plans:
            for name, kernels in self.general.schedule.choices(plan).items():
                for kernel in kernels:
                    served.setdefault(kernel, set()).add(self.general.encoding.numbers[name])
        return stages | {kernel.name: partial(self._steps, kernel, families) for kernel, families in served.items()}

    @staticmethod
    def _repeat(kernel):
        with for_range(0, _HELD_REPEATS):
            kernel()

    def _steps(self, kernel, families):
        def move(node):
            is_served = Bool(False)
            for family in sorted(families):
                is_served |= nodes.FAMILY[node] == family
            with when(is_served):
                kernel(node)

        with for_range(0, _GRAPH_STEPS), when(nodes.MOVABLE.size.value > 0):
            self.general.schedule.step(move)

    def sweep_only(self, plan):
        """The plan's moves come first among the kernels."""
        spare = len(self.held.kernels) - len(plan.sweep)
        self.plan, self.held.kernels = plan, self.held.kernels[: len(plan.sweep)] + [lambda: None] * spare

    def obey_both(self, stages, command, count):
        with when(command < SET_UP):
            self.obey(command, count)
        with otherwise():
            self.obey_test(stages, command, count)

    def obey_test(self, stages, command, count):
        trial = Function("test.trial", [], Real, self._trial)
        with when((command == Command.START) | (command == SET_UP)):
            self.set_up()
        with when((command == Command.START) | (command == SET_UP) | (command == FREEZE)):
            IS_RECORDING.value = _IS_EXACT.value = 1  # nothing adapts
        with for_range(0, count):
            safe_point(self.plan.facts.model)
            log_weight = trial()
            if self._is_weighted:
                with when(command == Command.SAMPLE):
                    with when(log_weight > -math.inf):
                        self.record(log_weight)
                    with otherwise():
                        self.recording.skip()
            with when(command == WEIGH):
                OUTPUT.push(log_weight.bits())
            with when((command == MOVE) & (log(random.uniform()) < log_weight - LOG_BAR.value)):
                OUTPUT.push(maximum(log_weight, LOG_BAR.value).bits())
                for stage in (lambda: None, *stages.values()):
                    stage()
                    Function("test.observe", [], None, self._observe)()

    def _observe(self):
        self.queries.record()
        with for_range(0, len(self.plan.facts.model.queries)) as index:
            OUTPUT.push(totals.LATEST[index])

    def _trial(self):
        store, log_weight = self.held.store, Var(Real(0))

        def weigh(held, arguments):
            with when(held.is_observed(held.index(arguments))):
                log_weight.value += log_density(store, held, arguments)

        self.held.restart(Int(0))
        with when(HOMELESS.value != 0):
            ret(Real(-math.inf))
        for held in store.families.values():
            if held.layout.observed and held.family.name not in self._redrawn:
                store.each(held, partial(weigh, held))
        if self.plan.facts.general:
            with when(log_weight.value > -math.inf):
                log_weight.value += self._graph_trial()
        return log_weight.value

    def _graph_trial(self):
        self.general.lay_evidence()
        numbers = self.general.encoding.numbers
        for name in sorted(self._redrawn & numbers.keys()):
            with (
                for_range(0, marking.TOUCHED.size.value) as position,
                when(nodes.FAMILY[marking.TOUCHED[position]] == numbers[name]),
            ):
                nodes.TASK[marking.TOUCHED[position]] = nodes.Task.REDRAW
        _LOG_NAMING.value, _IS_NAMING.value = 0, 1
        log_weight = self.general.weigh_evidence()
        transaction.commit()
        _IS_NAMING.value, journal.IS_KEPT.value = 0, 1
        return log_weight + _LOG_NAMING.value

    def _recruit(self, owner):
        """While a world is drawn, a new object takes one of the names that are left, or none."""
        encoding, recruit = self.general.encoding, Var(Int(0))
        for name in encoding.types:
            first, count = encoding.first_pinned[name], len(encoding.model.types[name].pinned)
            if not count:
                continue
            sets = [pinned for pinned in encoding.facts.pinned.values() if pinned.binder.local.type.name == name]
            may_be_unnamed = not any(getattr(pinned.condition, "value", None) is True for pinned in sets)
            with when((_IS_NAMING.value != 0) & (objects.family_of_objects(owner) == encoding.object_family(name))):
                options = Var(Int(may_be_unnamed))
                with for_range(first, first + count) as obj, when(nodes.OWNER[obj] == 0):
                    options.value += 1
                    recruit.value = select(random.below(options.value) == 0, obj, recruit.value)
                _LOG_NAMING.value += log(maximum(options.value, 1).to_real())
        with when(recruit.value == 0):
            recruit.value = self._usual_recruit(owner)
        return recruit.value
