"""The group of subcommands."""

from __future__ import annotations

import click

from .compile import compile_model
from .convert import convert
from .inspection import check, explain
from .run import run
from .simulate import simulate


@click.group(
    commands=[run, simulate, compile_model, check, explain, convert],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(package_name="blogllvm", message="%(prog)s %(version)s")
def blogllvm() -> None:
    """Compile BLOG models to native samplers.

    Several files are read as one model, and - is standard input. A file whose name ends in .bif is a Bayes net.
    """
