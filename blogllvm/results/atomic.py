"""Write a file so that a failure leaves the old one whole."""

from __future__ import annotations

import os
import stat
from contextlib import suppress


def replace_file(path: str, data: bytes) -> None:
    """In one step, through a link too. A device, a pipe or a file in a read-only folder is written in place."""
    target = os.path.realpath(path)
    folder = os.path.dirname(target)
    old = os.stat(path) if os.path.exists(path) else None
    is_stream = os.path.abspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/"))
    if is_stream or (old is not None and not stat.S_ISREG(old.st_mode)) or not os.access(folder, os.W_OK):
        with open(path, "wb") as file:
            file.write(data)
        return
    part = os.path.join(folder, f".blogllvm-{os.urandom(8).hex()}")
    try:
        with open(part, "xb") as file:
            file.write(data)
        if old is not None:
            os.chmod(part, stat.S_IMODE(old.st_mode))
        os.replace(part, target)
    finally:
        with suppress(OSError):
            os.unlink(part)
