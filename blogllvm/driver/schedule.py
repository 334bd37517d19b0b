"""How many draws each round makes: by count, which the seed alone decides, or by the clock."""

from __future__ import annotations

import sys
from time import perf_counter, process_time

from ..program.protocol import UPDATES, Command
from .chain import Stopped
from .team import Team

_PILOT_DRAWS = 100
_DEFAULT_UPDATES = 10**7  # for each chain
_DEFAULT_DRAWS = (1_000, 2_500, 10_000, 25_000, 100_000, 250_000)
_LEAST_WARMUP = 500
# A timed warm-up goes on while it has made fewer than so many draws and taken less than that share of the time.
_WARMUP_STAGES = ((_LEAST_WARMUP, 0.25), (10_000, 0.1), (sys.maxsize, 0.03))
_LONGEST_WARMUP_SHARE = 0.5  # when the user chose its length
# A round that is stopped is cut back to a snapshot that all chains have. This much growth always leaves one.
_GROWTH = 8
_WARMUP_GROWTH = 24
_LONGEST_ROUND_SECONDS = 1.0
_WORST_CONTENTION = 4  # wall time over processor time


class Schedule:
    """Runs the phases, and remembers how far they got in case of Ctrl-C."""

    def __init__(self, team: Team, draws: int | None, seconds: float | None, warmup: int | None) -> None:
        self._team, self._draws, self._seconds, self._warmup = team, draws, seconds, warmup
        self._start = perf_counter()
        self._recording_since: float | None = None
        self._end: float | None = None
        self.warmup_draws = 0

    @property
    def seconds(self) -> dict[str, float]:
        end = self._end or perf_counter()
        middle = self._recording_since or end
        return {"warmup": middle - self._start, "sample": end - middle}

    def run(self) -> None:
        try:
            self._team.run(Command.START, 0)
            if self._seconds is None:
                self._by_count()
            else:
                self._by_clock(self._seconds)
        finally:
            self._end = perf_counter()

    def _by_count(self) -> None:
        """The rounds depend on nothing but the counts, so even a sampler that notices them is reproducible."""
        draws, warmup = self._draws, self._warmup
        updates = self._updates()
        self._warm(min(_PILOT_DRAWS, warmup if warmup is not None else draws or _PILOT_DRAWS))
        if draws is None:
            draws = self._default_draws(self._updates() - updates)
        if warmup is None:
            warmup = max(min(draws, _LEAST_WARMUP), draws // 10)
        self._warm(warmup - self.warmup_draws)
        self._recording_since = perf_counter()
        done = 0
        while done < draws:
            count = min(max(done, _DEFAULT_DRAWS[0]), draws - done)
            self._team.run(Command.SAMPLE, count)
            done += count

    def _default_draws(self, pilot_updates: int) -> int:
        """Many for a small model and few for a large one, by counting work rather than timing it."""
        if pilot_updates:
            cost = pilot_updates / (self.warmup_draws * len(self._team.chains))
        else:  # nothing was counted, so go by the size of the model's data
            cost = 1 + sum(table.size for table in self._team.chains[0].program.tables.values())
        return max((draws for draws in _DEFAULT_DRAWS if draws * cost <= _DEFAULT_UPDATES), default=_DEFAULT_DRAWS[0])

    def _updates(self) -> int:
        return sum(chain.get(UPDATES) for chain in self._team.chains)

    def _warm(self, count: int) -> None:
        if count > 0:
            self._team.run(Command.WARM, count)
            self.warmup_draws += count

    def _by_clock(self, seconds: float) -> None:
        end = self._start + seconds
        self._timed_warmup(max(end - perf_counter(), 0))
        self._recording_since = perf_counter()
        pace = _Pace(seconds, _GROWTH)
        # There is no answer without a draw, so the first round has no deadline. Warm-up has shown that it is short.
        count, deadline = max(self.warmup_draws // 4, 1), float("inf")
        while count:
            try:
                self._team.run(Command.SAMPLE, count, deadline)
            except Stopped:
                return
            count, deadline = pace.next_count(count, end), end + 0.02 * seconds + 0.02

    def _timed_warmup(self, seconds: float) -> None:
        start, pace = perf_counter(), _Pace(seconds, _WARMUP_GROWTH)
        stages = _WARMUP_STAGES if self._warmup is None else ((self._warmup, _LONGEST_WARMUP_SHARE),)
        count = int(seconds > 0 and self._warmup != 0)
        while count:
            self._warm(count)
            most, share = next((stage for stage in stages if self.warmup_draws < stage[0]), stages[-1])
            count = min(pace.next_count(count, start + share * seconds), most - self.warmup_draws)


class _Pace:
    """Sizes each round from the speed of the last."""

    def __init__(self, seconds: float, growth: int) -> None:
        self._slack, self._growth = 0.01 * seconds, growth
        self._wall, self._cpu = perf_counter(), process_time()

    def next_count(self, count: int, end: float) -> int:
        """How many draws should follow a round of `count`, to finish near `end`."""
        wall, cpu = perf_counter(), process_time()
        # On a busy machine a short round mostly waits for its threads to start, which says nothing about its draws.
        per_draw = max(min(wall - self._wall, _WORST_CONTENTION * (cpu - self._cpu)), 1e-6) / count
        self._wall, self._cpu, remaining = wall, cpu, end - wall
        if remaining < max(per_draw, min(self._slack, 0.05)) / 2:
            return 0
        planned = remaining if remaining < 4 * self._slack else remaining * 0.7
        return max(min(int(min(planned, _LONGEST_ROUND_SECONDS) / per_draw), count * self._growth), 1)
