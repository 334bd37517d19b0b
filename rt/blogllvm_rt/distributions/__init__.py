"""Draws and densities of the parametric distributions."""

from __future__ import annotations

from collections.abc import Mapping

from . import continuous, discrete, truncated
from .gamma import standard_gamma
from .sampler import Sampler
from .truncated import truncated_gaussian
from .ziggurat import standard_exponential, standard_gaussian

SAMPLERS: Mapping[str, Sampler] = {**continuous.SAMPLERS, **discrete.SAMPLERS, **truncated.SAMPLERS}

__all__ = ["SAMPLERS", "Sampler", "standard_exponential", "standard_gamma", "standard_gaussian", "truncated_gaussian"]
