"""Worlds as users see them: read out of a chain, written as JSON, and given back to start from."""
