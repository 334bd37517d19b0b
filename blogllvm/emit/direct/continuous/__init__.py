"""Moves that change several Reals at once, or integrate them out."""

from ..store import Emitters

EMITTERS: Emitters = {}
