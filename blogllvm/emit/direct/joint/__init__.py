"""Moves that change several discrete variables at once."""

from ..store import Emitters

EMITTERS: Emitters = {}
