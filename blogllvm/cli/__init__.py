"""The `blogllvm` command."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from typing import NoReturn

import click

from ..driver.executor_error import ExecutorError
from ..errors import BlogError
from ..extras import MissingExtra
from .commands import blogllvm
from .output import OutputError, note, prepare_streams

FAULT, INTERRUPTED = 1, 130


def main() -> NoReturn:
    # Nothing here multiplies matrices, and BLAS threads would spin on the chains' cores when NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    prepare_streams()
    status = _status()
    if status == INTERRUPTED:
        # A thread may still be inside LLVM, and a normal exit would wait for it.
        with suppress(OSError, ValueError, AttributeError):
            sys.stdout.flush()
        os._exit(status)
    sys.exit(status)


def _status() -> int:
    try:
        return int(blogllvm.main(prog_name="blogllvm", standalone_mode=False) or 0)
    except click.ClickException as error:
        with suppress(OSError):
            error.show()
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        note("interrupted")
        return INTERRUPTED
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
