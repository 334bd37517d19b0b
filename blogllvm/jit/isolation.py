"""Run LLVM in another process. On input that it does not expect it aborts, and its remarks go to standard error."""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


class Crashed(Exception):
    """The process died. The message has its last words, if any, or else the signal."""


def isolated(function: Callable[..., T], *arguments: Any, timeout: float | None = None) -> tuple[T, str]:
    """What a module-level function returns, and what was printed meanwhile. Its exception is raised here."""
    done = subprocess.run(
        [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"],
        input=pickle.dumps((function, arguments)),
        capture_output=True,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
        timeout=timeout,
    )
    printed = done.stderr.decode(errors="replace")
    if done.returncode != 0 or not done.stdout:
        cause = signal.strsignal(-done.returncode) if done.returncode < 0 else f"exit status {done.returncode}"
        raise Crashed(printed.strip() or cause)
    result, error = pickle.loads(done.stdout)
    if error is not None:
        raise error
    return result, printed


def _serve() -> None:
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)
        function, arguments = pickle.load(sys.stdin.buffer)
        outcome: tuple[object, Exception | None]
        try:
            outcome = function(*arguments), None
        except Exception as error:
            outcome = None, error
        pickle.dump(outcome, answer)
    os._exit(0)
