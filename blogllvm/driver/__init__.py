"""Run a compiled program's chains, and turn their statistics into answers."""
