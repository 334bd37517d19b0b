"""What the compiler hands to the driver: an LLVM module, and plain data that says how to run and read it."""

from .description import Program

__all__ = ["Program"]
