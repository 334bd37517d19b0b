"""Running other programs, blogllvm's command line among them."""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

BLOGLLVM = (sys.executable, "-m", "blogllvm")
_TIME_LIMIT = 900


class Failure(click.ClickException):
    """A program gave no result."""


@dataclass(frozen=True)
class Finished:
    lines: tuple[str, ...]  # standard output
    arrivals: tuple[float, ...]  # when each line was read, in seconds from the start
    errors: str  # standard error
    seconds: float
    peak_bytes: int

    @property
    def output(self) -> str:
        return "".join(self.lines)

    def complaint(self) -> str:
        """The line most likely to say what went wrong."""
        lines = [line.strip() for line in (self.errors + self.output).splitlines() if line.strip()]
        telling = (line for line in lines if "error" in line.lower() or "exception" in line.lower())
        return next(telling, lines[-1] if lines else "it printed nothing")[:200]


def execute(
    *command: object,
    folder: Path | None = None,
    environment: Mapping[str, str] | None = None,
    time_limit: float = _TIME_LIMIT,
) -> Finished:
    words = [str(word) for word in command]
    name = "blogllvm" if tuple(words[: len(BLOGLLVM)]) == BLOGLLVM else Path(words[0]).name
    lines, arrivals = [], []
    with tempfile.TemporaryFile("w+", errors="replace") as errors:
        start = time.perf_counter()
        try:
            process = subprocess.Popen(
                words,
                cwd=folder,
                env={**os.environ, **(environment or {})},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
                errors="replace",
                process_group=0,  # a peer's launcher may be a script, whose children must end with it
            )
        except OSError as error:
            raise Failure(f"cannot run {words[0]}: {error.strerror}") from None
        watchdog = threading.Timer(time_limit, os.killpg, (process.pid, signal.SIGKILL))
        watchdog.start()
        with process:
            try:
                assert process.stdout is not None
                for line in process.stdout:
                    arrivals.append(time.perf_counter() - start)
                    lines.append(line)
                _, status, usage = os.wait4(process.pid, 0)
            except KeyboardInterrupt:
                os.killpg(process.pid, signal.SIGKILL)
                raise
            finally:
                watchdog.cancel()
            process.returncode = code = os.waitstatus_to_exitcode(status)
        seconds = time.perf_counter() - start
        errors.seek(0)
        peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        finished = Finished(tuple(lines), tuple(arrivals), errors.read(), seconds, peak_bytes)
    if code and seconds >= time_limit:
        raise Failure(f"{name} was stopped after {time_limit:g} s")
    if code < 0:
        raise Failure(f"{name} ended with {signal.Signals(-code).name}")
    if code:
        raise Failure(f"{name} failed: {finished.complaint()}")
    return finished


def run_blogllvm(model: Path, *options: object) -> dict[str, Any]:
    """The JSON of `blogllvm run`."""
    report: dict[str, Any] = json.loads(execute(*BLOGLLVM, "run", model, "--json", *options).output)
    return report
