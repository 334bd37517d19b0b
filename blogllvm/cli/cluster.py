"""`run --scheduler`."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from ..driver.stopping import ExecutorError
from ..extras import require
from .output import note

CONNECT_SECONDS = 5


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`."""
    distributed = require("distributed", "--scheduler")
    try:
        if not distributed.comm.get_address_host_port(address, strict=False)[0]:
            raise ValueError
    except (ValueError, NotImplementedError):
        raise click.BadParameter(f"write it as tcp://HOST:PORT, not {address!r}", param_hint="'--scheduler'") from None
    for library in ("distributed", "tornado", "asyncio"):
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)  # they log tracebacks of what is reported here
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, TypeError, ValueError, RuntimeError) as error:
        raise ExecutorError(
            f"cannot reach a Dask scheduler at {address}: {error}\n  Check the address that `dask scheduler` printed."
        ) from None
    if not client.nthreads():
        note(f"The scheduler has no workers yet. Waiting for one: start it with `dask worker {address}`.")
    yield client
    client.close()  # not after Ctrl-C or a failure, when it could wait for a scheduler that has gone
