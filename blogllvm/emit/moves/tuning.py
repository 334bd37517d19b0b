"""What warm-up adapts. All of it is frozen while draws are recorded."""

from __future__ import annotations

from blogllvm_rt.staging import Bool, Cell, Int

IS_RECORDING = Cell(Int, "recording")


def is_adapting() -> Bool:
    return IS_RECORDING.value == 0
