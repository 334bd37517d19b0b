"""Give every chain the same command, on threads."""

from __future__ import annotations

import os
import threading
import time
from collections import deque
from collections.abc import Sequence

from .chain import Chain, Stopped

_POLL_SECONDS = 0.1  # a signal that another thread received is noticed this soon
_PATIENCE_SECONDS = 2.0  # how long Ctrl-C waits for native code to see the stop cell


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Team:
    def __init__(self, chains: Sequence[Chain]) -> None:
        self.chains = chains
        self._workers = min(len(chains), usable_cores())
        self._finished: list[threading.Event] = []

    @property
    def is_idle(self) -> bool:
        return all(finished.is_set() for finished in self._finished)

    def run(self, command: int, count: int, deadline: float = float("inf")) -> None:
        """One round. The first fault stops all chains; so does the deadline, which raises Stopped.

        The calling thread only waits, so that Ctrl-C reaches it.
        """
        waiting = deque(enumerate(self.chains))
        errors: dict[int, Exception] = {}
        self._finished = []
        try:
            for _ in range(self._workers):
                finished = threading.Event()
                arguments = (waiting, command, count, errors, finished)
                threading.Thread(target=self._work, args=arguments, name="blogllvm chain", daemon=True).start()
                self._finished.append(finished)
            if not self._wait(deadline):
                self._stop()
                self._wait(float("inf"))
                errors.setdefault(len(self.chains), Stopped())
        except BaseException:
            waiting.clear()
            self._stop()
            self._wait(time.perf_counter() + _PATIENCE_SECONDS)
            raise
        if errors:
            raise errors[min(errors, key=lambda index: (isinstance(errors[index], Stopped), index))]

    def _work(
        self,
        waiting: deque[tuple[int, Chain]],
        command: int,
        count: int,
        errors: dict[int, Exception],
        finished: threading.Event,
    ) -> None:
        try:
            while not errors:
                try:
                    index, chain = waiting.popleft()
                except IndexError:
                    break
                try:
                    chain.run(command, count)
                except Exception as error:
                    errors[index] = error
                    self._stop()
        finally:
            finished.set()

    def _wait(self, deadline: float) -> bool:
        for finished in self._finished:
            while not finished.wait(max(min(deadline - time.perf_counter(), _POLL_SECONDS), 0)):
                if time.perf_counter() >= deadline:
                    return False
        return True

    def _stop(self) -> None:
        for chain in self.chains:
            chain.stop()
