"""From what a command raises to a message and an exit status."""

from __future__ import annotations

import os
from contextlib import suppress

import click

from ..driver.executors.error import ExecutorError
from ..errors import BlogError
from ..extras import MissingExtra
from .commands import blogllvm
from .output import OutputError, note, prepare_streams

FAULT = 1


def status() -> int:
    """Run the command that the process was given."""
    prepare_streams()
    try:
        return int(blogllvm.main(prog_name="blogllvm", standalone_mode=False) or 0)
    except click.ClickException as error:
        with suppress(OSError):
            error.show()
        return error.exit_code
    except click.Abort:
        raise KeyboardInterrupt from None
    except (BlogError, OutputError) as error:
        note(str(error))
    except (MissingExtra, ExecutorError) as error:
        note(f"error: {error}")
    except MemoryError:
        note("error: out of memory")
    except Exception as error:
        if os.environ.get("BLOGLLVM_TRACEBACK"):
            raise
        note(f"internal error: {type(error).__name__}: {error}")
        note("  This is a fault in blogllvm. Set BLOGLLVM_TRACEBACK=1 to see where.")
    return FAULT
