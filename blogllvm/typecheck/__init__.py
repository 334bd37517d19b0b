"""Name resolution and type inference: syntax trees to the typed model."""

from .statements import check

__all__ = ["check"]
