"""Facts about a core model: what its values can be, how its trees switch, and where its variables can live."""

from .facts import Facts, analyse

__all__ = ["Facts", "analyse"]
