"""A progress bar on standard error, which appears only once a run has lasted a while."""

from __future__ import annotations

import math
import os
import sys
import threading
from contextlib import suppress
from time import perf_counter
from typing import Any, Self

_QUIET_SECONDS = 1.0
_ERASE_LINE = "\r\x1b[K"  # a terminal echoes ^C past the end of the bar
_FORMAT = "{percentage:3.0f}%|{bar:20}| {desc}"


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook."""
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return True
    with suppress(AttributeError, ValueError):
        return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    return False


class Progress:
    """Whoever waits for chains calls `tick` often. It raises KeyboardInterrupt once `cancelled` is set."""

    def __init__(self, shown: bool | None = False, cancelled: threading.Event | None = None) -> None:
        self._is_shown = is_watched() if shown is None else shown
        self._start, self._seconds, self._cancelled = perf_counter(), math.inf, cancelled
        self._bar: Any = None
        self._text, self._share, self._expected = "starting", 0.0, 0.0
        self.remark = ""

    def start_clock(self, seconds: float) -> None:
        self._start, self._seconds = perf_counter(), seconds

    def note(self, text: str, share: float = 0.0) -> None:
        """The bar shows this share of the work, or that of the time if it is more."""
        self._text, self._share = text, share
        self._expected = share and (perf_counter() - self._start) / share
        self.tick()

    def tick(self) -> None:
        if self._cancelled is not None and self._cancelled.is_set():
            raise KeyboardInterrupt
        elapsed = perf_counter() - self._start
        if self._bar is not None or (self._is_shown and elapsed > _QUIET_SECONDS):
            text = ", ".join(filter(None, [self._clock(elapsed), self._text, self.remark]))
            self._draw(text, min(max(self._share, elapsed / self._seconds), 1.0))

    def _clock(self, elapsed: float) -> str:
        if self._seconds < math.inf:
            return f"{elapsed:.0f} of {self._seconds:g} s"
        return f"{elapsed:.0f} s" + (f" of about {self._expected:,.0f}" if self._expected else "")

    def _draw(self, text: str, share: float) -> None:
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(
                desc=text, initial=share, total=1, leave=False, miniters=0, dynamic_ncols=True, bar_format=_FORMAT
            )
        self._bar.set_description_str(text, refresh=False)
        self._bar.n = share
        self._bar.update(0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
            with suppress(OSError, ValueError):
                if sys.stderr.isatty():
                    print(_ERASE_LINE, end="", file=sys.stderr, flush=True)
