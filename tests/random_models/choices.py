"""The one source of chance in a generator, so that a seed and Hypothesis can drive the same code."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

T = TypeVar("T")
_WEIGHT_STEPS = 1000


class Choices:
    """Every choice comes from `below(n)`. Zero gives the simplest outcome, which is where Hypothesis shrinks to."""

    def __init__(self, below: Callable[[int], int]) -> None:
        self._below = below

    @classmethod
    def from_seed(cls, seed: int | str) -> Choices:
        return cls(random.Random(seed).randrange)

    def between(self, low: int, high: int) -> int:
        return low + self._below(high - low + 1) if high > low else low

    def chance(self, probability: float) -> bool:
        return probability > 0 and self._below(100) >= 100 * (1 - probability)

    def pick(self, options: Sequence[T]) -> T:
        return options[self.between(0, len(options) - 1)]

    def weighted(self, options: Iterable[tuple[float, T]]) -> T:
        """An option in proportion to its weight. A weight may be a condition that is false."""
        possible = [(weight, option) for weight, option in options if weight]
        if len(possible) > 1:
            point = (self._below(_WEIGHT_STEPS) + 0.5) / _WEIGHT_STEPS * sum(weight for weight, _ in possible)
            for weight, option in possible:
                point -= weight
                if point < 0:
                    return option
        return possible[-1][1]

    def one_of(self, *options: tuple[float, Callable[[], T]]) -> T:
        """Run one of the weighted builders."""
        return self.weighted(options)()

    def several(self, options: Sequence[T], count: int) -> list[T]:
        left = list(options)
        return [left.pop(self.between(0, len(left) - 1)) for _ in range(min(count, len(left)))]
