"""Other processors to print code for."""

from __future__ import annotations

import difflib
import functools
import re
from dataclasses import dataclass
from typing import Any

from llvmlite import binding as llvm

from .isolation import isolated

_USUAL_TRIPLES = {"x86_64": "x86_64-unknown-linux-gnu", "aarch64": "aarch64-unknown-linux-gnu"}
_ARCHITECTURES = ("x86_64", "aarch64", "arm64", "riscv64", "ppc64le", "powerpc64le")  # generated code needs 64 bits
_FEATURES = {"riscv64": "+m,+a,+f,+d,+c"}  # without a CPU, LLVM assumes no multiplication or floating point
_FORMS = "Give a CPU such as x86-64-v4 or neoverse-v2, a triple such as aarch64-linux-gnu, or TRIPLE:CPU."


@dataclass(frozen=True)
class Target:
    triple: str
    cpu: str = ""

    def machine(self, opt: int) -> Any:
        llvm.initialize_all_targets()
        llvm.initialize_all_asmprinters()
        features = "" if self.cpu else _FEATURES.get(_architecture(self.triple), "")
        target = llvm.Target.from_triple(self.triple)
        return target.create_target_machine(self.cpu, features, opt=opt, reloc="pic", codemodel="small")


def parse_target(text: str) -> Target | None:
    """None for this machine."""
    if text in ("native", "host"):
        return None
    triple, _, cpu = text.strip().partition(":")
    if _architecture(triple) in _ARCHITECTURES and re.fullmatch(r"[\w.-]+", triple, re.ASCII):
        triples = [triple if "-" in triple else f"{triple}-unknown-linux-gnu"]
        if not cpu:
            return Target(triples[0])
    elif cpu or triple.count("-") > 2 or re.search("-(linux|apple|windows|unknown|none|pc)", triple):
        raise ValueError(f"the architecture must be one of {', '.join(_ARCHITECTURES)}, and {triple!r} has none")
    else:
        host, cpu = llvm.get_process_triple(), triple
        triples = [host, *(usual for name, usual in _USUAL_TRIPLES.items() if name != _architecture(host))]
    for triple in triples:
        if cpu in _processors(triple):
            return Target(triple, cpu)
    close = difflib.get_close_matches(cpu, [name for triple in triples for name in _processors(triple)], 1)
    raise ValueError(f"LLVM knows no target {text!r}" + (f"; did you mean {close[0]!r}?" if close else f". {_FORMS}"))


def _architecture(triple: str) -> str:
    return triple.partition("-")[0]


@functools.cache
def _processors(triple: str) -> list[str]:
    return re.findall(r"^\s+(\S+)\s+- Select the \S+ processor", isolated(_list_processors, triple)[1], re.MULTILINE)


def _list_processors(triple: str) -> None:
    Target(triple, "help").machine(0)
