"""Moves that regroup observations among the objects that explain them."""

from ..store import Emitters

EMITTERS: Emitters = {}
