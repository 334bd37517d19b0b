"""How many draws a chain makes in each phase. Rounds are sized by the clock, and no draw depends on them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import perf_counter

from ..program.protocol import UPDATES, Command
from .chain import Stopped
from .goal import Goal, Judge, StoppedBy
from .settings import MOST_DRAWS
from .team import Team

_PILOT_DRAWS = 100
_AFFORDABLE_UPDATES = 10**7  # for each chain
_AFFORDABLE_DRAWS = (1_000, 2_500, 10_000, 25_000, 100_000, 250_000)
_LEAST_WARMUP = 500
# A timed warm-up goes on while it has made fewer than so many draws and taken less than that share of the time.
_WARMUP_STAGES = ((_LEAST_WARMUP, 0.25), (10_000, 0.1), (MOST_DRAWS, 0.03))
_LONGEST_WARMUP_SHARE = 0.5  # when its length is a count
# A round that is stopped is cut back to a snapshot that all chains have. This much growth always leaves one.
_GROWTH = 8
_WARMUP_GROWTH = 24
_LEAST_WORK = 8  # a round may last so many times as long as an empty one
_LARGEST_FIRST_ROUND = 64  # recording may cost far more than warm-up has shown


@dataclass
class Tally:
    """How far a run has got. Draws are for each chain."""

    warmup: int = 0
    draws: int = 0
    is_warmup_cut: bool = False
    seconds: dict[str, float] = field(default_factory=lambda: {"warmup": 0.0, "sample": 0.0})

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        start = perf_counter()
        try:
            yield
        finally:
            self.seconds[phase] += perf_counter() - start


def overrun(seconds: float) -> float:
    """How long a round may go on past the end of a run's time, before it is stopped in the middle of a draw."""
    return 0.02 * seconds + 0.2


class Schedule:
    """Runs the phases. Given the tally of chains that have recorded draws, it goes on from there."""

    def __init__(self, team: Team, goal: Goal, warmup: int | None, tally: Tally | None = None) -> None:
        self.team, self.tally = team, tally or Tally()
        self._goal, self._warmup = goal, warmup
        self._end = perf_counter() + goal.seconds
        self._round_seconds = team.round_seconds
        self._per_draw: float | None = None  # seconds, in the latest round
        self._target = self.tally.draws + (goal.draws or 0)  # the draws to record before the next look

    def run(self, judge: Judge) -> StoppedBy:
        if not self.tally.draws:
            with self.tally.timing("warmup"):
                self.team.progress.note("finding a first world")
                self.team.run(Command.START, 0)
                self._warm_up()
        with self.tally.timing("sample"):
            if self._goal.precision is not None:
                return self._until_precise(judge)
            self._record(self._target if self._goal.draws else MOST_DRAWS)
            return "draws" if self._goal.draws else "seconds"

    def _until_precise(self, judge: Judge) -> StoppedBy:
        self._target = max(self._target, _AFFORDABLE_DRAWS[0])  # a resumed run may have had fewer
        while self._record(self._target):
            target = self._goal.next_look(self._target, judge())
            if target is None:
                return "precision"
            self._target = target
        return "time_cap"

    def _warm_up(self) -> None:
        start, goal, warmup = perf_counter(), self._goal, self._warmup
        seconds = max(self._end - start, 0)
        end = start + _LONGEST_WARMUP_SHARE * seconds
        if goal.precision is not None:
            self._target = goal.first_look(self._affordable_draws(end), _AFFORDABLE_DRAWS[0])
        if warmup is None and self._target:
            warmup = max(min(self._target, _LEAST_WARMUP), self._target // 10)
        if warmup is not None:
            self.tally.is_warmup_cut = not self._warm(warmup, end)
            return
        for most, share in _WARMUP_STAGES:
            if not self._warm(most, start + share * seconds):
                return

    def _affordable_draws(self, end: float) -> int:
        """Many for a small model and few for a large one, by counting work rather than timing it."""
        chains = self.team.chains
        before = sum(chain.get(UPDATES) for chain in chains)
        self._warm(_PILOT_DRAWS if self._warmup is None else min(_PILOT_DRAWS, self._warmup), end)
        if updates := sum(chain.get(UPDATES) for chain in self.team.chains) - before:
            cost = updates / (self.tally.warmup * len(chains))
        else:  # nothing was counted, so go by the size of the model's data
            cost = 1 + sum(table.size for table in chains[0].program.tables.values())
        return max((draws for draws in _AFFORDABLE_DRAWS if draws * cost <= _AFFORDABLE_UPDATES), default=0)

    def _warm(self, total: int, end: float) -> bool:
        """Whether there was time for so many draws."""
        tally = self.tally
        while tally.warmup < total:
            count = min(self._fitting(end), max(tally.warmup * _WARMUP_GROWTH, 1), total - tally.warmup)
            if not count:
                return False
            self._show(f"warm-up, {tally.warmup:,} draws", total)
            self._round(Command.WARM, count)
            tally.warmup += count
        return True

    def _record(self, total: int) -> bool:
        """Whether there was time for so many draws."""
        tally = self.tally
        while tally.draws < total:
            count, deadline = min(self._fitting(self._end), total - tally.draws), math.inf
            if tally.draws:
                count, deadline = min(count, tally.draws * _GROWTH), self._end + overrun(self._goal.seconds)
            else:  # there is no answer without a draw
                count = max(min(count, _LARGEST_FIRST_ROUND), 1)
            if not count:
                return False
            self._show(f"{tally.draws:,} draws", tally.warmup)
            try:
                self._round(Command.SAMPLE, count, deadline)
            except Stopped:
                return False
            tally.draws += count
        return True

    def _round(self, command: Command, count: int, deadline: float = math.inf) -> None:
        seconds = self.team.run(command, count, deadline)
        self._per_draw = seconds / count
        if seconds > self._round_seconds:  # fewer draws would not help, if starting the chains is what takes the time
            self._round_seconds = max(self.team.round_seconds, _LEAST_WORK * self.team.run(command, 0))

    def _fitting(self, end: float) -> int:
        """How many draws the next round should make, to be short and to finish near `end` at the latest."""
        remaining = end - perf_counter()
        if self._per_draw is None:
            return int(remaining > 0)
        per_draw, slack = max(self._per_draw, 1e-10), min(0.01 * self._goal.seconds, 0.05)
        if remaining < max(per_draw, slack) / 2:
            return 0
        planned = remaining if remaining < 4 * slack else remaining * 0.7
        return max(int(min(planned, self._round_seconds) / per_draw), 1)

    def _show(self, text: str, warmup: int) -> None:
        share = (self.tally.warmup + self.tally.draws) / (warmup + self._target) if self._goal.draws else 0.0
        self.team.progress.note(text, share)
