"""Turn a finished module into the plain data that the driver runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blogllvm_rt.faults import Limit
from blogllvm_rt.staging import Module

from ..core.model import Model
from ..program import Program
from ..program.description import DataRows
from ..program.protocol import Culprit, Fault
from ..source import Span
from .profiling import fallbacks_of, legends_of
from .recording.statistics import Recording


def package(
    module: Module,
    model: Model,
    recording: Recording,
    culprits: Sequence[Culprit],
    observations: Sequence[Span],
    engine: str,
    data_rows: Sequence[DataRows] = (),
) -> Program:
    sources = list(dict.fromkeys(span.source for span in observations))
    return replace(
        package_module(module, engine),
        culprits=tuple(culprits),
        queries=tuple(recording.queries),
        monitors=tuple(recording.monitors),
        namings=recording.keys.namings,
        weighted=recording.weighted,
        warnings=model.warnings,
        tallies=tuple(legends_of(module)),
        fallbacks=tuple(fallbacks_of(module)),
        sources=tuple(sources),
        data_rows=tuple(data_rows),
        observations=np.array([(sources.index(s.source), s.start, s.end) for s in observations], np.int64).ravel(),
    )


def package_module(module: Module, engine: str = "auto") -> Program:
    """A program without queries, which is enough for a chain to run."""
    return Program(
        ir=str(module),
        engine=engine,
        state_bytes=module.state_bytes,
        offsets=dict(module.offsets),
        columns=tuple(module.columns),
        tables={name: _words(contents) for name, contents in module.tables.items()},
        faults=tuple(map(_fault, module.faults)),
    )


def _words(contents: Any) -> NDArray[np.int64]:
    """Contents that hold any float are Reals."""
    array = np.asarray(contents).ravel()
    if array.dtype.kind == "f":
        return array.astype(np.float64).view(np.int64)
    if array.dtype.kind not in "biu":
        raise TypeError(f"a table holds 64-bit numbers, not {array.dtype}")
    return array.astype(np.int64)


def _fault(fault: object) -> Fault | Limit:
    return fault if isinstance(fault, Fault | Limit) else Fault((str(fault),), None)
