"""A population of particles: their storage, their weights, and resampling."""
