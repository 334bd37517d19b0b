"""`blogllvm compile`."""

from __future__ import annotations

import click

from ..api import Model
from .arguments import Request, build_options, model_options, output_option
from .output import note


@click.command("compile")
@click.option("--emit-ir", is_flag=True, help="Print the LLVM module.")
@click.option("--emit-asm", is_flag=True, help="Print assembly for this machine.")
@click.option("--function", metavar="NAME", help="Print only one family's functions, or one such as gibbs.X.")
@output_option
@model_options
@build_options
def compile_model(
    request: Request,
    emit_ir: bool,
    emit_asm: bool,
    function: str | None,
    output: str | None,
    opt: int,
    no_cache: bool,
) -> None:
    """Compile a model into the cache, or print its code."""
    if emit_ir and emit_asm:
        raise click.UsageError("give --emit-ir or --emit-asm, not both")
    destination = request.destination(output)
    if not (emit_ir or emit_asm) and function is None and output is None:
        model = Model(request.inputs(), request.options, opt, cache=not no_cache)
        for warning in model._executable.program.warnings:
            note(str(warning))
        return
    from ..jit import assembly_text, ir_text

    program = request.inputs().compile(request.options)
    for warning in program.warnings:
        note(str(warning))
    try:
        text = (assembly_text if emit_asm else ir_text)(program.ir, opt, function)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="'--function'") from None
    destination.write(text)
