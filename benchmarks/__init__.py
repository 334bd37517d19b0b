"""Measurements of blogllvm, printed as Markdown. Run `python -m benchmarks --help` from the repository's root."""
