"""Moves that change several discrete variables at once."""

from ..moves import Rule

RULES: dict[str, Rule] = {}
