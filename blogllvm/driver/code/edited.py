"""Run a model on a module that the user edited. The cache is neither read nor written."""

from __future__ import annotations

import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from ...errors import BlogError
from ...jit import Executable, Library
from ...jit.isolation import Crashed, isolated
from ...jit.modules import UserModule, check_fit, compile_module
from ...jit.stamp import stamp_of
from ...options import Options
from ...program import Program
from ...program.protocol import Command
from ..chain import Chain, Stopped

_TRIAL_DRAWS = 64  # enough for the rare moves to run
_TRIAL_SECONDS, _PATIENCE_SECONDS = 0.5, 20


def build_edited(
    compile_with: Callable[[Options], Program], options: Options, module: UserModule, opt: int
) -> Executable:
    """A module that profiles itself does so whether or not the options ask."""
    if options.given_start or options.shared_origins is not None:
        wish = "start from a world" if options.given_start else "record shared origins"
        module.refuse(f"has no code to {wish}", "No printed module has. Make this run without the edited module.")
    stamp, code = compile_module(module, opt)
    program = compile_with(replace(options, profile=options.profile or stamp.get("profile") == "true"))
    check_fit(module, stamp, stamp_of(program))
    try:
        isolated(_try_out, replace(program, ir="", data_rows=()), code, timeout=_PATIENCE_SECONDS)
    except Crashed as crash:
        hint = "It fits the model, so look at the edit: an address, an index or an `unreachable`."
        module.refuse(f"crashed in a short trial run: {str(crash).splitlines()[-1]}", hint)
    except subprocess.TimeoutExpired:
        module.refuse("did not stop when a short trial run told it to", "Look for a loop that the edit made endless.")
    return Executable(program, Library(code))


def _try_out(program: Program, code: bytes) -> None:
    """Most slips in an edit crash at once, and here that takes only a spare process down."""
    chain = Chain(Executable(program, Library(code)))
    threading.Timer(_TRIAL_SECONDS, chain.stop).start()
    with suppress(BlogError, Stopped):  # the real run reports the model's faults
        chain.run(Command.START)
        chain.run(Command.WARM, _TRIAL_DRAWS)
        chain.run(Command.SAMPLE, _TRIAL_DRAWS)
