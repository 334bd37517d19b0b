"""Give every chain the same command, on an executor.

Each round sends a chain's image out and gets the next one back. So any worker can take any round, and one that dies
takes nothing with it.
"""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from time import perf_counter
from typing import Any

from ...program import Program
from ..chain import Chain, Stopped
from ..progress import Progress
from ..team import POLL_SECONDS, Team
from .error import ExecutorError
from .worker import Code, Outcome, advance


def as_executor(executor: Any) -> Any:
    """A Dask client's own futures are not the standard ones."""
    return executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor


def failure(cause: Exception) -> ExecutorError:
    if isinstance(cause, CancelledError):
        return ExecutorError("the executor cancelled a chain's work; its cluster may have shut down")
    hint = "\n  Every worker needs blogllvm installed." if isinstance(cause, ImportError) else ""
    return ExecutorError(f"the executor failed: {type(cause).__name__}: {cause}{hint}")


def _bare(program: Program) -> Program:
    """Sources and data files stay here, where faults are put into words."""
    return Program("", program.engine, program.state_bytes, program.offsets, program.columns, program.tables, ())


class RemoteTeam(Team):
    round_seconds = 2.0

    def __init__(self, chains: Sequence[Chain], progress: Progress, executor: Any, code: Code) -> None:
        super().__init__(chains, progress)
        self._executor, self._code = as_executor(executor), code
        self._keys = {chain.program: os.urandom(16).hex() for chain in chains}
        progress.note("waiting for workers to compile")
        self._gather(None, 0, math.inf)  # before the run's clock starts

    def run(self, command: int, count: int, deadline: float = math.inf) -> float:
        """Ctrl-C, the deadline and a broken executor all leave the chains as the round before did."""
        start = perf_counter()
        outcomes = self._gather(command, count, deadline)
        self.chains = [chain.restored(outcome.image) for chain, outcome in zip(self.chains, outcomes, strict=True)]
        for chain, outcome in zip(self.chains, outcomes, strict=True):
            chain.check(outcome.fault)
        return min(perf_counter() - start, sum(outcome.seconds for outcome in outcomes))

    def _gather(self, command: int | None, count: int, deadline: float) -> list[Outcome]:
        pending: dict[Future[Outcome | None], int] = {}
        outcomes: dict[int, Outcome] = {}

        def submit(index: int, with_code: bool) -> None:
            chain = self.chains[index]
            load = (_bare(chain.program), self._code) if with_code else None
            task = (self._keys[chain.program], load, chain.image(), command, count)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")  # Dask's advice does not fit a chain
                pending[self._executor.submit(advance, *task)] = index

        try:
            for index in range(len(self.chains)):
                submit(index, with_code=command is None)
            while pending:
                self.progress.tick()
                if perf_counter() >= deadline:
                    raise Stopped
                for future in wait(pending, POLL_SECONDS, FIRST_COMPLETED).done:
                    index, outcome = pending.pop(future), future.result()
                    if outcome is None:
                        submit(index, with_code=True)
                    else:
                        outcomes[index] = outcome
        except Stopped:
            raise
        except Exception as error:
            raise failure(error) from error
        finally:
            for future in pending:
                future.cancel()
        return [outcomes[index] for index in range(len(self.chains))]
