"""Data for tracking.blog: at scale 1, 500 targets and about 2,000 detections."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .world import World, have_rivals

# These three are in the model too.
_SCANS, _DETECTED, _NOISE = 4, 0.9, 1.0
_TARGETS = 500
_CLUTTER_PER_TARGET = 0.1
_SPREAD_PER_TARGET = 1.2  # so the crowding is the same at every scale
_ROUNDS = 60


def generate(scale: float = 1.0, seed: int = 1) -> World:
    random = np.random.default_rng(seed)
    targets = max(round(_TARGETS * scale), 1)
    spread, clutter_rate = _SPREAD_PER_TARGET * targets, _CLUTTER_PER_TARGET * targets
    start, speed = random.normal(0, spread**0.5, (targets, 2)), random.normal(0, 1, (targets, 2))
    times, points, origins, rivals = [], [], [], []
    for time in range(_SCANS):
        positions = start + speed * time
        seen, clutter = np.flatnonzero(random.random(targets) < _DETECTED), random.poisson(clutter_rate)
        scan = np.vstack([random.normal(positions[seen], _NOISE**0.5), random.normal(0, spread**0.5, (clutter, 2))])
        order = random.permutation(len(scan))
        times.append(np.full(len(scan), time))
        points.append(scan[order])
        origins.append(np.append(seen, np.full(clutter, -1))[order])
        rivals.append(have_rivals(_origin_probabilities(scan, positions, spread, clutter_rate)))
    x, y = np.vstack(points).T
    return World(
        Path(__file__).with_suffix(".blog"),
        {
            "TargetRate": float(targets),
            "ClutterRate": clutter_rate,
            "Spread": spread,
            "Detection": {"Time": np.concatenate(times), "X": x, "Y": y},
        },
        "Target",
        "Detection",
        "Source",
        [f"Detection[{row}]" for row in range(len(x))],
        targets,
        np.concatenate(origins),
        {"StartX": start[:, 0], "StartY": start[:, 1], "SpeedX": speed[:, 0], "SpeedY": speed[:, 1]},
        float(np.concatenate(rivals).mean()),
    )


def _density(offsets: NDArray[np.float64], variance: float) -> NDArray[np.float64]:
    density: NDArray[np.float64] = np.exp(-(offsets**2).sum(axis=-1) / (2 * variance)) / (2 * np.pi * variance)
    return density


def _origin_probabilities(
    scan: NDArray[np.float64], positions: NDArray[np.float64], spread: float, clutter_rate: float
) -> NDArray[np.float64]:
    """For each detection, of each target and then of clutter.

    A target has at most one detection, so exact marginals are a permanent. These are by belief propagation.
    """
    odds = _density(scan[:, np.newaxis] - positions, _NOISE) * _DETECTED / (1 - _DETECTED)
    odds /= clutter_rate * _density(scan, spread)[:, np.newaxis]
    offered = odds
    for _ in range(_ROUNDS):
        claims = odds / (1 + np.maximum(offered.sum(axis=1, keepdims=True) - offered, 0))
        offered = odds / (1 + np.maximum(claims.sum(axis=0) - claims, 0))
    weights = np.column_stack([offered, np.ones(len(scan))])
    probabilities: NDArray[np.float64] = weights / weights.sum(axis=1, keepdims=True)
    return probabilities
