"""The host's target machine, and the optimiser."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import llvmlite
from llvmlite import binding as llvm
from llvmlite.binding.newpassmanagers import NewPassManager

LOCK = threading.RLock()  # llvmlite locks each call, but a target machine must serve one module at a time


@functools.cache
def host() -> tuple[str, str, str]:
    """Its triple, CPU and features."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # not every platform can list them, and the CPU's name implies most
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def host_description() -> str:
    """Everything about LLVM and this machine that decides what code a module becomes."""
    with LOCK:
        return repr((llvmlite.__version__, llvm.llvm_version_info, *host()))


@functools.cache
def target_machine(opt: int) -> Any:
    triple, cpu, features = host()
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(cpu, features, opt=opt, reloc="pic", codemodel="small")


@contextmanager
def optimised(
    ir: str, opt: int | None, keep: Callable[[str], bool] | None = None, machine: Any = None
) -> Iterator[Any]:
    """The verified module, optimised unless `opt` is None. Functions that satisfy `keep` stay whole and out of line."""
    # A context keeps every constant and name that it has met, so each module gets its own.
    with LOCK, llvm.create_context() as context, llvm.parse_assembly(ir, context) as module:
        machine = machine or target_machine(opt or 0)
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        for function in module.functions if keep else ():
            if keep and keep(function.name) and not function.is_declaration:
                function.linkage = "external"
                if not any(b"alwaysinline" in attribute for attribute in function.attributes):
                    function.add_function_attribute("noinline")
        if opt is not None:
            run_passes(module, machine, opt)
        yield module


def run_passes(module: Any, machine: Any, opt: int) -> None:
    with llvm.create_pipeline_tuning_options(speed_level=opt) as tuning:
        tuning.loop_vectorization = tuning.loop_interleaving = opt >= 2
        tuning.loop_unrolling = tuning.slp_vectorization = opt >= 3  # unrolling makes compiling several times slower
        with llvm.create_pass_builder(machine, tuning) as builder:
            passes = builder.getModulePassManager()
            try:
                passes.run(module, builder)
            finally:
                # `close` frees nothing: the class inherits an empty `_dispose` ahead of this one.
                NewPassManager._dispose(passes)
                passes.detach()


def machine_code(ir: str, opt: int) -> bytes:
    """An object file for this machine."""
    with optimised(ir, opt) as module:
        code: bytes = target_machine(opt).emit_object(module)
        return code
