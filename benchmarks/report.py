"""Markdown on standard output, and progress on standard error."""

from __future__ import annotations

import math
import os
import platform
import re
import shutil
import textwrap
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

import click

from .processes import Failure, execute


def number(value: float, digits: int = 3) -> str:
    """So many significant digits, without an exponent unless the value is tiny."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    rounded = float(f"{value:.{digits}g}")
    if abs(rounded) < 1e-4:
        return f"{rounded:.{digits - 1}e}"
    return f"{rounded:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [columns, ["---"] * len(columns), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def print_heading(title: str) -> None:
    click.echo(f"## {title}\n")


def print_text(text: str) -> None:
    click.echo(textwrap.fill(" ".join(text.split()), 120, break_on_hyphens=False) + "\n")


def print_table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    click.echo(table(columns, rows) + "\n")


def progress(message: str) -> None:
    click.echo(f"... {message}", err=True)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def print_machine() -> None:
    from llvmlite import binding

    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    versions = [
        f"blogllvm {version('blogllvm')}",
        f"Python {platform.python_version()}",
        f"llvmlite {version('llvmlite')} (LLVM {'.'.join(map(str, binding.llvm_version_info))})",
        f"NumPy {version('numpy')}",
        *_tool_version("gcc", "gcc", "-dumpfullversion"),
        *_tool_version("JAGS", "jags", os.devnull),
    ]
    print_text(
        f"{_processor()} ({binding.get_host_cpu_name()}), {usable_cores()} cores, {memory:.0f} GiB, "
        f"{platform.system()} {platform.machine()}. {', '.join(versions)}."
    )


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.processor() or "Unknown processor"


def _tool_version(name: str, *command: str) -> list[str]:
    if not shutil.which(command[0]):
        return []
    try:
        found = re.search(r"\d+(\.\d+)+", execute(*command).output)
    except Failure:
        found = None
    return [f"{name} {found[0] if found else 'of unknown version'}"]
