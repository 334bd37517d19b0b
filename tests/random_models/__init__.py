"""Random well-formed models, for testing the compiler against the oracle."""

from .features import FEATURES, RandomModel
from .sources import model_from_seed, random_models, solvable_from_seed, solve

__all__ = ["FEATURES", "RandomModel", "model_from_seed", "random_models", "solvable_from_seed", "solve"]
