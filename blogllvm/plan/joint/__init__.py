"""Moves that change several discrete variables at once."""

from __future__ import annotations

from ...analysis import Facts
from ...options import Options
from ..moves import Move, Rule
from .chains import with_chains
from .emptying import with_emptying
from .enumerated import with_blocks
from .grounded import with_grounded
from .swaps import with_swaps


def _with_all_blocks(facts: Facts, moves: list[Move], options: Options) -> list[Move]:
    return with_blocks(facts, with_grounded(facts, moves, options), options)


RULES: dict[str, Rule] = {"chain": with_chains, "block": _with_all_blocks, "swap": with_swaps, "fresh": with_emptying}
