"""LLVM IR to machine code, and machine code into this process."""

from ..program import Program
from .loading import Executable, Library, compile_program
from .machine import host_description, machine_code

__all__ = ["Executable", "Library", "compile_program", "host_description", "ir_text", "machine_code"]


def ir_text(ir: str, opt: int, function: str | None = None) -> str:
    from . import printing
    from .files import Files

    return printing.ir_text(Program(ir, "auto", 0, {}, (), {}, ()), Files(()), opt, function, None)
