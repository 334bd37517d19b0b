"""Emit terms and decision trees, whatever form the world is stored in."""
