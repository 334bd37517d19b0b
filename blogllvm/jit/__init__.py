"""LLVM IR to machine code, and machine code into this process."""

from .loading import Executable, Library, compile_program
from .machine import host_description, machine_code
from .printing import assembly_text, ir_text

__all__ = ["Executable", "Library", "assembly_text", "compile_program", "host_description", "ir_text", "machine_code"]
