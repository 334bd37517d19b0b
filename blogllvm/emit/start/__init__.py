"""Emit the search for a first world."""
