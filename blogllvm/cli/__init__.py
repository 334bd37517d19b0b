"""The `blogllvm` command."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from typing import NoReturn

INTERRUPTED = 130


def main() -> NoReturn:
    # Nothing here multiplies matrices, and BLAS threads would spin on the chains' cores when NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from .failures import status  # here, since Ctrl-C may come during the imports

        sys.exit(status())
    except KeyboardInterrupt:
        try:
            with suppress(OSError, ValueError, AttributeError):
                sys.stdout.flush()
            os.write(2, b"interrupted\n")
        finally:
            os._exit(INTERRUPTED)  # a thread may still be inside LLVM, and a normal exit would wait for it
