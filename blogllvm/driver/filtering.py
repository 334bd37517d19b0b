"""Run a particle filter. Each chain's particles are split into independent islands, whose spread gives the error."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from blogllvm_rt.faults import STOP
from blogllvm_rt.statistics.snapshots import DRAWS, TRACE

from ..errors import BlogError
from ..program import protocol
from ..program.protocol import Command
from .chain import Chain, Stopped
from .estimates.log_evidence import LogEvidence, mean_of_islands
from .estimates.readout import Floats, Readout, read_chains
from .estimates.summary import Summary
from .estimates.trust import LOWEST_ESS, listed, poor_mixing
from .goal import Goal, Judge, StoppedBy
from .schedule import Tally, overrun
from .team import Team

_ISLANDS = 16  # over all chains
_FEWEST_ISLANDS = 4  # that can judge the error
_SMALLEST_ISLAND = 1000  # unless a chain has fewer particles: the bias of an island falls with its size
_LARGEST_CHOSEN_ISLAND = 2**18  # unless the user gave the number of particles
_PLANNED_SHARE = 0.9  # of the time that is left
_AFFORDABLE_PARTICLES = (2_000, 4_000, 10_000, 25_000, 100_000)
_AFFORDABLE_WORK = 5 * 10**7  # for each chain
_STORED_WORDS, _MOST_STORED = 2**21, 2**14  # for each chain
_FIRST_PILOT, _PILOT_GROWTH, _PILOT_SHARE = 16, 4, 0.02
_FEWEST_EFFECTIVE = 10  # in the typical island
_WIDEST_SPREAD = 2.0  # of the islands' log evidence


@dataclass(frozen=True)
class _Island:
    size: int
    log_evidence: float
    fewest: float  # effective particles, at the worst step
    fewest_at: int
    founders: Floats
    trace: NDArray[np.int64]  # [stored draw, query]


class Filter:
    """Runs a filter. An island's bias falls only with its size, so more precision takes a new and larger set."""

    def __init__(self, new_team: Callable[[], Team], goal: Goal) -> None:
        self._new_team, self._goal = new_team, goal
        self.islands = Islands(new_team())  # those that have the most particles
        self.tally = Tally()
        self._end = perf_counter() + goal.seconds

    @property
    def team(self) -> Team:
        return self.islands.team

    def run(self, judge: Judge) -> StoppedBy:
        goal = self._goal
        try:
            if goal.draws is None and goal.precision is None:
                with self.tally.timing("warmup"):
                    rate, least = self.islands.pilot(goal.seconds)
                with self.tally.timing("sample"):
                    self.islands.by_clock(rate, least, self._end, goal.seconds)
                return "seconds"
            with self.tally.timing("sample"):
                if goal.draws is None:
                    return self._until_precise(judge)
                self.islands.by_count(goal.draws)
                return "draws"
        finally:
            self.tally.draws = self.islands.draws

    def _until_precise(self, judge: Judge) -> StoppedBy:
        filtering = self.team.chains[0].program.filtering
        assert filtering is not None
        affordable = [count for count in _AFFORDABLE_PARTICLES if count * filtering.work <= _AFFORDABLE_WORK]
        islands, particles = self.islands, self._goal.first_look(max(affordable, default=0), _AFFORDABLE_PARTICLES[0])
        while True:
            began = perf_counter()
            if not self._try(islands, particles):
                return "time_cap"
            rate = particles / (perf_counter() - began)
            wanted = self._goal.next_look(particles, judge())
            if wanted is None:
                return "precision"
            fitting = int(rate * (self._end - perf_counter()) * _PLANNED_SHARE)
            if fitting < wanted:
                if fitting > particles:
                    self._try(Islands(self._new_team()), fitting)
                return "time_cap"
            islands, particles = Islands(self._new_team()), wanted

    def _try(self, islands: Islands, particles: int) -> bool:
        """Whether there was time for so many particles."""
        try:
            deadline = self._end + overrun(self._goal.seconds)
            islands.by_count(particles, deadline, is_first=islands is self.islands, largest=_LARGEST_CHOSEN_ISLAND)
        except Stopped:
            return False
        finally:
            if islands.draws > self.islands.draws and islands.team.is_idle:
                self.islands = islands
        return True


