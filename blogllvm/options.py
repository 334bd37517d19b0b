"""The choices that decide what code a model compiles to."""

from __future__ import annotations

from dataclasses import dataclass

ENGINES = ("auto", "gibbs", "mh", "noblock", "lw", "pf")
# What `auto` adds to the moves of one variable or object. `across` is a way to take Gibbs steps, and each other name
# starts those of its kernels.
DERIVED_MOVES = (
    "across", "block", "chain", "collapse", "direction", "found", "fresh", "idle", "marginal", "near", "renew", "split",
    "swap", "trade",
)  # fmt: skip


@dataclass(frozen=True)
class Options:
    engine: str = "auto"
    general: bool = False  # treat every fact as unknown, which gives the slow, general sampler
    check_moves: bool = False  # after each move, recompute what it maintains and compare
    nesting_limit: int = 1000  # how deeply expressions may nest
    without: tuple[str, ...] = ()  # the kinds of move in DERIVED_MOVES that `auto` must not use
    every_move: bool = False  # for tests: derive each move wherever it is valid, needed or not
    given_start: bool = False  # start from a world that the driver supplies
    shared_origins: tuple[str, ...] | None = None  # the functions to record that for; if empty, all that suit
    profile: bool = False  # tally each move's time and changes
    lines: bool = False  # give instructions debug locations, for printing; the machine code is the same
