"""How long a short run takes from the shell, against the imports that it cannot avoid."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from statistics import median

from .problems import case_problem
from .processes import BLOGLLVM, execute
from .report import number, print_heading, print_table, print_text, progress

_IMPORTS = "import numpy, llvmlite.binding, click"
_DRAWS = 1000
_MODELS = ("radar", "alarm")


def startup(repeats: int, folder: Path) -> None:
    progress("start-up")
    units = []
    cold: dict[str, list[float]] = {name: [] for name in _MODELS}
    warm: dict[str, list[float]] = {name: [] for name in _MODELS}
    for _ in range(repeats):
        for name in _MODELS:
            units.append(execute(sys.executable, "-c", _IMPORTS).seconds)
            cache = {"BLOGLLVM_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
            for times in (cold, warm):
                command = (*BLOGLLVM, "run", case_problem(name).path, "-n", _DRAWS)
                times[name].append(execute(*command, environment=cache).seconds)
    unit = median(units)

    def cell(times: list[float]) -> str:
        return f"{median(times) / unit:.1f} T ({number(median(times), 2)} s)"

    print_heading("Start-up")
    print_text(
        f"""A whole `blogllvm run -n {_DRAWS}`, as the median of {repeats}. T is the time of `python -c "{_IMPORTS}"`:
        {number(unit)} s."""
    )
    print_table(
        ("model", "empty cache", "warm cache"), [(name, cell(cold[name]), cell(warm[name])) for name in _MODELS]
    )
