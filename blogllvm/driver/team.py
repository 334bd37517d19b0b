"""Give every chain the same command, on threads."""

from __future__ import annotations

import math
import os
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from time import perf_counter, process_time

from blogllvm_rt.arrays import MEMORY_USED
from blogllvm_rt.faults import STOP
from blogllvm_rt.statistics.snapshots import DRAWS

from ..program.protocol import Command
from .chain import Chain, Image, Stopped
from .progress import Progress

POLL_SECONDS = 0.1  # a signal that another thread received is noticed this soon
_GRACE_SECONDS = 0.3  # Ctrl-C lets recording end its round, so that no draw is lost and the run can be resumed
_PATIENCE_SECONDS = 2.0  # and then waits for native code to see the stop cell, since the draws cannot be read sooner
_MOST_BACKUP_BYTES = 2**30
_WORST_CONTENTION = 4  # wall time over processor time


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Team:
    round_seconds = 0.15  # how long a round should take

    def __init__(self, chains: Sequence[Chain], progress: Progress | None = None) -> None:
        self.chains, self.progress = chains, progress or Progress()
        self._round: _Round | None = None
        self._per_draw = 0.0  # seconds, in the latest round

    @property
    def is_idle(self) -> bool:
        return self._round is None or self._round.has_ended

    @property
    def is_whole(self) -> bool:
        """Whether every chain is between two draws, and all have made as many."""
        return self.is_idle and not any(chain[STOP.name] for chain in self.chains)

    def run(self, command: int, count: int, deadline: float = math.inf) -> float:
        """One round, and the seconds that its work took. A fault stops all chains, and the deadline raises Stopped.

        The calling thread only waits, so that Ctrl-C reaches it.
        """
        wall, cpu = perf_counter(), process_time()
        current, backups = _Round(self.chains, command, count), self._backups(command, count)
        try:
            self._round = current
            for _ in range(min(len(self.chains), usable_cores())):
                threading.Thread(target=current.work, name="blogllvm chain", daemon=True).start()
            while not current.wait(min(deadline - perf_counter(), POLL_SECONDS)):
                self.progress.tick()
                if perf_counter() >= deadline:
                    current.stop()
                    deadline = math.inf
        except BaseException:
            self._wind_up(current, command == Command.SAMPLE, backups)
            raise
        current.check()
        # On a busy machine a short round mostly waits for its threads to start, which says nothing about its draws.
        seconds = min(perf_counter() - wall, _WORST_CONTENTION * (process_time() - cpu))
        if count:
            self._per_draw = seconds / count
        return seconds

    def _backups(self, command: int, count: int) -> list[Image]:
        """A slow draw may be as slow to see the stop cell, and beside it a copy of the chains costs little."""
        if command != Command.SAMPLE or not count or self._per_draw < _GRACE_SECONDS:
            return []
        is_small = sum(chain[MEMORY_USED.name] for chain in self.chains) <= _MOST_BACKUP_BYTES
        return [chain.image() for chain in self.chains] if is_small else []

    def _wind_up(self, current: _Round, is_recording: bool, backups: list[Image]) -> None:
        """After Ctrl-C, leave the chains fit to be read, if they have draws."""
        try:
            current.wait(_GRACE_SECONDS * is_recording)
        finally:
            if not current.has_ended:
                current.stop()
        if backups and not self.is_whole:
            self.chains, self._round = list(map(Chain.restored, self.chains, backups)), None
        else:
            has_draws = all(chain.get(DRAWS.name) for chain in self.chains)
            current.wait(_PATIENCE_SECONDS if has_draws else POLL_SECONDS)

    def close(self) -> None:
        for chain in self.chains:
            chain.close()


class _Round:
    def __init__(self, chains: Sequence[Chain], command: int, count: int) -> None:
        self._chains, self._command, self._count = chains, command, count
        self._waiting = deque(enumerate(chains))
        self._outcomes: dict[int, Exception | None] = {}
        self._ended = threading.Event()

    @property
    def has_ended(self) -> bool:
        return len(self._outcomes) == len(self._chains)

    def wait(self, seconds: float) -> bool:
        return self._ended.wait(max(seconds, 0))

    def work(self) -> None:
        while (taken := self._take()) is not None:
            index, chain = taken
            try:
                chain.run(self._command, self._count)
            except Exception as error:
                self.stop()
                self._end(index, error)
            else:
                self._end(index, None)

    def stop(self) -> None:
        for chain in self._chains:
            chain.stop()
        while (taken := self._take()) is not None:
            self._end(taken[0], Stopped())

    def check(self) -> None:
        errors = [(isinstance(error, Stopped), index, error) for index, error in self._outcomes.items() if error]
        if errors:
            raise min(errors)[2]

    def _take(self) -> tuple[int, Chain] | None:
        with suppress(IndexError):
            return self._waiting.popleft()
        return None

    def _end(self, index: int, outcome: Exception | None) -> None:
        self._outcomes[index] = outcome
        if self.has_ended:
            self._ended.set()
