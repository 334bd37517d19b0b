"""The choices that decide what code a model compiles to."""

from __future__ import annotations

from dataclasses import dataclass

ENGINES = ("auto", "gibbs", "mh", "noblock", "lw")


@dataclass(frozen=True)
class Options:
    engine: str = "auto"
    general: bool = False  # treat every fact as unknown, which gives the slow, general sampler
    check_moves: bool = False  # after each move, recompute what it maintains and compare
    nesting_limit: int = 1000  # how deeply expressions may nest
