"""`run --scheduler`."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from ..driver.executors.error import ExecutorError
from ..extras import require
from .output import note

CONNECT_SECONDS = 5


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`."""
    distributed = require("distributed", "--scheduler")
    try:
        host, port = distributed.comm.get_address_host_port(address, strict=False)
    except (ValueError, NotImplementedError):
        host, port = "", 0
    if not (host and 0 < port < 2**16):
        raise click.BadParameter(f"write it as tcp://HOST:PORT, not {address!r}", param_hint="'--scheduler'")
    logging.disable(logging.ERROR)  # Dask logs tracebacks of the failures that are reported here
    try:
        client = _client(distributed, address)
        yield client
        client.close()  # not after Ctrl-C or a failure, when it could wait for a scheduler that has gone
    finally:
        logging.disable(logging.NOTSET)


def _client(distributed: Any, address: str) -> Any:
    try:
        asyncio.run(asyncio.wait_for(_greet(distributed, address), CONNECT_SECONDS))
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        has_workers = bool(client.nthreads())
    except Exception as error:  # what listens there may be anything
        hint = "Check the address that `dask scheduler` printed."
        reason = str(error) or f"no answer in {CONNECT_SECONDS} seconds"
        raise ExecutorError(f"cannot reach a Dask scheduler at {address}: {reason}\n  {hint}") from None
    if not has_workers:
        note(f"The scheduler has no workers yet. Waiting for one: start it with `dask worker {address}`.")
    return client


async def _greet(distributed: Any, address: str) -> None:
    """A client would wait for ever on a port that accepts it and says nothing."""
    async with distributed.rpc(address, connection_args=distributed.Security().get_connection_args("client")) as peer:
        if (kind := (await peer.identity())["type"]) != "Scheduler":
            raise ValueError(f"it is a {kind}")
