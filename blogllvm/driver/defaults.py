"""Defaults that signatures and `--help` show, so they must be known without loading NumPy."""

OPT = 2
CHAINS = 4
PRECISION = 0.005
TIME_CAP = 20.0  # seconds
