"""Moves that change several Reals at once, or integrate them out."""

from ..moves import Rule

RULES: dict[str, Rule] = {}
