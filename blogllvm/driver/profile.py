"""Read the tallies of a profiled run."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from blogllvm_rt import profiling

from ..program import Program
from ..results.profile import Fallback, MoveProfile, Profile
from .chain import Chain

Tallies = dict[str, list[int]]
_TOTALS = (profiling.TICKS, profiling.OWN_TICKS, profiling.IDLE_TICKS, profiling.NANOSECONDS)


def tallies_of(chain: Chain) -> Tallies:
    """Plain data, which can come from another machine. It is empty unless the program profiles itself."""
    if profiling.TICKS.name not in chain:
        return {}
    size = len(chain.program.tallies) * len(profiling.FIELDS)
    words = chain.column(profiling.TALLIES.name)[:size].tolist()
    return {"totals": [chain.get(cell.name) for cell in _TOTALS], "moves": words + [0] * (size - len(words))}


def read_profile(program: Program, chains: Sequence[Tallies]) -> Profile | None:
    if not chains or not all(chains):
        return None
    counts = np.zeros((len(program.tallies), 3), np.int64)
    seconds, rest = np.zeros(len(program.tallies)), 0.0
    for tallies in chains:
        whole, own, idle, nanoseconds = tallies["totals"]
        rows = np.array(tallies["moves"], np.int64).reshape(-1, len(profiling.FIELDS))
        ticks, timings = rows[:, 0], rows[:, 1]
        tick = nanoseconds * 1e-9 / max(whole, 1)
        seconds += np.maximum(ticks - timings * (idle / max(timings.sum(), 1)), 0) * tick
        rest += max(whole - own - idle, 0) * tick
        counts += rows[:, 1:]
    total = float(seconds.sum()) + rest
    moves = (
        MoveProfile(kernel, subject, line or None, time, time / total if total else 0.0, updates, changes)
        for (kernel, subject, line), time, (timings, updates, changes) in zip(
            program.tallies, seconds.tolist(), counts.tolist(), strict=True
        )
        if timings
    )
    fallbacks = tuple(Fallback(*each) for each in program.fallbacks)
    return Profile(total, tuple(sorted(moves, key=lambda move: -move.seconds)), fallbacks)
