"""Estimates of the evidence's probability."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...program.protocol import MASS_BONUS
from .readout import Floats, Readout


class LogEvidence(NamedTuple):
    value: float | None = None
    mcse: float | None = None


def mean_weight(readout: Readout, has_bonus: bool) -> LogEvidence:
    """Of likelihood weighting: the mean weight, with those draws that had none."""
    draws = readout.draws * len(readout.chains)
    bonus = round(readout.log_scale / (MASS_BONUS / 2)) * MASS_BONUS / 2 if has_bonus else 0
    value = readout.log_scale - bonus + math.log(readout.weights[:, -1].sum() / draws)
    if draws < 2:
        return LogEvidence(value, None)
    return LogEvidence(value, math.sqrt(max(draws / readout.equal_draws - 1, 0) / (draws - 1)))


def mean_of_islands(logs: Floats) -> LogEvidence:
    """Each island's estimate is unbiased before its logarithm is taken, so they are averaged there."""
    ratios = np.exp(logs - logs.max())
    value = float(logs.max() + np.log(ratios.mean()))
    if logs.size < 2:
        return LogEvidence(value, None)
    # The ratios' relative spread has a ceiling, which that of the logarithms has not.
    spread = max(ratios.std(ddof=1) / ratios.mean(), logs.std(ddof=1))
    return LogEvidence(value, float(spread / math.sqrt(logs.size)))
