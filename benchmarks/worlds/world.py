"""What a generator gives."""

from __future__ import annotations

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Columns = Mapping[str, NDArray[Any]]
RIVAL = 0.1  # an observation is ambiguous if its second most probable origin is more probable than this


@dataclass(frozen=True, eq=False)
class World:
    model: Path
    data: Mapping[str, float | Columns]  # as `blogllvm.load(world.model, data=world.data)` takes it
    hidden: str  # the type of the unknown objects
    observed: str  # the type of the observations
    link: str  # the function from those to these
    labels: Sequence[str]  # of the observations
    objects: int  # how many there truly are
    origins: NDArray[np.int64]  # the true one of each observation, or -1 for clutter
    attributes: Columns  # the true ones of each object
    ambiguous: float  # the share of observations that are, even given the true objects and attributes

    def truth(self) -> dict[str, Any]:
        """As `init=` takes it."""
        objects = {f"true{k}": {f: column[k] for f, column in self.attributes.items()} for k in range(self.objects)}
        links = ({self.link: f"true{origin}" if origin >= 0 else None} for origin in self.origins)
        return {"objects": {self.hidden: objects, self.observed: dict(zip(self.labels, links, strict=True))}}

    def save(self, folder: Path) -> list[str]:
        """Writes the data as CSV files, and gives the arguments of `blogllvm run` that read the model and them."""
        scalars = {name: np.array([value]) for name, value in self.data.items() if not isinstance(value, Mapping)}
        arguments = [str(self.model)]
        for name, columns in {**self.data, "": scalars}.items():
            if isinstance(columns, Mapping):
                path = folder / f"{name or 'constants'}.csv"
                with path.open("w", newline="") as file:
                    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
                    csv.writer(file).writerows([list(columns), *rows])
                arguments += ["--data", f"{name}={path}" if name else str(path)]
        return arguments


def have_rivals(probabilities: NDArray[np.float64]) -> NDArray[np.bool_]:
    """For each row of probabilities over origins."""
    return (probabilities > RIVAL).sum(axis=1) >= 2
