"""An exact, joint draw of Reals that are Gaussian given the rest."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from ...analysis import Facts
from ...analysis.continuous.linearity import linear_blocks
from ..moves import Derived
from .reach import listed, whole_steps


@dataclass(frozen=True, eq=False)
class LinearBlock(Derived):
    """The subjects are the block. Its steps are whole families: the factors, and the determined ones between."""


def linear_moves(facts: Facts) -> Iterator[LinearBlock]:
    for block in linear_blocks(facts):
        yield LinearBlock(
            f"direction.{block[0]}.linear",
            steps=whole_steps(facts, block),
            subjects=block,
            description=f"draws {listed(block)} jointly and exactly, from the Gaussian that they are given the rest.",
        )
