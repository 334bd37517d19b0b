"""Matrices in trees: their expressions, their distributions, and the reclaiming of their memory."""
