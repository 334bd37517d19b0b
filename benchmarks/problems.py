"""The models that are measured, and their exact answers."""

from __future__ import annotations

import itertools
import json
import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .scoring import Answer

_CASES_FOLDER = Path(__file__).resolve().parents[1] / "tests" / "cases"
_CASES = {"alarm": "paper/alarm", "radar": "paper/radar", "urn-weights": "paper/urn-weights", "pond": "core/pond"}
NAMES = (*_CASES, "mixture")

# The mixture: centre k has the prior Gaussian(SPACING * k, CENTRE_VARIANCE), and points have unit variance.
POINTS, CLUSTERS, SPACING, CENTRE_VARIANCE, QUERIED_CLUSTER = 10_000, 8, 4.0, 0.25, 3
_NEWTON_STEPS = 8
_RADAR_BLIPS = 6  # in the paper


@dataclass(frozen=True)
class Problem:
    name: str
    path: Path
    exact: Sequence[Answer]  # one for each query


def case_problem(name: str) -> Problem:
    path = _CASES_FOLDER / f"{_CASES[name]}.blog"
    return Problem(name, path, json.loads(path.with_suffix(".json").read_text()))


def problem(name: str, folder: Path) -> Problem:
    """One of NAMES. A generated model is written into the folder."""
    if name in _CASES:
        return case_problem(name)
    points, path = mixture_points(), folder / "mixture.blog"
    path.write_text(mixture_text(points))
    return Problem(name, path, [mixture_answer(points)])


def mixture_points(count: int = POINTS) -> list[float]:
    generator = random.Random(1)
    return [round(generator.gauss(SPACING * (index % CLUSTERS), 1), 4) for index in range(count)]


def mixture_text(points: Sequence[float]) -> str:
    return f"""type Point; type Cluster;
distinct Point P[{len(points)}];
distinct Cluster C[{CLUSTERS}];
random Real Centre(Cluster c) ~ Gaussian({SPACING} * toInt(c), {CENTRE_VARIANCE});
random Cluster Of(Point p) ~ UniformChoice({{c for Cluster c}});
random Real X(Point p) ~ Gaussian(Centre(Of(p)), 1.0);
query Centre(C[{QUERIED_CLUSTER}]);
""" + "".join(f"obs X(P[{index}]) = {point:.4f};\n" for index, point in enumerate(points))


def mixture_answer(points: Sequence[float]) -> Answer:
    """The queried centre's posterior, with the assignments summed out and the centres integrated by cubature.

    Thousands of points make the centres so nearly Gaussian that a rule of degree five about the mode is exact to far
    below any sampler's error.
    """
    data = np.array(points)[:, None]
    prior = SPACING * np.arange(CLUSTERS)

    def log_density(centres: NDArray[np.float64]) -> float:
        likelihood = np.log(np.exp(-0.5 * (data - centres) ** 2).sum(1)).sum()
        return float(likelihood - 0.5 * ((centres - prior) ** 2).sum() / CENTRE_VARIANCE)

    mode = prior
    for _ in range(_NEWTON_STEPS):
        gaps = data - mode
        shares = np.exp(-0.5 * gaps**2)
        shares /= shares.sum(1, keepdims=True)
        pulls = shares * gaps
        precision = pulls.T @ pulls + np.diag((shares - pulls * gaps).sum(0) + 1 / CENTRE_VARIANCE)
        mode = mode + np.linalg.solve(precision, pulls.sum(0) - (mode - prior) / CENTRE_VARIANCE)

    nodes, weights = _gaussian_cubature(CLUSTERS)
    places = mode + nodes @ np.linalg.cholesky(np.linalg.inv(precision)).T
    logs = np.array([log_density(place) for place in places]) + 0.5 * (nodes**2).sum(1)
    weights = weights * np.exp(logs - logs.max())
    mean = np.average(places[:, QUERIED_CLUSTER], weights=weights)
    return {"mean": float(mean), "sd": math.sqrt(np.average((places[:, QUERIED_CLUSTER] - mean) ** 2, weights=weights))}


def _gaussian_cubature(size: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Nodes and weights that average any polynomial of degree five exactly under the standard Gaussian."""
    axes = math.sqrt(3) * np.eye(size)
    diagonals = [a + sign * b for a, b in itertools.combinations(axes, 2) for sign in (1, -1)]
    nodes = np.vstack([np.zeros(size), axes, -axes, diagonals, np.negative(diagonals)])
    weights = [1 + size * (size - 7) / 18, *[(4 - size) / 18] * (2 * size), *[1 / 36] * (2 * len(diagonals))]
    return nodes, np.array(weights)


def radar_text(blips: int) -> str:
    """The radar model over more sky: aircraft and clutter grow with the blips, and every sixth blip flickers."""
    scale = blips / _RADAR_BLIPS
    names = [f"E{index + 1}" for index in range(blips)]
    statements = [
        f"obs {{x for Echo x}} = {{{', '.join(names)}}};",
        *(f"obs Flickers({name}) = {'false' if index % _RADAR_BLIPS else 'true'};" for index, name in enumerate(names)),
        *(f"query Kind(Reflector({name}));" for name in names[:_RADAR_BLIPS]),
    ]
    return f"""type Airframe; type Span; type Craft; type Echo;
distinct Airframe Helicopter, Plane;
distinct Span Short, Long;
origin Airframe Kind(Craft);
origin Craft Reflector(Echo);
#Craft(Kind = k) ~ case k in {{Helicopter -> Poisson({scale:g}), Plane -> Poisson({4 * scale:g})}};
random Span Rotor(Craft c) ~ if Kind(c) == Helicopter then Categorical({{Short -> 0.4, Long -> 0.6}});
#Echo(Reflector = c) ~ Poisson(1);
#Echo ~ Poisson({2 * scale:g});
random Boolean Flickers(Echo x) ~
  if Reflector(x) == null then BooleanDistrib(0.01)
  else if Kind(Reflector(x)) == Plane then BooleanDistrib(0.1)
  else case Rotor(Reflector(x)) in {{Short -> BooleanDistrib(0.9), Long -> BooleanDistrib(0.6)}};
""" + "".join(f"{statement}\n" for statement in statements)
