"""The dense array in which a family's variables are held."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..library.types import Constant, Type


@dataclass(frozen=True)
class Dimension:
    """The values of one parameter: `size` of them from `low` on, or if `size` is None, the objects that exist."""

    type: Type
    low: int
    size: int | None
    complete: bool  # whether these are all the values of its type


@dataclass(frozen=True)
class Layout:
    dimensions: tuple[Dimension, ...]
    observed: int  # how many of its variables
    only_observed: bool  # nothing in the world reads the family, so its other variables are left out
    recursion: tuple[int, int] | None = None  # the parameter along which it reads itself, and which way: 1 or -1
    together: tuple[str, ...] = ()  # if several families share that recursion: all, in their order within a step

    @property
    def growing(self) -> int | None:
        """The dimension that grows and shrinks with the world."""
        return next((i for i, dimension in enumerate(self.dimensions) if dimension.size is None), None)

    @property
    def fixed_size(self) -> int:
        """How many variables there are, for each object of the growing dimension if there is one."""
        return math.prod(d.size for d in self.dimensions if d.size is not None)

    @property
    def all_observed(self) -> bool:
        return self.growing is None and self.observed == self.fixed_size

    @property
    def has_latent(self) -> bool:
        return not (self.only_observed or self.all_observed)

    @property
    def has_gaps(self) -> bool:
        return self.only_observed and not self.all_observed

    @property
    def complete(self) -> bool:
        """Whether every variable of the family is here."""
        return all(dimension.complete for dimension in self.dimensions) and not self.has_gaps

    @property
    def strides(self) -> list[int]:
        """The growing dimension has the longest stride, so that growth only appends."""
        strides, step = [], 1
        for dimension in reversed(self.dimensions):
            strides.append(self.fixed_size if dimension.size is None else step)
            step *= 1 if dimension.size is None else dimension.size
        return strides[::-1]

    def index(self, arguments: Sequence[Constant]) -> int | None:
        """Where the variable with these arguments is, if it is within the array."""
        total = 0
        for argument, dimension, stride in zip(arguments, self.dimensions, self.strides, strict=True):
            offset = -1 if argument is None else int(argument) - dimension.low
            if offset < 0 or (dimension.size is not None and offset >= dimension.size):
                return None
            total += offset * stride
        return total