class Islands:
    """Runs the islands, and remembers those that have ended in case of Ctrl-C."""

    def __init__(self, team: Team) -> None:
        self.team, self._program = team, team.chains[0].program
        self._rounds: list[list[_Island]] = []  # an island of each chain

    @property
    def draws(self) -> int:
        """The particles of one chain's islands."""
        return sum(each[0].size for each in self._rounds)

    def _island_count(self, particles: float, largest: float) -> int:
        count = min(math.ceil(_ISLANDS / len(self.team.chains)), int(particles // _SMALLEST_ISLAND))
        return max(count, math.ceil(particles / largest), 1)

    def by_count(
        self, particles: int, deadline: float = math.inf, *, is_first: bool = True, largest: float = math.inf
    ) -> None:
        """There is no answer without an island, so a run's first has no deadline."""
        self.team.run(Command.START, 0)
        count = self._island_count(particles, largest)
        for number in range(count):
            share = number / count if deadline == math.inf else 0.0
            self.team.progress.note(f"{self.draws:,} of {particles:,} particles", share)
            self._round((particles + number) // count, count, math.inf if is_first and not number else deadline)

    def by_clock(self, rate: float, least: int, end: float, seconds: float) -> None:
        """The first island has no deadline. More follow while they fit."""
        particles = max(rate * (end - perf_counter()) * _PLANNED_SHARE, least)
        count = self._island_count(particles, _LARGEST_CHOSEN_ISLAND)
        deadline, size = math.inf, int(particles // count)
        with suppress(Stopped):
            while len(self._rounds) < 4 * count:
                self.team.progress.note(f"{self.draws:,} particles")
                began = perf_counter()
                self._round(size, count, deadline)
                deadline = end + 0.05 * seconds + 0.02
                if 2 * perf_counter() - began > deadline:
                    return

    def pilot(self, seconds: float) -> tuple[float, int]:
        """Small islands that record nothing. They give the particles for each second, and a size that survives."""
        size, end = _FIRST_PILOT, perf_counter() + seconds
        self.team.run(Command.START, 0)
        while True:
            began = perf_counter()
            try:
                took = max(self.team.run(Command.WARM, size), 1e-6)
            except BlogError:
                is_extinct = any(chain.get(protocol.UNMET) for chain in self.team.chains)
                if not is_extinct or size >= _LARGEST_CHOSEN_ISLAND or began > end:
                    raise
                for chain in self.team.chains:
                    chain[protocol.UNMET] = chain[STOP.name] = 0
            else:
                if took > _PILOT_SHARE * seconds or size >= _LARGEST_CHOSEN_ISLAND:
                    return size / took, size
            size *= _PILOT_GROWTH

    def _round(self, size: int, rounds: int, deadline: float = math.inf) -> None:
        width = len(self._program.queries)
        words = max(min(_STORED_WORDS, _MOST_STORED * width), self.team.chains[0].get(TRACE.room.name))
        stored = max(min(size, words // max(width, 1) // rounds), 1)
        for chain in self.team.chains:
            chain[protocol.STORED] = stored
        self.team.run(Command.SAMPLE, size, deadline)
        self._rounds.append([_read_island(chain, size, stored, width) for chain in self.team.chains])

    def readout(self) -> Readout:
        whole = self.team.is_whole and self.team.chains[0].get(DRAWS.name) == len(self._rounds)
        trace = np.concatenate([np.stack([island.trace for island in each]) for each in self._rounds], axis=1)
        readout = read_chains(self.team.chains, whole=whole, islands=len(self._rounds))
        return replace(readout, trace=trace, particles=self.draws * len(self.team.chains))

    @property
    def _islands(self) -> list[_Island]:
        return [island for each in self._rounds for island in each]

    @property
    def evidence(self) -> LogEvidence:
        return mean_of_islands(np.array([island.log_evidence for island in self._islands]))

    def doubts(self, queries: Sequence[Summary]) -> Iterator[str]:
        """The messages of the run's convergence warnings."""
        assert self._program.filtering is not None
        islands, size = self._islands, self.draws // len(self._rounds)
        if len(islands) < _FEWEST_ISLANDS:
            yield f"It takes {_FEWEST_ISLANDS} independent filters to judge the error. Use more --chains or --draws."
        typical = sorted(islands, key=lambda island: island.fewest)[len(islands) // 2]
        if typical.fewest < _FEWEST_EFFECTIVE:
            when = f"at @{typical.fewest_at}" if typical.fewest_at >= 0 else "on the evidence without a timestep"
            yield f"The particles collapsed {when}: {size:,} were worth {typical.fewest:.1f}. Use more --draws."
        founders = np.mean([island.founders[: len(self._program.filtering.watched)] for island in islands], axis=0)
        worn = [
            f"{name} ({count:.1f})"
            for name, count in zip(self._program.filtering.watched, founders.tolist(), strict=True)
            if count < max(_FEWEST_EFFECTIVE, LOWEST_ESS / _ISLANDS)
        ]
        if worn:
            yield (
                f"The particles collapsed onto a few values of what does not change with time: {listed(worn)}, out of "
                f"{size:,}. Use more --draws, or --engine auto."
            )
        if len(islands) > 1 and np.std([island.log_evidence for island in islands], ddof=1) > _WIDEST_SPREAD:
            yield "The filters disagree on the log evidence, so it is probably too low. Use more --draws."
        yield from poor_mixing(queries, weighted=True)


def _read_island(chain: Chain, size: int, stored: int, width: int) -> _Island:
    log_evidence, fewest = (
        chain.cells(n, 1, np.float64)[0] for n in (protocol.LOG_EVIDENCE, protocol.FEWEST_EFFECTIVE)
    )
    return _Island(
        size,
        float(log_evidence),
        float(fewest),
        chain[protocol.FEWEST_EFFECTIVE_AT],
        chain.column(protocol.FOUNDERS, np.float64).copy(),
        chain.column(protocol.FILTER_TRACE)[: stored * width].reshape(width, stored).T.copy(),
    )
