"""Draws from masses that are known while emitting, by Walker's alias method: one random word, one load, no branch."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from .. import random
from ..staging import Int, Table, current_module, select

_INDEX_BITS = 8
MOST_VALUES = 1 << _INDEX_BITS
_SHARE_BITS = 54
_FULL = 1 << _SHARE_BITS  # the content of one cell


def alias_cells(masses: Sequence[float]) -> list[int]:
    """For each of a power of two of cells, its own value's share and then, in the low bits, the value of the rest."""
    size = 1 << (len(masses) - 1).bit_length()
    if size > MOST_VALUES:
        raise ValueError(f"{len(masses)} values are too many to tabulate")
    shares = [round(mass * size * _FULL) for mass in masses] + [0] * (size - len(masses))
    shares[shares.index(max(shares))] += size * _FULL - sum(shares)
    others = list(range(size))
    short = [value for value in range(size) if shares[value] < _FULL]
    ample = [value for value in range(size) if shares[value] > _FULL]
    while short:
        taker = short.pop()
        others[taker] = giver = ample.pop()
        shares[giver] -= _FULL - shares[taker]
        if shares[giver] != _FULL:
            (short if shares[giver] < _FULL else ample).append(giver)
    return [share << _INDEX_BITS | other for share, other in zip(shares, others, strict=True)]


def draw_tabulated(name: str, masses: Callable[[], Sequence[float]]) -> Int:
    """An index into `masses()`, which add up to 1. The name is their identity within a module."""

    def make() -> tuple[Table[Int], int]:
        cells = alias_cells(masses())
        return Table(Int, name, cells), len(cells)

    table, size = current_module().once(("alias", "table", name), make)
    word = random.bits()
    index = word & (size - 1)
    cell = table[index]
    return select(word >> (64 - _SHARE_BITS) < cell >> _INDEX_BITS, index, cell & (MOST_VALUES - 1))
