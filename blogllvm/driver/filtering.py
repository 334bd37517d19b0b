"""Run a particle filter. Each chain's particles are split into independent islands, whose spread gives the error."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from blogllvm_rt.faults import STOP

from ..errors import BlogError
from ..program import protocol
from ..program.protocol import Command
from .chain import Chain, Stopped
from .evidence import LogEvidence, mean_of_islands
from .readout import Floats, Readout, read_chains
from .summary import Summary
from .team import Team
from .trust import LOWEST_ESS, listed, poor_mixing

_ISLANDS = 16  # over all chains
_FEWEST_ISLANDS = 4  # that can judge the error
_SMALLEST_ISLAND = 1000  # unless a chain has fewer particles: the bias of an island falls with its size
_LARGEST_TIMED_ISLAND = 2**18
_DEFAULT_PARTICLES = (2_000, 4_000, 10_000, 25_000, 100_000)
_DEFAULT_WORK = 5 * 10**7  # for each chain
_STORED_WORDS, _MOST_STORED = 2**21, 2**14  # for each chain
_FIRST_PILOT, _PILOT_GROWTH, _PILOT_SHARE = 16, 4, 0.02
_FEWEST_EFFECTIVE = 10  # in the typical island
_WIDEST_SPREAD = 2.0  # of the islands' log evidence


@dataclass(frozen=True)
class _Island:
    log_evidence: float
    fewest: float  # effective particles, at the worst step
    fewest_at: int
    founders: Floats
    trace: NDArray[np.int64]  # [stored draw, query]


class Islands:
    """Runs the islands, and remembers those that have ended in case of Ctrl-C."""

    warmup_draws = 0

    def __init__(self, team: Team, particles: int | None, seconds: float | None) -> None:
        self._team, self._particles, self._seconds = team, particles, seconds
        self._program = team.chains[0].program
        self._rounds: list[list[_Island]] = []  # an island of each chain
        self._start = self._recording_since = perf_counter()
        self._end: float | None = None
        self.draws = 0  # the particles of one chain's islands

    @property
    def seconds(self) -> dict[str, float]:
        end = self._end or perf_counter()
        return {"warmup": self._recording_since - self._start, "sample": end - self._recording_since}

    def run(self) -> None:
        try:
            self._team.run(Command.START, 0)
            if self._seconds is None:
                self._by_count(self._particles or self._default_particles())
            else:
                self._by_clock(self._seconds)
        finally:
            self._end = perf_counter()

    def _default_particles(self) -> int:
        assert self._program.filtering is not None
        affordable = (count for count in _DEFAULT_PARTICLES if count * self._program.filtering.work <= _DEFAULT_WORK)
        return max(affordable, default=_DEFAULT_PARTICLES[0])

    def _island_count(self, particles: float) -> int:
        return max(min(math.ceil(_ISLANDS / len(self._team.chains)), int(particles // _SMALLEST_ISLAND)), 1)

    def _by_count(self, particles: int) -> None:
        count, self._recording_since = self._island_count(particles), perf_counter()
        for number in range(count):
            self._round((particles + number) // count, count)

    def _by_clock(self, seconds: float) -> None:
        end = self._start + seconds
        rate, least = self._pilot(seconds)
        self._recording_since = perf_counter()
        particles = max(rate * (end - perf_counter()) * 0.9, least)
        count = max(self._island_count(particles), math.ceil(particles / _LARGEST_TIMED_ISLAND))
        # There is no answer without an island, so the first has no deadline. More follow while they fit.
        deadline, size = math.inf, int(particles // count)
        with suppress(Stopped):
            while len(self._rounds) < 4 * count:
                began = perf_counter()
                self._round(size, count, deadline)
                deadline = end + 0.05 * seconds + 0.02
                if 2 * perf_counter() - began > deadline:
                    return

    def _pilot(self, seconds: float) -> tuple[float, int]:
        """Small islands that record nothing. They give the particles for each second, and a size that survives."""
        size = _FIRST_PILOT
        while True:
            began = perf_counter()
            try:
                self._team.run(Command.WARM, size)
            except BlogError:
                is_extinct = any(chain.get(protocol.UNMET) for chain in self._team.chains)
                if not is_extinct or size >= _LARGEST_TIMED_ISLAND or began > self._start + seconds:
                    raise
                for chain in self._team.chains:
                    chain[protocol.UNMET] = chain[STOP.name] = 0
            else:
                if (took := perf_counter() - began) > _PILOT_SHARE * seconds or size >= _LARGEST_TIMED_ISLAND:
                    return size / took, size
            size *= _PILOT_GROWTH

    def _round(self, size: int, rounds: int, deadline: float = math.inf) -> None:
        width = len(self._program.queries)
        stored = max(min(size, min(_STORED_WORDS // max(width, 1), _MOST_STORED) // rounds), 1)
        for chain in self._team.chains:
            chain[protocol.STORED] = stored
        self._team.run(Command.SAMPLE, size, deadline)
        self._rounds.append([_read_island(chain, stored, width) for chain in self._team.chains])
        self.draws += size

    def readout(self, *, whole: bool) -> Readout:
        trace = np.concatenate([np.stack([island.trace for island in each]) for each in self._rounds], axis=1)
        readout = read_chains(self._team.chains, whole=whole, islands=len(self._rounds))
        return replace(readout, trace=trace, particles=self.draws * len(self._team.chains))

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


def _read_island(chain: Chain, stored: int, width: int) -> _Island:
    log_evidence, fewest = (
        chain.cells(n, 1, np.float64)[0] for n in (protocol.LOG_EVIDENCE, protocol.FEWEST_EFFECTIVE)
    )
    return _Island(
        float(log_evidence),
        float(fewest),
        chain[protocol.FEWEST_EFFECTIVE_AT],
        chain.column(protocol.FOUNDERS, np.float64).copy(),
        chain.column(protocol.FILTER_TRACE)[: stored * width].reshape(width, stored).T.copy(),
    )
