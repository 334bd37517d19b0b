"""What the user may choose about a run."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from ..options import Options
from ..worlds.requests import with_wishes
from .defaults import CHAINS
from .limits import Limits

MOST_DRAWS = 2**53  # counts are doubles
MOST_CHAINS = 1024


@dataclass(frozen=True)
class Settings:
    draws: int | None = None
    seconds: float | None = None  # with `precision`, the time cap
    precision: float | None = None
    warmup: int | None = None
    chains: int = CHAINS
    seed: int | None = None
    memory_limit: int | str | None = None
    stack_limit: int | str | None = None
    store_all: bool = False
    executor: Any = None
    progress: bool | None = None  # by default, on a terminal or in a notebook
    profile: bool = False
    init: Any = None
    shared_origins: bool | str | Iterable[str] = False

    def __post_init__(self) -> None:
        for name in ("seconds", "precision"):
            value = getattr(self, name)
            if value is None:
                continue
            if self.draws is not None:
                raise ValueError(f"give draws or {name}, not both")
            if not isinstance(value, numbers.Real):
                raise TypeError(f"{name} must be a number, not {value!r}")
            if not 0 < float(value) < math.inf:
                raise ValueError(f"{name} must be positive and finite, not {value}")
            object.__setattr__(self, name, float(value))  # JSON cannot hold NumPy's numbers
        if self.precision is not None and self.precision >= 1:
            raise ValueError(f"precision must be a standard error below 1, such as 0.001, not {self.precision:g}")
        ranges = {"draws": (1, MOST_DRAWS), "warmup": (0, MOST_DRAWS), "chains": (1, MOST_CHAINS), "seed": (0, 2**64)}
        for name, (low, high) in ranges.items():
            value = getattr(self, name)
            if value is None and name != "chains":
                continue
            if not (isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())):
                raise TypeError(f"{name} must be a whole number, not {value!r}")
            if not low <= int(value) <= high:
                bound = f"at least {low}" if int(value) < low else f"at most {high:,}"
                raise ValueError(f"{name} must be {bound}, not {value}")
            object.__setattr__(self, name, int(value))
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise TypeError(f"executor must be a Dask client or a concurrent.futures executor, not {self.executor!r}")
        _ = self.limits

    def options_from(self, options: Options) -> Options:
        """With the code that these settings need."""
        return with_wishes(replace(options, profile=self.profile), self.init is not None, self.shared_origins)

    @property
    def limits(self) -> Limits:
        return Limits.chosen(self.memory_limit, self.stack_limit, self.chains, self.store_all)
