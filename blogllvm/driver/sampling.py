"""A whole run: make the chains, advance them, and answer the queries."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice
from typing import TYPE_CHECKING, Any

from ..jit import Executable
from ..program.protocol import UNMET
from ..results.result import Result
from .assessment import Assessment, read
from .chain import Chain
from .executors.error import ExecutorError
from .failures import no_weight_error
from .filtering import Filter
from .goal import Goal, StoppedBy, Verdict
from .progress import Progress
from .schedule import Schedule, Tally
from .settings import Settings
from .team import Team

if TYPE_CHECKING:
    from .executors.worker import Code


@dataclass(frozen=True)
class _Job:
    executables: Sequence[Executable]  # the chains take them in turn; they differ in the world that they start from
    settings: Settings
    seed: int
    compile_seconds: float
    code: Callable[[], Code] | None

    def team(self, progress: Progress, chains: Sequence[Chain] = ()) -> Team:
        """Of new chains, or of copies of these."""
        limits, executables = self.settings.limits, islice(cycle(self.executables), self.settings.chains)
        chains = [chain.restored(chain.image()) for chain in chains] or [
            Chain(executable, self.seed, index, limits) for index, executable in enumerate(executables)
        ]
        if self.settings.executor is None:
            return Team(chains, progress)
        from .executors.remote import RemoteTeam

        assert self.code is not None
        return RemoteTeam(chains, progress, self.settings.executor, self.code())


@dataclass(frozen=True)
class Sequel:
    """What a result keeps so that its run can go on. It never changes, so it can be resumed more than once."""

    job: _Job
    tally: Tally
    chains: Sequence[Chain]  # none if they cannot go on: a filter's, or those that were stopped within a draw

    def resume(self, **choices: Any) -> Result:
        settings = replace(self.job.settings, **choices)
        if not self.chains:
            settings = self._from_the_start(settings)
        return _run(replace(self.job, settings=settings), self, None)

    def _from_the_start(self, settings: Settings) -> Settings:
        if settings.draws is not None:
            return replace(settings, draws=self.tally.draws + settings.draws, warmup=self.tally.warmup)
        seconds = settings.seconds and settings.seconds + sum(self.tally.seconds.values())
        return replace(settings, seconds=seconds, warmup=self.tally.warmup)


def sample(
    executable: Executable,
    settings: Settings,
    compile_seconds: float = 0.0,
    code: Callable[[], Code] | None = None,
    cancelled: threading.Event | None = None,
) -> Result:
    """Ctrl-C, or `cancelled`, gives the draws so far, and raises KeyboardInterrupt only if there are none.

    `code` gives what an executor's workers are to compile.
    """
    seed = int.from_bytes(os.urandom(4)) >> 1 if settings.seed is None else settings.seed
    executables = [executable] if settings.init is None else _starting_from(settings, executable)
    return _run(_Job(executables, replace(settings, init=None), seed, compile_seconds, code), None, cancelled)


def _starting_from(settings: Settings, executable: Executable) -> list[Executable]:
    from ..worlds.files import starts_of
    from ..worlds.giving import given

    starts = starts_of(settings.init, Result.load)[: settings.chains]
    return [Executable(given(executable.program, start), executable.library) for start in starts]


def _run(job: _Job, earlier: Sequel | None, cancelled: threading.Event | None) -> Result:
    program, goal = job.executables[0].program, Goal.of(job.settings, earlier.tally.draws if earlier else 0)
    with Progress(job.settings.progress, cancelled) as progress:
        schedule: Schedule | Filter
        if program.filtering is not None:
            schedule = Filter(lambda: job.team(progress), goal)
        elif earlier is not None and earlier.chains:
            tally = replace(earlier.tally, seconds=dict(earlier.tally.seconds))
            schedule = Schedule(job.team(progress, earlier.chains), goal, None, tally)
        else:  # weighted draws are independent, and need no warm-up
            schedule = Schedule(job.team(progress), goal, 0 if program.weighted else job.settings.warmup)
        progress.start_clock(goal.seconds)
        try:
            return _Run(job, goal, schedule).result()
        except ExecutorError:
            raise  # its result may be resumed
        except BaseException:
            schedule.team.close()  # a traceback would keep the chains' memory
            raise


class _Run:
    def __init__(self, job: _Job, goal: Goal, schedule: Schedule | Filter) -> None:
        self._job, self._goal, self._schedule = job, goal, schedule
        self._latest: Assessment | None = None

    def result(self) -> Result:
        try:
            stopped_by = self._schedule.run(self._judge)
            result = self._conclude(stopped_by, self._latest if stopped_by == "precision" else self._assess())
        except KeyboardInterrupt:
            if (result := self._conclude("interrupt", self._assess())) is None:
                raise
        except ExecutorError as error:
            error.result = self._conclude("executor", self._assess())
            raise
        if result is None:
            chains = self._schedule.team.chains
            unmet = chains[0].program.observation(chains[0].get(UNMET))
            raise no_weight_error(unmet, self._schedule.tally.draws * len(chains))
        return result

    def _assess(self) -> Assessment | None:
        readout = read(self._schedule)
        return None if readout is None else Assessment(self._schedule, readout)

    def _judge(self) -> Verdict:
        self._latest = self._assess()
        if self._latest is None:
            return Verdict(math.inf, False)
        verdict = self._latest.verdict
        error = f"error {verdict.error:.2g} (aim {self._goal.precision:g})"
        self._schedule.team.progress.remark = error if verdict.is_trusted else "not converged yet"
        return verdict

    def _conclude(self, stopped_by: StoppedBy, assessment: Assessment | None) -> Result | None:
        if assessment is None:
            return None
        job, team = self._job, self._schedule.team
        result = assessment.result(job.seed, job.compile_seconds, stopped_by)
        chains = team.chains if team.is_whole and isinstance(self._schedule, Schedule) else ()
        job = replace(job, settings=replace(job.settings, executor=None))
        sequel = Sequel(job, replace(self._schedule.tally, draws=result.draws), chains)
        return replace(result, precision=self._goal.precision, _sequel=sequel)
