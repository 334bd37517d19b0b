"""Tests of the compiler on random models. `python -m tests.campaign` runs thousands; docs/testing.md has the method."""
