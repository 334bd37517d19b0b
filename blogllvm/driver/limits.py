"""How much memory and stack a chain may take."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_UNITS = "KMGT"
_SMALLEST = 2**20
_LARGEST = 2**46
_TRACE_PARTS = 64  # of the memory; the result copies the trace, and a CSV file is several times its size
_STACK_GRAIN = 2**16  # a multiple of every page size


@dataclass(frozen=True)
class Limits:
    """Bytes for each chain."""

    memory: int = 4 * 2**30
    stack: int = 2**30
    trace: int = 0  # the draws are not thinned while they fit in this
    are_fixed: bool = False  # the user has no option that raises them

    @staticmethod
    def chosen(memory: int | str | None, stack: int | str | None, chains: int, store_all: bool = False) -> Limits:
        """By default the chains together take at most half of the machine's memory."""
        default = Limits()
        most = min(default.memory, _machine_memory() // (2 * chains)) if memory is None else parse_size(memory)
        return Limits(
            most,
            default.stack if stack is None else -(-parse_size(stack) // _STACK_GRAIN) * _STACK_GRAIN,
            most // _TRACE_PARTS if store_all else 0,
        )


def _machine_memory() -> int:
    size = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError):  # a container may have less
        size = min(size, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return size


def parse_size(size: int | str) -> int:
    """Bytes, from a number or from text such as `512M` or `1.5GiB`."""
    if isinstance(size, str):
        match = re.fullmatch(rf"\s*(\d{{1,20}}(?:\.\d+)?)\s*(?:([{_UNITS}])I?)?B?\s*", size.upper())
        if match is None:
            raise ValueError(f"{size!r} is not a size such as 512M or 8G")
        size = int(float(match[1]) * 1024 ** (_UNITS.index(match[2]) + 1 if match[2] else 0))
    if not _SMALLEST <= size <= _LARGEST:
        raise ValueError(f"a limit must lie between {size_text(_SMALLEST)} and {size_text(_LARGEST)}")
    return int(size)


def size_text(size: int) -> str:
    power = min(max(size.bit_length() - 1, 0) // 10, len(_UNITS))
    return f"{size / 1024**power:.4g}{_UNITS[power - 1] if power else ''}"
