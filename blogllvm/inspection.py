"""Print any stage of the compiler."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from .errors import Diagnostic
from .inputs import Inputs
from .options import Options

MODEL_STAGES = ("typed", "core", "facts", "plan")
CODE_STAGES = ("raw-ir", "ir", "asm", "remarks")
STAGES = (*MODEL_STAGES, *CODE_STAGES)


def stage_text(
    inputs: Inputs,
    options: Options,
    stage: str,
    opt: int,
    function: str | None = None,
    target: str | None = None,
    warn: Callable[[Diagnostic], None] = lambda _: None,
) -> str:
    """Raises ValueError for a stage, function or target that does not exist."""
    if stage not in STAGES:
        raise ValueError(f"stage must be one of {', '.join(STAGES)}, not {stage!r}")
    if stage in MODEL_STAGES:
        if target is not None:
            raise ValueError(f"a target applies to {', '.join(CODE_STAGES)}, and not to {stage}")
        return inputs.show(options, stage, function)
    from .jit.files import Files
    from .jit.printing import assembly_text, ir_text
    from .jit.remarks import remarks_text
    from .jit.targets import parse_target

    machine, translation = None if target is None else parse_target(target), inputs.translation()
    files = Files(translation.sources if translation else inputs.sources)
    if stage == "remarks":
        program, loops = inputs.loops(replace(options, lines=True))
    else:
        program = inputs.compile(options)
    for warning in program.warnings:
        warn(warning)
    if stage == "remarks":
        return remarks_text(program.ir, loops, files, opt, function, machine)
    if stage == "asm":
        return assembly_text(program, files, opt, function, machine)
    return ir_text(program, files, opt if stage == "ir" else None, function, machine)
