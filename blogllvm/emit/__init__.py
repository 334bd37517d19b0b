"""Emit a plan as an LLVM module."""
