"""Random well-formed models, for testing the compiler against the oracle."""

from .continuous import CONTINUOUS_FEATURES, ContinuousModel, continuous_model_from_seed
from .features import FEATURES, RandomModel
from .sources import model_from_seed, random_models, solvable_from_seed, solvable_survey, solve

__all__ = [
    "CONTINUOUS_FEATURES",
    "FEATURES",
    "ContinuousModel",
    "RandomModel",
    "continuous_model_from_seed",
    "model_from_seed",
    "random_models",
    "solvable_from_seed",
    "solvable_survey",
    "solve",
]
