"""IR and assembly for people to read."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable
from typing import TypeVar

from blogllvm_rt.staging.context import symbol

from ..program import Program
from . import machine
from .annotation import annotated_assembly, annotated_ir
from .files import Files
from .isolation import Crashed, isolated
from .stamp import stamped
from .targets import Target

T = TypeVar("T")
_IR_FUNCTION = re.compile(r'^(?:; Function Attrs.*\n)?define [^@]*@"?([\w.]+)(?s:.*?)^}\n', re.MULTILINE)
_ASSEMBLY_FUNCTION = re.compile(r'-- Begin function "?([\w.]+)(?s:.*?)^("?_?\1"?:(?s:.*?))^.*-- End function', re.M)
_BOOKKEEPING = re.compile(r"^(?:\s\.(?:cfi_|size|type)|\.?Lfunc_|\S+\$local:).*\n", re.MULTILINE)


def ir_text(program: Program, files: Files, opt: int | None, function: str | None, target: Target | None) -> str:
    """The whole module, or only the functions of one name or family. With no `opt`, as it was emitted."""
    check_function(program.ir, function)
    text = annotated_ir(_for(target, _ir, stamped(program, is_optimised=bool(opt)), opt, function), files)
    return text if function is None else "\n".join(m[0] for m in _IR_FUNCTION.finditer(text) if matches(function, m[1]))


def assembly_text(program: Program, files: Files, opt: int, function: str | None, target: Target | None) -> str:
    check_function(program.ir, function)
    text = annotated_assembly(_for(target, _assembly, program.ir, opt, function), files)
    if function is None:
        return text
    chosen = (found[2] for found in _ASSEMBLY_FUNCTION.finditer(text) if matches(function, found[1]))
    return _BOOKKEEPING.sub("", "\n".join(chosen))


def matches(wanted: str, name: str) -> bool:
    """`Wing` matches `gibbs.Wing` and `gibbs.Wing.weigh`, and not `gibbs.WingType`. `#Blip` matches `#Blip(Source)`."""
    return any(f".{symbol(wanted)}{end}" in f".{name}." for end in (".", symbol("(")))


def check_function(ir: str, wanted: str | None) -> None:
    names = re.findall(r'^define [^@]*@"([^"]*)"', ir, re.MULTILINE) if wanted is not None else []
    if wanted is not None and not any(matches(wanted, name) for name in names):
        known = {*names, *(part for name in names for part in name.split("."))}
        close = difflib.get_close_matches(symbol(wanted), sorted(known), 1)
        raise ValueError(f"no function is named after {wanted!r}" + (f"; did you mean {close[0]!r}?" if close else ""))


def _for(target: Target | None, work: Callable[..., T], *arguments: object) -> T:
    if target is None:
        return work(None, *arguments)
    return in_isolation(target, work, *arguments)[0]


def in_isolation(target: Target | None, work: Callable[..., T], *arguments: object) -> tuple[T, str]:
    try:
        return isolated(work, target, *arguments)
    except Crashed as crash:
        if target is None:
            raise
        reason = str(crash).splitlines()[-1].removeprefix("LLVM ERROR: ")
        raise ValueError(f"LLVM cannot compile for {target.cpu or target.triple}: {reason}") from None


def _keep(function: str | None) -> Callable[[str], bool] | None:
    return None if function is None else lambda name: matches(function, name)


def _ir(target: Target | None, ir: str, opt: int | None, function: str | None) -> str:
    with machine.optimised(ir, opt, _keep(function) if opt else None, target and target.machine(opt or 0)) as module:
        module.verify()
        return str(module)


def _assembly(target: Target | None, ir: str, opt: int, function: str | None) -> str:
    with machine.LOCK:
        chosen = target.machine(opt) if target else machine.target_machine(opt)
        with machine.optimised(ir, opt, _keep(function), chosen) as module:
            chosen.set_asm_verbosity(True)
            text: str = chosen.emit_assembly(module)
            return text
