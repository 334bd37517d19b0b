"""A module that the user edited: check that it fits a program, and make machine code of it."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field
from typing import Any, NoReturn

from llvmlite import binding as llvm

from blogllvm_rt.entry import ENTRY

from ..errors import BlogError, Diagnostic
from ..source import Source, Span
from . import machine
from .files import on_one_line
from .isolation import Crashed, isolated
from .loading import Library
from .stamp import FORMAT, Stamp, read_stamp

_BITCODE_STARTS = (b"BC\xc0\xde", b"\xde\xc0\x17\x0b")
_ENTRY_TYPE = "i64 (ptr, i64, i64)"
_ANY_CPU = ("generic", "x86-64")
_START_AGAIN = "Start from the whole module that `blogllvm compile MODEL --emit-ir` prints."
_SAME_INPUTS = "The model, its data, the options or blogllvm's version differ from those that it was made with."
_MISMATCHES = {
    "state": "lays out a chain's state differently from this model",
    "tables": "reads other tables than this model fills",
    "faults": "numbers its errors differently from this model",
    "code": "was made from a model with the same variables as this one, but other constants or expressions",
}


@dataclass(frozen=True)
class UserModule:
    name: str
    contents: bytes = field(repr=False)  # text or bitcode

    @staticmethod
    def read(path: str | os.PathLike[str]) -> UserModule:
        from ..data.contents import read_expanded

        if isinstance(path, str) and "\n" in path and not os.path.exists(path):
            raise BlogError(Diagnostic("a module is given by its path, and this looks like IR", hint="Save it first."))
        name, contents = read_expanded(path)
        return UserModule(name, contents)

    def refuse(self, problem: str, hint: str | None = None) -> NoReturn:
        raise BlogError(Diagnostic(f"{self.name} {problem}", None, hint))


def compile_module(module: UserModule, opt: int) -> tuple[Stamp, bytes]:
    """Its stamp, and an object file that links. It is optimised only if it was printed before optimisation."""
    try:
        return isolated(_compile, module, opt)[0]
    except Crashed as crash:
        lines = [line for line in str(crash).splitlines() if "compilation aborted" not in line]
        is_invalid = "Broken module" in str(crash)
        module.refuse(f"{'is not valid IR' if is_invalid else 'cannot be compiled'}: {_excerpt(lines)}")


def check_fit(module: UserModule, found: Stamp, wanted: Stamp) -> None:
    if found.get("engine") != wanted["engine"]:
        engine = found.get("engine")
        module.refuse(f"is for the engine {engine}, not {wanted['engine']}", f"Run it with --engine {engine}.")
    if found.get("profile") != wanted["profile"]:
        hint = "Edit the module that `blogllvm compile MODEL --emit-ir --profile` prints."
        module.refuse("has no code to profile itself with", hint)
    for key, problem in _MISMATCHES.items():
        if found.get(key) != wanted[key]:
            module.refuse(problem, f"{_SAME_INPUTS} {_START_AGAIN}")


def _compile(given: UserModule, opt: int) -> tuple[Stamp, bytes]:
    target, module = machine.target_machine(opt), _parse(given)
    try:
        module.verify()
    except RuntimeError as error:
        given.refuse(f"is not valid IR: {_excerpt(str(error).splitlines())}")
    printed = str(module)
    if (stamp := read_stamp(printed)) is None:
        given.refuse("lacks the !blogllvm metadata that says which model it is for", _START_AGAIN)
    if stamp.get("format") != str(FORMAT):
        given.refuse(f"has format {stamp.get('format')}, and this blogllvm reads format {FORMAT}", _START_AGAIN)
    _check_target(given, module, printed)
    _check_entry(given, module)
    module.triple, module.data_layout = target.triple, str(target.target_data)
    if stamp.get("optimised") != "true":
        machine.run_passes(module, target, opt)
    llvm.initialize_native_asmparser()  # for inline assembly
    code: bytes = target.emit_object(module)
    try:
        Library(code)
    except RuntimeError as error:
        names = [each.name for each in (*module.functions, *module.global_variables) if each.is_declaration]
        missing = [name for name in names if not name.startswith("llvm.") and not _is_in_process(name)]
        reason = f"nothing defines {', '.join(map(on_one_line, missing))}" if missing else on_one_line(str(error))
        given.refuse(f"does not link: {reason}", "A module may call its own functions, and those of libc and libm.")
    return stamp, code


def _is_in_process(name: str) -> bool:
    import ctypes

    return hasattr(ctypes.CDLL(None), name)


def _parse(given: UserModule) -> Any:
    from ..data.contents import decoded

    version = f"blogllvm reads the IR of LLVM {llvm.llvm_version_info[0]} and earlier."
    if given.contents.startswith(_BITCODE_STARTS):
        try:
            return llvm.parse_bitcode(given.contents)
        except RuntimeError as error:
            given.refuse(f"cannot be read as bitcode: {_excerpt(str(error).splitlines()[1:])}", version)
    source = decoded(given.name, given.contents)
    try:
        return llvm.parse_assembly(source.text)
    except RuntimeError as error:
        hint = None if "!blogllvm" in source.text else _START_AGAIN
        if found := re.search(r":(\d+):(\d+): error: (.*)", str(error)):
            span = _span(source, int(found[1]), int(found[2]))
            raise BlogError(Diagnostic(on_one_line(found[3]), span, hint)) from None
        given.refuse(f"cannot be read as IR: {_excerpt(str(error).splitlines()[1:])}", hint)


def _span(source: Source, line: int, column: int) -> Span:
    lines = source.text.split("\n")
    before = "".join(lines[line - 1 : line]).encode()[: column - 1].decode(errors="ignore")  # LLVM counts bytes
    start = min(sum(len(each) + 1 for each in lines[: line - 1]) + len(before), len(source.text))
    return Span(source, start, start + 1)


def _excerpt(lines: list[str]) -> str:
    return "\n  ".join(on_one_line(line).strip()[:200] for line in lines[:4] if line.strip())


def _check_target(given: UserModule, module: Any, printed: str) -> None:
    triple, cpu, features = machine.host()
    hint = "Print it without --target, and give other tools no CPU but this machine's."
    theirs, ours = (llvm.get_triple_parts(each) for each in (module.triple or triple, triple))
    if theirs.Arch != ours.Arch or theirs.ObjectFormat != ours.ObjectFormat:
        given.refuse(f"is for {on_one_line(module.triple)}, and this machine is {triple}", hint)
    if module.data_layout not in ("", str(machine.target_machine(0).target_data)):
        given.refuse("has a `target datalayout` that is not this machine's", hint)
    absent = {feature[1:] for feature in features.split(",") if feature.startswith("-")}
    for listed in re.findall(r'^attributes .*"target-features"="([^"]*)"', printed, re.MULTILINE):
        if lacking := [each[1:] for each in listed.split(",") if each.startswith("+") and each[1:] in absent]:
            given.refuse(f"needs {', '.join(lacking[:5])}, which this machine's {cpu} lacks", hint)
    for other in re.findall(r'^attributes .*"target-cpu"="([^"]*)"', printed, re.MULTILINE):
        if other not in (cpu, *_ANY_CPU):
            given.refuse(f"is for the CPU {other}, and this machine has {cpu}", hint)


def _check_entry(given: UserModule, module: Any) -> None:
    entry = next((each for each in module.functions if each.name == ENTRY and not each.is_declaration), None)
    hint = f"The driver calls `define i64 @{ENTRY}(ptr %chain, i64 %command, i64 %count)`."
    if entry is None:
        given.refuse(f"does not define @{ENTRY}", hint)
    if str(entry.global_value_type) != _ENTRY_TYPE:
        given.refuse(f"gives @{ENTRY} the type {entry.global_value_type}", hint)
    heading = str(entry).partition(f"@{ENTRY}")[0].rpartition("define")[2]
    if found := re.search(r"\b(internal|private|hidden|available_externally|\w+cc|cc ?\d+)\b", heading):
        given.refuse(f"makes @{ENTRY} {found[1]}", hint)
