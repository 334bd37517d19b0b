"""Draw worlds from a model's prior, and give them in a form that can be read back as data."""

from .drawing import Simulation

__all__ = ["Simulation"]
