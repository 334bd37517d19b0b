"""A small typed layer over `llvmlite.ir`. The runtime and the code generator emit IR through it alone."""

from .context import WORD, Module, current_module, emitting
from .control import (
    Region,
    Var,
    for_range,
    loop,
    only_if,
    otherwise,
    region,
    ret,
    stack_words,
    switch,
    unreachable,
    when,
)
from .functions import Function, chain, external, native
from .locations import locate, located
from .memory import Array, Cell, Table, load, store, word_at
from .values import Bool, Int, Int32, Ptr, Real, Value, select

__all__ = [
    "WORD", "Array", "Bool", "Cell", "Function", "Int", "Int32", "Module", "Ptr", "Real", "Region", "Table", "Value",
    "Var", "chain", "current_module", "emitting", "external", "for_range", "load", "locate", "located", "loop",
    "native", "only_if", "otherwise", "region", "ret", "select", "stack_words", "store", "switch", "unreachable",
    "when", "word_at",
]  # fmt: skip
