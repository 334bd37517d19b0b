"""`blogllvm compile`."""

from __future__ import annotations

from dataclasses import replace

import click

from ..api import Model
from ..inspection import STAGES, stage_text
from ..results.files import suffix_of
from .arguments import Request, build_options, model_options, output_option
from .output import note


@click.command("compile", short_help="Compile into the cache, or print a stage such as the IR.")
@click.option("--emit", type=click.Choice(STAGES), help="Print a stage. raw-ir is the IR before optimisation.")
@click.option("--emit-ir", is_flag=True, help="Print the LLVM module that runs: --emit ir.")
@click.option("--emit-asm", is_flag=True, help="Print assembly: --emit asm.")
@click.option("--remarks", is_flag=True, help="Say which loops are vectorised, and why not the others: --emit remarks.")
@click.option("--function", metavar="NAME", help="Print only one family, or one kernel such as gibbs.X.")
@click.option("--target", metavar="TARGET", help="A CPU, a triple or TRIPLE:CPU.  [default: this machine]")
@click.option("--no-lines", is_flag=True, help="Leave the model's lines out of IR and assembly.")
@click.option("--profile", is_flag=True, help="Give the code that run --profile runs.")
@output_option
@model_options
@build_options
def compile_model(
    request: Request,
    emit: str | None,
    emit_ir: bool,
    emit_asm: bool,
    remarks: bool,
    function: str | None,
    target: str | None,
    no_lines: bool,
    profile: bool,
    output: str | None,
    opt: int,
    no_cache: bool,
) -> None:
    """Compile a model into the cache, or print a stage of the compiler."""
    flags = {"ir": emit_ir, "asm": emit_asm, "remarks": remarks}
    stages = [stage for stage in STAGES if stage == emit or flags.get(stage)]
    if len(stages) > 1:
        raise click.UsageError(f"print one stage at a time, not both {stages[0]} and {stages[1]}")
    suffix = suffix_of(output or "")
    if suffix in (".bc", ".o", ".so"):
        raise click.BadParameter(f"only text is written: end its name in .ll or .s, not {suffix}", param_hint="'-o'")
    destination, options = request.destination(output), replace(request.options, profile=profile)
    if not (stages or no_lines) and function is target is output is None:
        model = Model(request.inputs(), options, opt, cache=not no_cache)
        for warning in model._executable.program.warnings:
            note(str(warning))
        return
    stage = stages[0] if stages else "asm" if suffix in (".s", ".asm") else "ir"
    inputs, options = request.inputs(), replace(options, lines=not no_lines)
    try:
        text = stage_text(inputs, options, stage, opt, function, target, lambda warning: note(str(warning)))
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    destination.write(text)
