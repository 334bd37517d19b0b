"""Tests of the whole product: source text in, answers out."""
