"""Compile BLOG models to native samplers."""
