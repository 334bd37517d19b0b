"""Moves, as proposals over a transaction. They do not know how the world is stored."""
