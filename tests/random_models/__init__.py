"""Random well-formed models, for testing the compiler against the oracle."""

from .continuous import CONTINUOUS_FEATURES, continuous_model_from_seed
from .features import FEATURES, RandomModel
from .sources import (
    KINDS,
    discrete_case,
    joint_case,
    kind_of,
    model_from_seed,
    random_models,
    solvable_from_seed,
    solve,
)

__all__ = [
    "CONTINUOUS_FEATURES",
    "FEATURES",
    "KINDS",
    "RandomModel",
    "continuous_model_from_seed",
    "discrete_case",
    "joint_case",
    "kind_of",
    "model_from_seed",
    "random_models",
    "solvable_from_seed",
    "solve",
]
