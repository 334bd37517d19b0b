"""Matrices of doubles: views of them, the heap that holds them, and what is computed from them."""
