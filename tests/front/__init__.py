"""Tests of the front end: reading, parsing, type checking and lowering."""
