"""The metadata in a printed module that says which program it is the code of. LLVM's own tools keep it."""

from __future__ import annotations

import hashlib
import re

from ..program import Program
from ..program.protocol import Fault

FORMAT = 1
Stamp = dict[str, str]
_NODE = 2**31 - 1  # a number that no other metadata has
_METADATA = re.compile(r",? ?!dbg !\d+|(?<=!)\d+|^!.*", re.MULTILINE)


def stamp_of(program: Program) -> Stamp:
    """The model's constants are part of its code, so `code` tells apart models that agree in all else."""
    faults = [[*map(str, fault.parts)] if isinstance(fault, Fault) else fault.name for fault in program.faults]
    return {
        "format": str(FORMAT),
        "engine": program.engine,
        "profile": str(is_profiled(program)).lower(),
        "state": _digest((program.state_bytes, sorted(program.offsets.items()), program.columns)),
        "tables": _digest(sorted(program.tables)),
        "faults": _digest(faults),
        "code": _digest("".join(_METADATA.sub("", program.ir).split())),
    }


def is_profiled(program: Program) -> bool:
    return "profile.ticks" in program.offsets


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]


def stamped(program: Program, *, is_optimised: bool) -> str:
    stamp = {**stamp_of(program), "optimised": str(is_optimised).lower()}
    fields = ", ".join(f'!"{key}={value}"' for key, value in stamp.items())
    return f"{program.ir}\n!blogllvm = !{{!{_NODE}}}\n!{_NODE} = !{{{fields}}}\n"


def read_stamp(printed: str) -> Stamp | None:
    """From a module as LLVM prints it."""
    named = re.search(r"^!blogllvm = !\{(!\d+)", printed, re.MULTILINE)
    node = named and re.search(rf"^{named[1]} = .*", printed, re.MULTILINE)
    return dict(re.findall(r'!"(\w+)=([\w.-]*)"', node[0])) if node else None
