"""LLVM IR to machine code, and machine code into this process."""

from .loading import Executable, Library, compile_program
from .machine import host_description, machine_code

__all__ = ["Executable", "Library", "compile_program", "host_description", "machine_code"]
