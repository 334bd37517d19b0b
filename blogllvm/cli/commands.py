"""The subcommands and their options."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

from ..api import DEFAULT_OPT, Model
from ..options import ENGINES, Options
from ..source import Source
from .output import Destination, note

if TYPE_CHECKING:
    from ..driver.result import Result

Command = Callable[..., None]


def _all_of(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


# Beyond `models`, these are the fields of Options.
_model_options = _all_of(
    click.argument("models", metavar="MODEL...", nargs=-1, required=True),
    click.option("--engine", type=click.Choice(ENGINES), default=Options.engine, show_default=True,
                 help="How to sample."),
    click.option("--general", is_flag=True, help="Use no result of analysis: a slow sampler to compare with."),
    click.option("--check-moves", is_flag=True, help="Check each move against a recomputation from scratch."),
    click.option("--nesting-limit", type=click.IntRange(min=1), metavar="N", default=Options.nesting_limit,
                 show_default=True, help="How deeply expressions may nest."),
)  # fmt: skip
_build_options = _all_of(
    click.option("-O", "opt", type=click.IntRange(0, 3), metavar="LEVEL", default=DEFAULT_OPT, show_default=True,
                 help="LLVM's optimisation level."),
    click.option("--no-cache", is_flag=True, help="Neither read nor write the cache of compiled models."),
)  # fmt: skip
_output_option = click.option("-o", "--output", metavar="FILE", help="Write to FILE, not to standard output.")
_json_option = click.option("--json", "as_json", is_flag=True, help="Give one JSON object.")


def _read(models: Sequence[str]) -> list[Source]:
    from ..syntax.decoding import read_source

    return [read_source(path) for path in models]


def _json_text(document: object) -> str:
    return json.dumps(document, allow_nan=False, indent=1)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="blogllvm", message="%(prog)s %(version)s")
def blogllvm() -> None:
    """Compile BLOG models to native samplers.

    Several files are read as one model, and - is standard input.
    """


@blogllvm.command()
@click.option("-n", "--draws", type=int, metavar="N", help="Draws for each chain.  [default: by the model's size]")
@click.option("--seconds", type=float, metavar="S", help="Wall time for warm-up and sampling, in place of --draws.")
@click.option("--warmup", type=int, metavar="N", help="Draws to discard first.  [default: about a tenth]")
@click.option("--chains", type=int, metavar="N", default=4, show_default=True, help="Independent chains.")
@click.option("--seed", type=int, metavar="N", help="With --draws, fixes the result.  [default: a new one]")
@_json_option
@_output_option
@click.option("--memory-limit", metavar="SIZE", help="Memory for each chain, such as 8G.  [default: up to 4G]")
@click.option("--stack-limit", metavar="SIZE", help="Stack for each chain.  [default: 1G]")
@_model_options
@_build_options
def run(
    models: Sequence[str],
    draws: int | None,
    seconds: float | None,
    warmup: int | None,
    chains: int,
    seed: int | None,
    as_json: bool,
    output: str | None,
    memory_limit: str | None,
    stack_limit: str | None,
    opt: int,
    no_cache: bool,
    **options: Any,
) -> None:
    """Sample a model's posterior, and answer its queries."""
    from ..driver.sampling import Interrupted, Settings

    try:
        settings = Settings(draws, seconds, warmup, chains, seed, memory_limit, stack_limit)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    destination = Destination(output, models)
    as_json = as_json or (output or "").lower().endswith(".json")
    model = Model(_read(models), Options(**options), opt, cache=not no_cache)
    try:
        result = model.sample(**vars(settings))
    except Interrupted as interruption:
        _report(interruption.result, as_json, destination)
        raise
    _report(result, as_json, destination)


def _report(result: Result, as_json: bool, destination: Destination) -> None:
    from ..driver.report import result_text

    try:
        destination.write((_json_text if as_json else result_text)(result.as_json()))
    finally:
        for warning in result.warnings:
            note(f"warning: {warning.message}")


@blogllvm.command("compile")
@click.option("--emit-ir", is_flag=True, help="Print the LLVM module.")
@click.option("--emit-asm", is_flag=True, help="Print assembly for this machine.")
@click.option("--function", metavar="NAME", help="Print only one family's functions, or one such as gibbs.X.")
@_output_option
@_model_options
@_build_options
def compile_model(
    models: Sequence[str],
    emit_ir: bool,
    emit_asm: bool,
    function: str | None,
    output: str | None,
    opt: int,
    no_cache: bool,
    **options: Any,
) -> None:
    """Compile a model into the cache, or print its code."""
    if emit_ir and emit_asm:
        raise click.UsageError("give --emit-ir or --emit-asm, not both")
    destination = Destination(output, models)
    if not (emit_ir or emit_asm) and function is None and output is None:
        model = Model(_read(models), Options(**options), opt, cache=not no_cache)
        for warning in model._executable.program.warnings:
            note(str(warning))
        return
    from ..jit import assembly_text, ir_text
    from ..pipeline import compile_sources

    program = compile_sources(_read(models), Options(**options))
    for warning in program.warnings:
        note(str(warning))
    try:
        text = (assembly_text if emit_asm else ir_text)(program.ir, opt, function)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="'--function'") from None
    destination.write(text)


@blogllvm.command()
@_model_options
def check(models: Sequence[str], **options: Any) -> None:
    """Report a model's errors and warnings without running it."""
    from ..pipeline import check_sources

    for warning in check_sources(_read(models), Options(**options)):
        note(str(warning))


@blogllvm.command()
@_json_option
@_output_option
@_model_options
def explain(models: Sequence[str], as_json: bool, output: str | None, **options: Any) -> None:
    """Say what analysis found about each family, and the move chosen for it."""
    from ..pipeline import explain_sources

    destination = Destination(output, models)
    explanation = explain_sources(_read(models), Options(**options))
    destination.write(_json_text(explanation.as_json()) if as_json else explanation.text())
