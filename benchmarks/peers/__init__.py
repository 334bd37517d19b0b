"""Adapters for other systems. Each one's `sample` gives a run for each seed, timed without compilation or set-up."""
