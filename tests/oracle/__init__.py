"""Exact inference for small discrete models, by enumeration. It shares the compiler's front end and nothing else."""

from .enumeration import Posterior, distance, posterior, typed_model
from .errors import Impossible, ModelFails, TooLarge, Unsupported

__all__ = ["Impossible", "ModelFails", "Posterior", "TooLarge", "Unsupported", "distance", "posterior", "typed_model"]
