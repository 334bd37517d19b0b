"""Moves that change several discrete variables at once."""

from ..moves import Rule
from .chains import with_chains
from .enumerated import with_blocks
from .swaps import with_swaps

RULES: dict[str, Rule] = {"chain": with_chains, "block": with_blocks, "swap": with_swaps}
