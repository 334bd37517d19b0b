"""Compile staged code and run it over NumPy arrays, without the compiler's driver."""

import ctypes
import functools
import itertools

import llvmlite.binding as llvm
import numpy as np

from blogllvm_rt import random
from blogllvm_rt.arrays import HEADROOM, MEMORY_LIMIT
from blogllvm_rt.entry import ENTRY, STACK_BYTES, export_entry
from blogllvm_rt.faults import DETAILS, FAULT
from blogllvm_rt.staging import WORD, Array, Bool, Cell, Int, Ptr, Real, emitting, for_range

llvm.initialize_native_target()
llvm.initialize_native_asmprinter()

DTYPES = {Int: np.int64, Real: np.float64, Bool: np.int64}
_names = itertools.count()
_free = ctypes.CDLL(None).free
_free.argtypes = [ctypes.c_void_p]


class Fault(Exception):
    """Native code called `fail`. The arguments are the fault and the words of its details."""


@functools.cache
def _engine():
    return llvm.create_lljit_compiler()


def target_machine(*, host=True):
    """For this processor, or for the oldest of its architecture, which on x86-64 has only SSE2."""
    cpu, features = (llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()) if host else ("", "")
    return llvm.Target.from_default_triple().create_target_machine(cpu, features, reloc="pic", codemodel="small")


def optimised(module, machine):
    parsed = llvm.parse_assembly(str(module))
    parsed.triple, parsed.data_layout = machine.triple, str(machine.target_data)
    parsed.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(parsed, passes)
    return parsed


class Program:
    """One chain, whose entry point calls `obey(command, count)`."""

    def __init__(self, obey, *, host=True):
        with emitting("test") as self.module:
            export_entry(obey)
            _ = random.STATE.offset
        machine = target_machine(host=host)
        self.optimised = optimised(self.module, machine)
        library = llvm.JITLibraryBuilder().add_object_img(machine.emit_object(self.optimised))
        self._library = library.add_current_process().export_symbol(ENTRY).link(_engine(), f"test{next(_names)}")
        signature = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)
        self._entry = signature(self._library[ENTRY])
        self.state = np.zeros(self.module.state_bytes // WORD, np.int64)
        self._tables = {name: np.ascontiguousarray(contents) for name, contents in self.module.tables.items()}
        for name, table in self._tables.items():
            assert table.itemsize == WORD
            self[f"{name}.table"] = table.ctypes.data
        self[STACK_BYTES.name], self[MEMORY_LIMIT.name], self[random.STATE.name] = 1 << 22, 1 << 28, 1

    def __getitem__(self, cell):
        return int(self.state[self.module.offsets[cell] // WORD])

    def __setitem__(self, cell, word):
        self.state[self.module.offsets[cell] // WORD] = word

    def run(self, command=0, count=0):
        if self._entry(self.state.ctypes.data, command, count):
            start = self.module.offsets[DETAILS.name] // WORD
            raise Fault(self.module.faults[self[FAULT.name] - 1], self.state[start : start + 4].copy())

    def __del__(self):
        for column in self.module.columns if hasattr(self, "state") else ():
            if self[column]:
                _free(self[column] - HEADROOM)


def elementwise(function, kinds, results):
    """Staged code that maps `function` over the arrays behind the cells in.N and out.N, and notes its result kinds."""

    def obey(_, count):
        def array(kind, name):
            base = Cell(Ptr, f"{name}.base")
            _ = base.offset
            return Array(Int if kind is Bool else kind, name, base)

        with for_range(0, count) as i:
            values = function(*(array(kind, f"in.{n}")[i] for n, kind in enumerate(kinds)))
            for n, value in enumerate(values if isinstance(values, tuple) else (values,)):
                results.append(type(value))
                array(type(value), f"out.{n}")[i] = value.to_int() if isinstance(value, Bool) else value

    return obey


class Kernel(Program):
    """A staged function of Ints and Reals, applied to each element of arrays that are broadcast together."""

    def __init__(self, function, *kinds, host=True):
        self._kinds, self._results = kinds, []
        super().__init__(elementwise(function, kinds, self._results), host=host)

    def __call__(self, *arguments, size=None, seed=None):
        arrays = [np.asarray(a, DTYPES[kind]) for a, kind in zip(arguments, self._kinds, strict=True)]
        shape = np.broadcast_shapes((size or 1,), *(array.shape for array in arrays))
        inputs = [np.ascontiguousarray(np.broadcast_to(array, shape)) for array in arrays]
        outputs = [np.empty(shape, DTYPES[kind]) for kind in self._results]
        for side, group in (("in", inputs), ("out", outputs)):
            for n, array in enumerate(group):
                self[f"{side}.{n}.base"] = array.ctypes.data
        if seed is not None:
            self[random.STATE.name] = np.random.default_rng(seed).integers(2**63)
        self.run(count=outputs[0].size)
        outputs = [out.astype(bool) if kind is Bool else out for out, kind in zip(outputs, self._results, strict=True)]
        return outputs[0] if len(outputs) == 1 else tuple(outputs)
