"""Moves that regroup observations among the objects that explain them."""

from ..moves import Rule

RULES: dict[str, Rule] = {}
