"""Emit the queries, and what a chain keeps of each draw."""
