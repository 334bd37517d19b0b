"""`blogllvm convert`."""

from __future__ import annotations

from collections.abc import Sequence

import click

from ..api import gathered
from ..inputs import read_sources
from .arguments import output_option, statement_options
from .output import Destination


@click.command(short_help="Write a Bayes net as BLOG.")
@click.argument("files", metavar="NET.bif [EVIDENCE]...", nargs=-1, required=True)
@statement_options
@output_option
def convert(files: Sequence[str], obs: Sequence[str], query: Sequence[str], output: str | None) -> None:
    """Write a Bayes net as BLOG, with any evidence and queries that are given."""
    destination = Destination(output, files)
    text = gathered(read_sources(files), None, obs, query).conversion()
    if text is None:
        raise click.UsageError("none of the files is a Bayes net in BIF")
    destination.write(text)
