"""One model over many data sets. Each run is led from a thread of its own, so that an executor's workers stay busy."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any

from ..results.result import Result
from .executors.remote import as_executor, failure
from .progress import Progress
from .settings import Settings
from .team import POLL_SECONDS, usable_cores

Sampler = Callable[[Settings, threading.Event], Result]
_GRACE_SECONDS = 0.8  # for the runs under way to give their draws after Ctrl-C


def sample_each(datasets: Sequence[Any], bind: Callable[[Any], Sampler], settings: Settings) -> list[Result]:
    """After Ctrl-C, the results of the leading data sets that have any draws."""
    cancelled, binding = threading.Event(), threading.Lock()

    def run(data: Any) -> Result:
        with binding:  # the compiler holds the GIL anyway, and this way the first run starts soonest
            if cancelled.is_set():
                raise KeyboardInterrupt
            sampler = bind(data)
        return sampler(replace(settings, progress=False), cancelled)

    futures: list[Future[Result]] = []
    with Progress(settings.progress) as progress:
        pool = ThreadPoolExecutor(_runs_at_once(settings), "blogllvm data set")
        try:
            futures += (pool.submit(run, data) for data in datasets)
            for index, future in enumerate(futures):
                while not wait([future], POLL_SECONDS).done:
                    progress.note(f"{index:,} of {len(futures):,} data sets", index / len(futures))
                if (error := future.exception()) is not None:
                    error.add_note(f"This was data set {index}, counting from 0.")
                    raise error
        except KeyboardInterrupt:
            cancelled.set()
            wait([future for future in futures if not future.cancel()], _GRACE_SECONDS)
            if not futures or not _has_result(futures[0]):
                raise
        finally:
            cancelled.set()
            pool.shutdown(wait=False, cancel_futures=True)
    count = next((index for index, future in enumerate(futures) if not _has_result(future)), len(futures))
    return [future.result() for future in futures[:count]]


def _has_result(future: Future[Result]) -> bool:
    return future.done() and not future.cancelled() and future.exception() is None


def _runs_at_once(settings: Settings) -> int:
    """Enough to give every worker a chain. More would spend a timed run's seconds in the queue."""
    executor = settings.executor
    if executor is None:
        return max(usable_cores() // settings.chains, 1)
    try:
        # A process pool forks for its first task, which must not happen while another thread holds the compiler's lock.
        as_executor(executor).submit(int).result()
    except Exception as error:
        raise failure(error) from error
    if hasattr(executor, "nthreads"):
        return max(math.ceil(sum(executor.nthreads().values()) / settings.chains), 1)
    return math.ceil(getattr(executor, "_max_workers", usable_cores()) / settings.chains)
