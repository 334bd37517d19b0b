"""The whole compiler: each stage is a function from one immutable value to the next."""

from __future__ import annotations

import gc
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import TypeVar

from blogllvm_rt.profiling import profiling
from blogllvm_rt.staging.locations import Locator, Loop, locating

from .analysis import Facts, analyse
from .analysis.association import has_promised_links
from .core.model import Model
from .data.bound import Binder
from .emit.filter.island import emit_filter
from .emit.sampler import emit
from .explain import Explanation, explain
from .explain.filtering import explain_filter
from .lower import lower
from .options import Options
from .plan import Plan, choose
from .plan.filtering import FilterPlan, plan_filter
from .program import Program
from .source import Source
from .syntax.parser import parse
from .typecheck import check, typed

T = TypeVar("T")

# The stages recurse over terms, so they get room in proportion to how deeply terms may nest.
_FRAMES_PER_LEVEL = 40
_BYTES_PER_FRAME = 1024
_MOST_FRAMES = 2**21
_THREAD_START = threading.Lock()


def typed_model(sources: Sequence[Source], options: Options, binder: Binder | None = None) -> typed.Model:
    return check([parse(source, options.nesting_limit) for source in sources], binder)


def core_model(sources: Sequence[Source], options: Options, binder: Binder | None = None) -> Model:
    return lower(typed_model(sources, options, binder), pin=options.engine != "lw", inline=not options.general)


def facts_for(model: Model, options: Options) -> Facts:
    """Some parts can be held only if certain moves will run."""

    def has(*kinds: str) -> bool:
        return options.engine == "auto" and not any(kind in options.without for kind in kinds)

    general = options.general or options.engine == "lw"
    facts = analyse(model, general=general, chains=has("chain"), regroups=has("found", "split", "swap"))
    return facts if has_promised_links(facts) else analyse(model, general=general, chains=has("chain"))


def plan_sources(sources: Sequence[Source], options: Options, binder: Binder | None = None) -> Plan:
    return choose(facts_for(core_model(sources, options, binder), options), options)


def filter_sources(sources: Sequence[Source], options: Options, binder: Binder | None = None) -> FilterPlan:
    return plan_filter(analyse(core_model(sources, options, binder), general=True), options)


def compile_sources(sources: Sequence[Source], options: Options, binder: Binder | None = None) -> Program:
    locator = _locator(sources, numbers_loops=False) if options.lines else None
    return with_deep_stack(options, lambda: _program(sources, options, binder, locator))


def loops_of_sources(sources: Sequence[Source], options: Options, binder: Binder | None) -> tuple[Program, list[Loop]]:
    """A program whose loops LLVM's remarks will name by their place in the list."""
    locator = _locator(sources, numbers_loops=True)
    return with_deep_stack(options, lambda: _program(sources, options, binder, locator)), locator.loops


def _program(sources: Sequence[Source], options: Options, binder: Binder | None, locator: Locator | None) -> Program:
    with locating(locator), profiling(options.profile):
        if options.engine == "pf":
            return emit_filter(filter_sources(sources, options, binder))
        return emit(plan_sources(sources, options, binder), options)


def _locator(sources: Sequence[Source], *, numbers_loops: bool) -> Locator:
    from .jit.files import Files

    return Locator(Files(sources).position, numbers_loops=numbers_loops)


def explain_sources(sources: Sequence[Source], options: Options, binder: Binder | None = None) -> Explanation:
    if options.engine == "pf":
        return with_deep_stack(options, lambda: explain_filter(filter_sources(sources, options, binder)))
    return with_deep_stack(options, lambda: explain(plan_sources(sources, options, binder)))


def graph_sources(sources: Sequence[Source], options: Options, binder: Binder | None = None) -> str:
    from .explain.graph import dot_text

    return with_deep_stack(options, lambda: dot_text(typed_model(sources, options, binder)))


def show_sources(stage: str, function: str | None, sources: Sequence[Source], options: Options, binder: Binder) -> str:
    """One of the stages before the IR. Those after it do not run, so their faults do not hide it."""
    from .explain.selection import select
    from .explain.stages import core_text, facts_text, filter_plan_text, plan_text
    from .explain.typed_text import typed_text

    def show() -> str:
        model = typed_model(sources, options, binder)
        chosen = select(model, function)
        if stage == "typed":
            return typed_text(model, chosen)
        if stage == "core":
            return core_text(core_model(sources, options, binder), chosen)
        if options.engine == "pf":
            steps = filter_sources(sources, options, binder)
            return facts_text(steps.plan.facts, chosen) if stage == "facts" else filter_plan_text(steps, chosen)
        plan = plan_sources(sources, options, binder)
        return facts_text(plan.facts, chosen) if stage == "facts" else plan_text(plan, chosen)

    return with_deep_stack(options, show)


def with_deep_stack(options: Options, work: Callable[[], T]) -> T:
    frames = min(max(options.nesting_limit, 1000) * _FRAMES_PER_LEVEL, _MOST_FRAMES)
    outcome: Future[T] = Future()

    def run() -> None:
        # The stages make many objects and little garbage, and searching them for it would take a third of the time.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)
        finally:
            if was_collecting:
                gc.enable()

    with _THREAD_START:
        sys.setrecursionlimit(max(sys.getrecursionlimit(), frames))
        usual = threading.stack_size(frames * _BYTES_PER_FRAME)
        try:
            threading.Thread(target=run, daemon=True).start()
        finally:
            threading.stack_size(usual)
    return outcome.result()
