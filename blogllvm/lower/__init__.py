"""Lowering: the typed model to the core model, with the same posterior."""

from .lowering import lower

__all__ = ["lower"]
